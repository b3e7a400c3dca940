"""What study the arguments describe. All that is inferred here is also said on the page."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from skeeg import TaskContrast
from skeeg._data.covariates import Covariates, read_covariates
from skeeg._data.lengths import split_couples, stacks_of
from skeeg._data.targets import labels_for
from skeeg._estimators.walk import parts_of
from skeeg._utils import checks
from skeeg._utils.text import listing
from skeeg.datasets._cohort import SimulatedCohort
from skeeg.evaluation._fold import asks_for
from skeeg.evaluation._grid import read_grid
from skeeg.evaluation._splits import make_splits
from skeeg.evaluation._targets import Labels, Quantity
from skeeg.io import Cohort
from skeeg.io.cohorts._table import find_column
from skeeg.report._kind import infer_kind, people_by_label, refuse_unused
from skeeg.report._model import stated, with_layout
from skeeg.report._probes import Enrolment, choose_probes
from skeeg.stats import NormativeDeviation, RemoveCovariates

_FOLDS = 5
# Other columns may hold a symptom score or the like, which separates the groups and is no confound.
_USUAL_CONFOUNDS = {"age", "sex", "gender", "hand", "handedness", "site", "date"}
_BOOKKEEPING = {"path", "subject", "label", "n_epochs", "n_dropped", "epoch", "onset"}


@dataclass(kw_only=True)
class Design:
    """The checked arguments. In an identification, X holds epochs and y their people."""

    model: Any
    source: Any  # the cohort as it was given
    kind: str
    X: Any
    y: np.ndarray
    groups: np.ndarray
    layout: dict[str, Any]  # sfreq and ch_names, for input that does not carry them
    running: dict[str, Any]  # random_state, n_jobs and verbose
    taken: list[str]  # what was inferred, in words
    cv: Any = _FOLDS
    n_repeats: int = 1
    param_grid: Any = None
    positive: Any = None
    audited: Covariates | None = None
    adjusted: Covariates | None = None  # the same, if the model removes them
    unaudited: dict[str, Any] = field(default_factory=dict)  # the table's other columns
    enrolment: Enrolment | None = None

    @property
    def cohort(self) -> Cohort | None:
        return self.source if isinstance(self.source, Cohort) else None

    @property
    def is_table(self) -> bool:
        return getattr(self.X, "ndim", None) == 2

    @property
    def signals(self) -> Any:
        """The samples in which band power and signal quality are measured."""
        if self.is_table:
            raise ValueError("X is a table of features, and this needs the recordings.")
        return split_couples(self.X)[1] if parts_of(self.model, TaskContrast) else self.X

    @property
    def n_people(self) -> int:
        return len(np.unique(self.groups))

    @property
    def sizes(self) -> dict[Any, int]:
        """The number of people with each label."""
        return people_by_label(self.y, self.groups)

    @property
    def within_person(self) -> bool:
        return sum(self.sizes.values()) > self.n_people


def read_design(model: Any, source: Any, **options: Any) -> Design:
    if isinstance(model, type) or not all(hasattr(model, m) for m in ("fit", "get_params")):
        raise ValueError(
            "model must be a scikit-learn estimator, such as make_classification_pipeline(), not a "
            f"{type(model).__name__}. The order is study_report(model, cohort, path)."
        )
    X, y, groups = _samples(source)
    kind, reason = infer_kind(model, source, y, groups, options["kind"])
    refuse_unused(kind, options)
    given = _given_layout(source, options)
    from_model = _stated_layout(model, X)
    design = Design(
        model=with_layout(model, given),
        source=source,
        kind=kind,
        X=X,
        y=y,
        groups=groups,
        layout={
            name: from_model[name] if value is None else value for name, value in given.items()
        },
        running={name: options[name] for name in ("random_state", "n_jobs", "verbose")},
        taken=[f"This is taken as a study of {kind}, because {reason}."],
        n_repeats=options["n_repeats"],
        param_grid=options["param_grid"],
    )
    if design.param_grid is not None:
        design.taken.append(
            f"Each person is scored with the best of {len(read_grid(design.param_grid))} settings, "
            "as judged on other people."
        )
    if kind == "identification":
        design.X, design.groups, design.enrolment = choose_probes(
            source, X, groups, options["probe"]
        )
        design.y = design.groups
        design.taken.append(design.enrolment.description)
        return design
    if isinstance(source, SimulatedCohort):
        design.taken.append("The task recordings of the simulated cohort are used.")
    if parts_of(model, TaskContrast):
        design.taken.append("Band power and signal quality are those of the task recordings.")
    _read_target(design, options["positive"])
    _note_pooling(design)
    _read_folds(design, options["cv"])
    _read_confounds(design, options["covariates"])
    return design


def _samples(source: Any) -> tuple[Any, np.ndarray, np.ndarray]:
    if isinstance(source, SimulatedCohort):
        return source.task, source.y, source.subjects
    if not (isinstance(source, Cohort) or (isinstance(source, tuple | list) and len(source) == 3)):
        raise ValueError(
            f"cohort must come from load_cohort or make_cohort, or be (X, y, groups), but is a "
            f"{type(source).__name__}. For a folder or a manifest, pass load_cohort(path)."
        )
    X, y, groups = source
    return X, labels_for(X, y, "y"), labels_for(X, groups, "groups")


def _given_layout(source: Any, options: dict[str, Any]) -> dict[str, Any]:
    layout = {name: options[name] for name in ("sfreq", "ch_names")}
    if isinstance(source, SimulatedCohort):
        return {name: getattr(source, name) for name in layout}
    return layout


def _stated_layout(model: Any, X: Any) -> dict[str, Any]:
    # For input that has names, a step's ch_names are only its own choice among them.
    named = any(stack.channels for stack in stacks_of(X))
    return {
        "sfreq": stated(model, "sfreq"),
        "ch_names": None if named else stated(model, "ch_names"),
    }


def _read_target(design: Design, positive: Any) -> None:
    if design.kind == "regression":
        design.y = Quantity.read(design.y)
        return
    labels = Labels.read(design.y, design.groups, positive, None, named=False)
    design.positive = labels.positive
    if design.within_person:
        design.taken.append("Labels vary within a person, who gets a prediction for each of them.")
    if labels.guessed:
        design.taken.append(
            f"{labels.positive!r} is taken as the positive label. That is a guess, which sets the "
            "direction of curves and effects but changes no score; positive= overrides it."
        )


def _note_pooling(design: Design) -> None:
    if design.cohort is None:
        return
    table = design.cohort.table
    for name in ("condition", "visit"):
        if table.groupby(["subject", "label"])[name].nunique().max() > 1:
            values = table[name].dropna().drop_duplicates().tolist()
            design.taken.append(
                f"The {name}s {listing(values, 4)} are pooled. To study one, pass "
                f"cohort.select({name}={values[0]!r})."
            )


def _read_folds(design: Design, cv: Any) -> None:
    continuous = design.kind == "regression"
    if cv is None:
        fewest = design.n_people if continuous else min(design.sizes.values())
        cv = max(2, min(_FOLDS, fewest))
    # Drawn here, so that a generator or an unseeded splitter gives every model the same folds.
    splits = make_splits(design.y, design.groups, cv, design.running["random_state"], continuous)
    design.cv = cv if checks.is_integer(cv) else splits
    repeats = f", drawn {design.n_repeats} times" if design.n_repeats > 1 else ""
    design.taken.append(
        f"Each person is scored by a model that never saw them, in {len(splits)} folds{repeats}."
    )
    if len(design.y) > sum(design.sizes.values()):
        design.taken.append("Predictions for a person's samples with one label are averaged.")


def _read_confounds(design: Design, covariates: Any) -> None:
    cohort, chosen = design.cohort, covariates is not None
    names = [covariates] if isinstance(covariates, str) else covariates
    if cohort is not None and not chosen:
        covariates = _usual_confounds(design, cohort.table) or None
    elif isinstance(names, list | tuple) and all(isinstance(name, str) for name in names):
        if cohort is None and names:
            raise ValueError(
                "Only a cohort from load_cohort has columns to name. Give covariates as a dict, "
                "such as {'age': ages}."
            )
        table: Any = cohort and cohort.table
        covariates = {n: table[find_column(table.columns, n, "covariates=")] for n in names} or None
    if covariates is not None:
        design.audited = read_covariates(covariates, len(design.y))
        design.taken.append(f"The audit of confounds includes {listing(design.audited.columns)}.")
    if cohort is not None:
        audited = {name.casefold() for name in design.audited.columns} if design.audited else set()
        others = _varying_columns(cohort.table).items()
        design.unaudited = {name: own for name, own in others if name.casefold() not in audited}
    if design.unaudited:
        design.taken.append(f"The table's other columns are screened: {listing(design.unaudited)}.")
    # A norm can do without covariates, and is given only those that the user chose.
    needed = parts_of(design.model, RemoveCovariates) or not parts_of(
        design.model, NormativeDeviation
    )
    if asks_for(design.model, "covariates") and (needed or chosen):
        if not chosen or design.audited is None:
            raise ValueError("The model removes covariates. Name them with covariates=.")
        design.adjusted = design.audited


def _varying_columns(table: Any) -> dict[str, Any]:
    """The user's own columns, other than the target. A gap counts as a value."""
    return {
        name: column
        for name, column in table.items()
        if name not in _BOOKKEEPING
        and column.map(str).nunique(dropna=False) > 1
        and column.tolist() != table["label"].tolist()
    }


def _usual_confounds(design: Design, table: Any) -> dict[str, Any]:
    # Where labels vary within a person, they mostly are the visits or the conditions.
    usual = _USUAL_CONFOUNDS | (set() if design.within_person else {"visit", "condition"})
    found = {}
    for name, column in _varying_columns(table).items():
        if name.casefold() in usual:
            try:
                read_covariates({name: column}, len(table))
            except ValueError as error:
                design.taken.append(f"The column {name!r} is not audited. {error}")
            else:
                found[name] = column
    return found

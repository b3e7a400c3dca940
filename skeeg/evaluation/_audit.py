"""Could anything but the brain tell the groups apart?"""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.ensemble import RandomForestClassifier, VotingClassifier
from sklearn.linear_model import LogisticRegression

from skeeg._data.covariates import Covariates, read_covariates
from skeeg._data.targets import labels_for
from skeeg._utils.text import NotebookView
from skeeg.evaluation._classification import ClassificationResult
from skeeg.evaluation._common import Rows, by_row
from skeeg.evaluation._intervals import Estimate
from skeeg.evaluation._nuisance import NOT_ONLY_TECHNICAL, focal_channels, measure_nuisance
from skeeg.evaluation._result import frame
from skeeg.evaluation._screening import Finding, ranked_terms, screen
from skeeg.evaluation._setup import GAINS, measure_setup
from skeeg.evaluation._splits import is_continuous
from skeeg.evaluation._study import Study
from skeeg.preprocessing import SignalQuality, signal_quality

if TYPE_CHECKING:
    import pandas as pd

_LEVEL = 0.05


@dataclass(frozen=True, repr=False)
class AuditResult(NotebookView):
    """How well the groups can be told apart without the brain, and by what. Print it.

    Attributes
    ----------
    classification : ClassificationResult
        The cross-validated model of all the measures.
    measures : dict of str to ndarray
        Each measure's value for each row of `classification`. The gains have an entry for each
        channel, such as ``"channel gains: Fz"``, and ``"channel gains"`` repeats the clearest.
    findings : list of Finding
        Each measure that varies, tested alone, the clearest first. See `to_frame`.
    note : str
        Where a measure that goes with the labels may be pathology, and at which channels.
    """

    classification: ClassificationResult
    measures: dict[str, np.ndarray]
    findings: list[Finding]
    note: str = ""

    @property
    def auc(self) -> Estimate:
        """The AUC of all the measures together. 0.5 is chance."""
        return self.classification.auc

    @property
    def balanced_accuracy(self) -> Estimate:
        """Their balanced accuracy."""
        return self.classification.balanced_accuracy

    @property
    def separating(self) -> list[str]:
        """The measures that differ between the groups, at a corrected p-value of 0.05."""
        return [finding.measure for finding in self.findings if finding.pvalue <= _LEVEL]

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each measure that varies.

        The columns are its ``kind``, the ``label`` that it sets apart best and ``how``, that
        ``auc`` (descriptive, not cross-validated), and a ``pvalue`` corrected for all measures.
        """
        return frame({name: [getattr(f, name) for f in self.findings] for name in Finding._fields})

    def __repr__(self) -> str:
        labels, found = self.classification.classes.tolist(), self.separating
        lines = [
            f"The labels {labels} of {len(np.unique(self.classification.subjects))} people, told "
            "apart without brain activity",
            f"  AUC                {self.auc}  (chance 0.50)",
            f"  balanced accuracy  {self.balanced_accuracy}  (chance {1 / len(labels):.2f})",
            *["What separates them (p corrected for all measures)"] * bool(found),
            *(
                f"  {f.measure:{max(map(len, found))}}  {f.how} in {f.label!r}: "
                f"AUC {f.auc:.2f} alone, p = {f.pvalue:.2g}"
                for f in self.findings
                if f.measure in found
            ),
        ]
        if found or self.auc.low > 0.5:
            verdict = "" if found else "No one measure stands out, but together they do. "
            verdict += "A model of the EEG may score by these differences."
        else:
            verdict = f"No confound was found, though an AUC up to {self.auc.high:.2f} is possible."
        if doubtful := [name for name in found if name in NOT_ONLY_TECHNICAL]:
            verdict += f" Broadband brain activity can also move: {', '.join(doubtful)}."
        return "\n".join([*lines, textwrap.fill(f"{verdict} {self.note}", 90)])


def audit_confounds(
    X: Any,
    y: Any,
    groups: Any,
    *,
    sfreq: float | None = None,
    covariates: Any = None,
    ch_names: Sequence[str] | None = None,
    cv: Any = 5,
    n_repeats: int = 1,
    within_person: bool | None = None,
    n_jobs: int | None = None,
    random_state: Any = 0,
    verbose: bool | None = None,
) -> AuditResult:
    """Cross-validate a model on signal quality, set-up, length, missing data and covariates alone.

    The set-up is what the amplifier and earlier preprocessing left: channel gains, filters, the
    rate before resampling, and dimensions lost to interpolation or ICA.

    If it scores well, so can a model of the EEG without finding anything in the brain. The folds
    are those that `evaluate_classification` draws from the same seed, so `compare_models` can set
    the two side by side.

    Parameters
    ----------
    X : samples
        The recordings or epochs, as the model of the EEG gets them. With a 2-D table of features,
        only the covariates and each person's number of samples are audited.
    y, groups : array of shape (n_samples,)
        Each sample's label and person. A continuous y is split at its median.
    sfreq, ch_names
        As for `skeeg.preprocessing.signal_quality`.
    covariates : DataFrame, dict of arrays or array, optional
        A row for each sample: age, sex, site, date and the like. Values may be missing, and that
        is audited too.
    cv, n_repeats, within_person, n_jobs, random_state, verbose
        As for `evaluate_classification`.

    Returns
    -------
    AuditResult
        ``auc`` and ``balanced_accuracy`` are each an `Estimate`. ``separating`` names the measures
        that differ between the groups, ``to_frame()`` lists them all, ``measures`` holds their
        values, and ``classification`` is the model's `ClassificationResult`.

    Examples
    --------
    >>> from skeeg.datasets import add_fault, make_cohort
    >>> cohort = make_cohort(n_controls=6, n_patients=6, n_epochs=3, random_state=0)
    >>> X, ill = cohort.rest, cohort.y == 1
    >>> X[ill] = add_fault(X[ill], "hum", sfreq=cohort.sfreq, amplitude=5e-6, random_state=0)
    >>> audit = audit_confounds(X, cohort.y, cohort.subjects, sfreq=cohort.sfreq, cv=3)
    >>> audit.auc.value > 0.9, audit.separating
    (True, ['hum'])
    """
    groups, y = labels_for(X, groups, "groups"), labels_for(X, y, "y")
    return _audit(
        X,
        y,
        groups,
        split=is_continuous(y, groups, cv),
        covariates=covariates,
        layout={"sfreq": sfreq, "ch_names": ch_names},
        within_person=within_person,
        cv=cv,
        n_repeats=n_repeats,
        n_jobs=n_jobs,
        random_state=random_state,
        verbose=verbose,
    )


def _audit(
    X: Any,
    y: np.ndarray,
    groups: np.ndarray,
    *,
    split: bool,
    covariates: Any,
    layout: dict[str, Any],
    **options: Any,
) -> AuditResult:
    if split:
        y, options["within_person"] = _halves(y, groups), True
    # The arguments are checked before the signals are read, which takes a while.
    study = Study.read(X, y, groups, continuous=False, **options)
    study.splits(y)
    rows = Rows.of(y, groups)
    measures, kind_of, quality = _measure(X, rows, covariates, layout, whole_people=split)
    terms = ranked_terms(measures)
    table = np.column_stack([np.zeros(len(rows.first)), *(t.values for t in terms)])
    study = study.of_rows(table)
    [classification] = study.evaluate([_model(study.seeds[0])])
    findings = screen(terms, kind_of, study)
    note = ""
    if quality is not None:
        clear = [finding for finding in findings if finding.pvalue <= _LEVEL]
        raised = {f.measure: (y == f.label) == (f.how != "lower") for f in clear}
        note = focal_channels(X, quality, raised)
    columns = dict(measures.columns)
    for finding in findings:
        if finding.measure == GAINS:  # so that every name in `separating` has its values
            columns[GAINS] = columns[f"{GAINS}: {finding.how.partition(' at ')[2]}"]
    return AuditResult(classification, columns, findings, note)


def screen_covariates(
    covariates: Covariates, y: np.ndarray, groups: np.ndarray, *, split: bool, seed: int
) -> list[Finding]:
    """The columns that go with y, each tested as in an audit, but without a model of them."""
    if split:
        y = _halves(y, groups)
    options: dict[str, Any] = {"cv": 2, "n_repeats": 1, "within_person": True}
    study = Study.read(y, y, groups, continuous=False, random_state=seed, **options)
    rows = Rows.of(y, groups)
    columns = {name: by_row(column, rows) for name, column in covariates.columns.items()}
    terms, kinds = ranked_terms(Covariates(columns)), dict.fromkeys(columns, "covariate")
    findings = screen(terms, kinds, study.of_rows(rows.first))
    return [finding for finding in findings if finding.pvalue <= _LEVEL]


def _measure(
    X: Any, rows: Rows, covariates: Any, layout: dict[str, Any], *, whole_people: bool
) -> tuple[Covariates, dict[str, str], SignalQuality | None]:
    """Each measure for each row, its kind, and the quality of any signals."""
    known = {} if covariates is None else read_covariates(covariates, len(rows.member_of)).columns
    is_table = getattr(X, "ndim", None) == 2
    if is_table and not known:
        raise ValueError(
            "X is 2-D, as a table of features is, so it has no signal quality to audit. Pass the "
            "recordings or epochs as X, or give covariates=."
        )
    quality = None if is_table else signal_quality(X, **layout)
    kinds = {}
    if quality is not None:
        kinds = measure_nuisance(X, **layout, quality=quality)
        kinds["set-up"] = measure_setup(X, **layout, quality=quality)
    # How a median divides someone's samples follows from y alone, so it is no confound.
    owner = rows.person[rows.member_of] if whole_people else rows.member_of
    counts = np.bincount(owner)[owner].astype(float)
    kinds["length"] = kinds.get("length", {}) | {"number of samples": counts}
    taken = {name for columns in kinds.values() for name in columns} | {GAINS}
    kinds["covariate"] = {f"{n} (covariate)" if n in taken else n: c for n, c in known.items()}
    kind_of = {name: kind for kind, columns in kinds.items() for name in columns}
    kind_of[GAINS] = "set-up"
    columns = {n: by_row(c, rows) for each in kinds.values() for n, c in each.items()}
    return Covariates(columns), kind_of, quality


def _model(seed: int) -> VotingClassifier:
    """The linear model adds up slight differences; the forest finds batches and odd recordings."""
    linear = LogisticRegression(class_weight="balanced")
    forest = RandomForestClassifier(
        max_features=0.5, min_samples_leaf=2, class_weight="balanced", random_state=seed
    )
    return VotingClassifier([("linear", linear), ("forest", forest)], voting="soft")


def _halves(y: np.ndarray, groups: np.ndarray) -> np.ndarray:
    middle = np.median(y[Rows.of(y, groups).first])
    if middle == y.max():
        return np.where(y < middle, f"below {middle:g}", f"{middle:g}")
    return np.where(y > middle, f"above {middle:g}", f"up to {middle:g}")

"""All the computing behind a page, with each feature extracted once."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from skeeg._data.covariates import Covariates
from skeeg._engine.store import FeatureStore, using
from skeeg._estimators.walk import parts_of
from skeeg._signal.quality import SignalQuality
from skeeg._utils.notices import each_fault_once, warn
from skeeg.datasets._cohort import SimulatedCohort
from skeeg.evaluation import Estimate
from skeeg.evaluation._audit import AuditResult, _halves
from skeeg.evaluation._beyond import BeyondResult, conditional_test
from skeeg.evaluation._common import pool
from skeeg.evaluation._fold import Fold
from skeeg.evaluation._grid import with_params
from skeeg.evaluation._running import run_folds
from skeeg.evaluation._screening import Finding
from skeeg.exceptions import SignalQualityWarning
from skeeg.pipelines import explain
from skeeg.pipelines._explanation import Explanation
from skeeg.pipelines._pipeline import PersonPipeline
from skeeg.preprocessing import signal_quality
from skeeg.report import _scoring
from skeeg.report._design import Design
from skeeg.report._journal import Journal
from skeeg.report._kind import people_by_label
from skeeg.report._model import features_of
from skeeg.report._scoring import MEASURES, Measure, Rival
from skeeg.stats import compare_groups, reliability

# The parts of the work, as the page names them.
MODEL, POWER, CONFOUNDS = "The model", "Band power", "Confounds"
DRIVERS, DIFFERENCES, QUALITY = "What drives the model", "What differs", "Signal quality"
COLUMNS = "The table's other columns"


@dataclass
class Analysis:
    """A part that could not be made is None or absent, and the journal says why."""

    design: Design
    journal: Journal
    result: Any
    score: Estimate
    chance: float
    rivals: dict[str, Rival] = field(default_factory=dict)
    audit: AuditResult | None = None
    explanation: Explanation | None = None
    differences: Any = None  # a comparison or, in an identification, reliabilities
    quality: SignalQuality | None = None
    beyond: BeyondResult | None = None  # not in an identification
    columns: list[Finding] = field(default_factory=list)  # not audited, but go with the labels

    @property
    def measure(self) -> Measure:
        return MEASURES[self.design.kind]

    @property
    def beats_chance(self) -> bool:
        return self.score.low > self.chance


def analyse(design: Design) -> Analysis:
    journal = Journal()
    with using(FeatureStore()), each_fault_once():
        with journal.listening(MODEL):
            result = _scoring.evaluate(design, design.model, design.X, design.adjusted)
        score = result._scores()[MEASURES[design.kind].key].estimate()
        found = Analysis(design, journal, result, score, _scoring.chance(design, result))
        journal.attempt(POWER, _add_band_power, found)
        journal.attempt(CONFOUNDS, _add_confounds, found)
        if design.unaudited:
            found.columns = journal.attempt(COLUMNS, _scoring.other_columns, design) or []
        found.explanation = journal.attempt(DRIVERS, _explain, design, result.best_params)
        found.differences = journal.attempt(DIFFERENCES, _differences, design)
        found.quality = journal.attempt(QUALITY, _quality, design)
    return found


def _add_band_power(found: Analysis) -> None:
    baseline = _scoring.band_power(found.design)
    found.rivals[POWER] = _scoring.beside(found.design, found.result, baseline)


def _add_confounds(found: Analysis) -> None:
    result, found.audit = _scoring.confounds(found.design)
    found.rivals[CONFOUNDS] = _scoring.beside(found.design, found.result, result)
    if found.audit is not None:
        found.beyond = conditional_test(found.result, Covariates(found.audit.measures))


def _explain(design: Design, chosen: Sequence[dict[str, Any]]) -> Explanation:
    commonest = max(chosen, key=lambda own: list(map(repr, chosen)).count(repr(own)), default={})
    train = test = np.arange(len(design.y))
    groups: np.ndarray | None = design.groups
    if design.enrolment is not None:
        train, test, groups = design.enrolment.enrol, design.enrolment.probe, None
    model = with_params(design.model, commonest)
    fold = Fold(model, design.y, train, test, _explain_fitted, groups, design.adjusted)
    running = design.running
    return run_folds([fold], design.X, n_jobs=running["n_jobs"], verbose=running["verbose"])[0]


def _explain_fitted(model: Any, X: Any, **metadata: Any) -> Explanation:
    parts = parts_of(getattr(model, "best_estimator_", model))
    has_warned = isinstance(model, PersonPipeline)
    if not has_warned and any(getattr(part, "abstains_", False) for part in parts):
        warn(
            "The channels that are missing, or lost to cleaning, go with the labels. So the model "
            "switched off the blocks of features that a missing channel would shift.",
            SignalQualityWarning,
        )
    return explain(model, X, **metadata)


def _differences(design: Design) -> Any:
    features, note = (None, "") if design.is_table else features_of(design.model)
    tested = _test(design, features)
    # A union puts the block before each name, which only a repeated name needs.
    short = np.array([re.sub(r"^block\d+__", "", name) for name in tested.names], dtype=object)
    names = short if len(set(short)) == len(short) else tested.names
    return replace(tested, names=names, note=f"{note} {tested.note}".strip())


def spans_median(design: Design) -> bool:
    """Whether everyone has values on both sides of the median, as when each gets every dose."""
    sizes = people_by_label(_halves(design.y, design.groups), design.groups)
    return sum(sizes.values()) == 2 * design.n_people


def _test(design: Design, features: Any) -> Any:
    X, groups = design.X, design.groups
    if design.enrolment is not None:
        sides = np.isin(np.arange(len(groups)), design.enrolment.probe)
        return reliability(features, X, groups, sides, kind="consistency")
    labels, reference = design.y, None
    if design.kind == "regression":
        values = design.y
        if not spans_median(design):  # by each person's mean, so that nobody is in both halves
            person = np.unique(groups, return_inverse=True)[1]
            values = pool(values, person)[person]
        labels = _halves(values, groups)
        reference = labels[values.argmin()].item()
    elif len(names := list(design.sizes)) == 2:
        reference = names[1 - names.index(design.positive)]
    return compare_groups(
        features,
        X,
        labels,
        groups,
        covariates=design.adjusted,
        reference=reference,
        visits=_visits(design),
        random_state=design.running["random_state"],
    )


def _visits(design: Design) -> Any:
    """Each sample's visit, where groups of people are compared over several."""
    if design.cohort is None or design.within_person:
        return None
    visits = design.cohort.table["visit"]
    repeated = visits.groupby(design.groups).nunique().max() > 1
    return visits if repeated and visits.notna().all() else None


def _quality(design: Design) -> SignalQuality:
    if design.cohort is not None and (measured := design.cohort.quality) is not None:
        return measured
    X, source = design.signals, design.source
    if design.enrolment is not None:  # by recording, not by epoch
        simulated = isinstance(source, SimulatedCohort)
        X = [*source.rest, *source.task] if simulated else next(iter(source))
    return signal_quality(X, **design.layout)

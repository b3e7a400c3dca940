"""What a reader must know before trusting the score, the gravest first."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sklearn.frozen import FrozenEstimator

from skeeg._estimators.walk import parts_of
from skeeg._utils.text import listing
from skeeg.datasets._cohort import SimulatedCohort
from skeeg.evaluation._nuisance import NOT_ONLY_TECHNICAL
from skeeg.io.cohorts._summary import _findings
from skeeg.report._analysis import COLUMNS, CONFOUNDS, MODEL, POWER, Analysis
from skeeg.report._design import Design
from skeeg.report._words import among_comparable, without_python

FEW_IN_A_GROUP = 20
FEW_IN_ALL = 40
_MOST_WARNINGS = 3
_MOST_COLUMNS = 5
# The headings of grave warnings, by words that they hold.
_GRAVE_WARNINGS = {
    "by length alone": "Recordings differ in length",
    "may be pathology": "Some channels may show faults or pathology",
    "read the removed covariates back": "Removing covariates may have made the score",
}


class Caution(NamedTuple):
    """A grave one means that the score may say nothing of the brain, or of new people."""

    heading: str
    text: str
    grave: bool = False
    points: Sequence[str] = ()  # listed below the text


def cautions(found: Analysis) -> list[Caution]:
    of_score = _of_source, _of_chance, _of_confounds, _of_columns, _of_visits, _of_power
    checks = *of_score, _of_size, _of_recordings, _of_work
    every = [caution for check in checks for caution in check(found)]
    return sorted(every, key=lambda caution: not caution.grave)


def _of_source(found: Analysis) -> Iterator[Caution]:
    if isinstance(found.design.source, SimulatedCohort):
        yield Caution("The cohort is simulated", "Nothing on this page describes real people.")
    if parts_of(found.design.model, FrozenEstimator):
        yield Caution(
            "Part of the model was fitted beforehand",
            "A frozen step is not refitted in each fold. If it was fitted on any of these people, "
            "the score is too high.",
            grave=True,
        )


def _of_chance(found: Analysis) -> Iterator[Caution]:
    score, chance = found.score, found.chance
    scored = f"Its {found.measure.title} is {score}, and chance is {chance:.2f}."
    if score.high < chance:
        yield Caution(
            "The model does worse than chance",
            f"{scored} That mostly means that it learns noise which does not hold in new people.",
            grave=True,
        )
    elif not found.beats_chance:
        yield Caution(
            "The score may be chance",
            f"{scored} The interval includes chance, so the study does not show that the model "
            "works. Nor does it show that there is nothing to find.",
            grave=True,
        )
    elif found.design.within_person and "within_r2" in found.result._scores():
        if (within := found.result.within_r2).low <= 0:
            yield Caution(
                "The model tells people apart, but may not follow their change",
                f"Within people its R² is {within}, where predicting no change scores 0.",
            )
    elif found.design.kind == "classification":
        accuracy, guessing = found.result.balanced_accuracy, 1 / len(found.result.classes)
        if accuracy.low <= guessing:
            yield Caution(
                "The model ranks people, but may not label them",
                f"Its balanced accuracy is {accuracy}, which includes chance ({guessing:.2f}).",
            )


def _of_confounds(found: Analysis) -> Iterator[Caution]:
    if (rival := found.rivals.get(CONFOUNDS)) is None:
        return
    named = found.audit.separating if found.audit else []
    scores = (
        f"A model that sees only {_audited(found)} scores {rival.score}, against "
        f"{found.score.value:.2f} for the model of the EEG."
    )
    if named:
        scores += f" What goes with the labels: {listing(named)}."
    if doubtful := [name for name in named if name in NOT_ONLY_TECHNICAL]:
        scores += f" (Brain activity may itself add to what is measured as {listing(doubtful)}.)"
    if found.audit and found.audit.note:
        scores += f" {found.audit.note}"
    informative = bool(named) or rival.score.low > found.chance
    halfway = rival.score.value > (found.chance + max(found.score.value, found.chance)) / 2
    # Without a test given the confounds, as in an identification, the two scores must decide.
    exceeds, explains = rival.lead.low > 0, halfway
    if found.beyond is not None and found.beats_chance:
        exceeds, explains = found.beyond.significant, True
        scores += f" {among_comparable(found.beyond)}"
    elif exceeds:
        scores += " The model of the EEG does better."
    if exceeds:
        if informative:
            yield Caution(
                "Confounds may explain part of the score",
                f"{scores} So the score holds more than these measures. But they measure a "
                "confound only roughly, so the model may still draw on the part that they miss.",
            )
    elif informative and explains:
        heading = "Confounds may explain the whole score"
        if rival.lead.value <= 0:
            heading = "Confounds score as well as the model"
        elif halfway:
            heading = "Confounds score close to the model"
        yield Caution(
            heading,
            f"{scores} So this study cannot show that the score comes from the brain.",
            grave=True,
        )
    elif informative:
        what = "go with the labels" if found.design.enrolment is None else "tell people apart"
        yield Caution(f"Confounds {what}", f"{scores} The model may use them too.")
    elif halfway and found.beats_chance:
        yield Caution(
            "Confounds cannot be ruled out",
            f"{scores} There are too few people to tell that from chance, or from the model.",
        )


def _of_columns(found: Analysis) -> Iterator[Caution]:
    if found.columns:
        yield Caution(
            "Other columns of the table go with the labels",
            "They are not in the audit, because they may be outcomes, as a symptom score is. If "
            "one is a condition of the recording or a treatment, it is a confound and may explain "
            "the score: make the report again with it among the covariates.",
            points=[f"{f.measure}: {f.how} in {f.label!r}" for f in found.columns[:_MOST_COLUMNS]]
            + ["The section Confound audit lists more."] * (len(found.columns) > _MOST_COLUMNS),
        )


def _audited(found: Analysis) -> str:
    if found.design.enrolment is not None:
        return "signal quality (hum, noise, drift and the like)"
    known = found.design.audited
    measured = ["signal quality", "traces of the set-up", "length", "lost data"]
    if found.design.is_table:
        measured = ["the number of samples"]
    *others, last = measured + (list(known.columns) if known else [])
    return f"{listing(others)} and {last}" if others else last


def _of_visits(found: Analysis) -> Iterator[Caution]:
    enrolment = found.design.enrolment
    if enrolment is None or enrolment.apart == "visit":
        return
    shared = (
        "The model may recognise how the electrodes sat rather than the person. This does not show "
        "that anyone would be recognised on another day."
    )
    if enrolment.apart == "recording":
        lead = "As far as the cohort says, people enrol and are probed within one visit."
        yield Caution("Identification within one visit", f"{lead} {shared}", grave=True)
    else:
        lead = "As far as the cohort says, people enrol and are probed within one visit and file."
        yield Caution("Identification within one recording", f"{lead} {shared}", grave=True)


def _of_power(found: Analysis) -> Iterator[Caution]:
    rival = found.rivals.get(POWER)
    if rival is None or rival.lead.low > 0:
        return
    if found.beats_chance or rival.score.low > found.chance:
        heading = (
            "Band power does as well" if rival.lead.value <= 0 else "Band power may do as well"
        )
        yield Caution(
            "Band power does better" if rival.lead.high < 0 else heading,
            f"Plain band power scores {rival.score}, and the model minus band power is "
            f"{rival.lead}. So the study does not show that the model adds anything to it.",
        )


def _of_size(found: Analysis) -> Iterator[Caution]:
    design = found.design
    advice = "Go by the interval rather than the score."
    if design.kind == "classification":
        label, size = min(design.sizes.items(), key=lambda item: item[1])
        if size < FEW_IN_A_GROUP:
            count = f"{design.n_people}, and only {size} in the smallest group ({label!r})"
            yield Caution(
                "Few people",
                f"There are {count if size < design.n_people else f'only {size}'}. "
                f"Another cohort could score quite differently. {advice}",
            )
    elif (size := _n_scored(design)) < FEW_IN_ALL:
        risk = (
            "Another cohort could score quite differently."
            if design.enrolment is None
            else "Each further person enrolled is one more to be mistaken for."
        )
        yield Caution("Few people", f"Only {size} are scored. {risk} {advice}")


def _n_scored(design: Design) -> int:
    if design.enrolment is None:
        return design.n_people
    enrolled, probed = (set(design.groups[side]) for side in design.enrolment[:2])
    return len(enrolled & probed)


def _of_recordings(found: Analysis) -> Iterator[Caution]:
    cohort, quality = found.design.cohort, found.quality
    faults = quality.findings() if quality is not None else {}
    if cohort is None:
        doubts = [faults["reference"]] if "reference" in faults else []
    else:
        doubts = [finding.text for finding in _findings(cohort) if finding.doubtful]
        if cohort.skipped:
            doubts.append(f"Recordings left out as unusable: {len(cohort.skipped)}.")
    others = []
    for text in doubts:
        plain = without_python(text)
        if "reference" in faults and text.startswith(faults["reference"]):
            yield Caution(
                "The recordings have mixed references",
                f"{plain} A reference changes every feature, unless the model sets its own.",
                grave=True,
            )
        elif "very same signals" in text:
            yield Caution("Some recordings are copies", plain, grave=True)
        else:
            others.append(plain)
    if others:
        yield Caution("Some recordings need attention", "", points=others)


def _of_work(found: Analysis) -> Iterator[Caution]:
    journal = found.journal
    subjects = {CONFOUNDS: "Confounds were", COLUMNS: f"{COLUMNS} were", POWER: "Band power was"}
    for part, subject in subjects.items():
        if part in journal.failures:
            yield Caution(f"{subject} not checked", journal.failures[part])
    own = [r for r in journal.remarks.values() if r.part == MODEL and r.bears_on_results]
    rest: list[str] = []
    for remark in own:
        plain = without_python(remark.meaning or remark.text)
        headings = [heading for words, heading in _GRAVE_WARNINGS.items() if words in remark.text]
        if headings:
            yield Caution(headings[0], plain, grave=True)
        elif plain not in rest:
            rest.append(plain)
    if rest:
        text = "The section Warnings has them all, with what to do."
        yield Caution("Scoring the model gave warnings", text, points=rest[:_MOST_WARNINGS])

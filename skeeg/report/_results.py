"""The sections on results: the score, the confounds, what drives the model and what differs."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from skeeg._data.columns import Group
from skeeg._estimators.introspection import extractors
from skeeg._utils.text import listing
from skeeg.evaluation._open_set import _TITLES as OUTCOMES
from skeeg.report import _figures
from skeeg.report._analysis import (
    CONFOUNDS,
    DIFFERENCES,
    DRIVERS,
    MODEL,
    POWER,
    Analysis,
    spans_median,
)
from skeeg.report._blocks import Bar, Bars, Bullets, Pictures, Table, Text
from skeeg.report._words import among_comparable, caption, measure_in_words

_TITLES = {
    "auc": "AUC",
    "balanced_accuracy": "Balanced accuracy",
    "mae": "Mean absolute error",
    "rmse": "Root mean square error",
    "r2": "R² (variance explained)",
    "within_r2": "R² within people",
    "correlation": "Correlation",
    "rank_1": "Rank-1 accuracy",
    "eer": "Equal error rate",
}
_N_HEADS, _N_ROWS, _MOST_SAVED = 4, 8, 1000


def gap(found: Analysis, part: str, subject: str = "This section") -> Text:
    return Text(f"{subject} could not be made. {found.journal.failures[part]}", "gap")


def _pictures(found: Analysis, section: str, draw: Any, *args: Any) -> Pictures | Text:
    part = f"{section}: figures"
    pictures = found.journal.attempt(part, draw, *args)
    return gap(found, part, "The figure") if pictures is None else Pictures(pictures)


def bars(found: Analysis) -> Bars:
    scores = {MODEL: found.score} | {name: rival.score for name, rival in found.rivals.items()}
    start = -1.0 if found.design.kind == "regression" else 0.0  # R² has no lower end

    def place(value: float) -> float:
        return round(100 * float(np.clip((np.nan_to_num(value) - start) / (1 - start), 0, 1)), 1)

    each = [Bar(name, str(score), *map(place, score)) for name, score in scores.items()]
    return Bars(each, place(found.chance), [(place(t), f"{t:g}") for t in np.linspace(start, 1, 5)])


def score(found: Analysis) -> Iterator[Any]:
    result = found.result
    yield Text(
        "Brackets hold the 95% interval for what the same procedure would score on new people. "
        "Band power is the plain spectrum of each channel, which a model of connectivity should "
        "beat. It and the confounds are scored on the same people, divided in the same way."
    )
    yield _scores(found)
    for name, (*_, lead) in found.rivals.items():
        luck = ", which may be luck" * (lead.low <= 0 <= lead.high)
        title = found.measure.title
        yield Text(f"The model's {title} minus that of {name.lower()} is {lead}{luck}.", "note")
    if POWER in found.journal.failures:
        yield gap(found, POWER, "The baseline of band power")
    yield _pictures(found, "The score", _figures.curves, found)
    if found.design.kind == "classification":
        labels = result.classes.tolist()
        rows = [
            [str(label), *counts, result.recall(label)]
            for label, counts in zip(labels, result.confusion.tolist(), strict=True)
        ]
        columns = ["True label", *(f"Called {label}" for label in labels), "Share found"]
        yield Table("Who is taken for whom", columns, rows)
    if (strangers := getattr(result, "open_set", None)) is not None:
        rows = [[title.capitalize(), strangers._estimate(key)] for key, title in OUTCOMES.items()]
        heading = f"At thresholds set to let in {100 * strangers.false_accept_rate:g}% of strangers"
        yield Table(heading, ["Outcome", "Share"], rows)
    yield Table.of("Predictions", result._predictions(), file="predictions", shown=200, folded=True)


def _scores(found: Analysis) -> Table:
    results = {MODEL: found.result} | {name: rival.result for name, rival in found.rivals.items()}
    scores = {name: result._scores() for name, result in results.items()}
    chance = {found.measure.key: found.chance, "eer": 0.5, "correlation": 0.0, "within_r2": 0.0}
    if found.design.kind == "classification":
        chance["balanced_accuracy"] = 1 / len(found.result.classes)
    elif found.design.kind == "regression":  # the best guess without any EEG
        y, person = found.result.y, found.result._person()[0]
        weights = 1 / np.bincount(person)[person]
        median = np.quantile(y, 0.5, weights=weights, method="inverted_cdf")
        chance["mae"] = float(np.average(abs(y - median), weights=weights))
        chance["rmse"] = float(np.sqrt(np.cov(y, aweights=weights, ddof=0)))
    rows = [
        [title, *(own[key].estimate() for own in scores.values()), float(chance[key])]
        for key, title in _TITLES.items()
        if key in scores[MODEL]
    ]
    return Table("Scores", ["Score", *results, "Chance"], rows, file="scores")


def confounds(found: Analysis) -> Iterator[Any]:
    if (rival := found.rivals.get(CONFOUNDS)) is None:
        yield gap(found, CONFOUNDS)
        return
    yield Text(
        "People are often recorded in different rooms, years or moods. A model that is shown only "
        f"such traces, and no rhythms or coupling, scores {rival.score} in {found.measure.title}, "
        f"where chance is {found.chance:.2f}. An audit rules out only what it measures."
    )
    if (audit := found.audit) is None:
        return
    if found.beyond is not None:
        yield Text(
            f"{among_comparable(found.beyond)} Someone counts less there, the surer the measures "
            f"are of their label, so the {found.beyond.n_people} people count as "
            f"{found.beyond.n_comparable:.0f}."
        )
    if found.design.kind == "regression":
        yield Text("To test each measure alone, the values are split at their median.", "note")
    if audit.separating:
        yield Text(
            f"These measures go with the labels: {listing(audit.separating, 20)}. {audit.note}"
        )
    else:
        yield Text("No single measure is shown to go with the labels.")
    shown = max(len(audit.separating), _N_ROWS)
    yield _findings("Each measure alone", audit.findings, file="confounds", shown=shown)
    yield _findings("Other columns that go with the labels: outcomes or confounds", found.columns)


def _findings(heading: str, findings: list[Any], **options: Any) -> Table:
    rows = [[f.measure, f"{f.how} in {f.label!r}", f.auc, f.pvalue] for f in findings]
    return Table(heading, ["Measure", "Tends to be", "AUC alone", "Corrected p"], rows, **options)


def drivers(found: Analysis) -> Iterator[Any]:
    if (told := found.explanation) is None:
        yield gap(found, DRIVERS)
        return
    parts = sorted((part for part in told._parts if part.share), key=lambda part: -part.share)
    if not parts:
        yield Text("Nothing does: the model found nothing to learn, and gives everyone one score.")
        return
    if not found.beats_chance:
        yield Text("The model is not shown to beat chance, so all of this may be noise.", "gap")
    # With two labels, signs agree with those of the effects.
    target = found.design.positive if len(found.design.sizes) == 2 else None
    sign = told._meaning() if target is None else f"positive: higher in {target!r}"
    if sign.startswith("root mean square"):
        each = "label" if found.design.enrolment is None else "person"
        sign = f"there is a score for each {each}, so this is their root mean square, without sign"
    fitted = (
        "For this the model is fitted once more on everyone. It also fits their noise, so a small "
        "share may mean nothing."
        if found.design.enrolment is None
        else "The model is fitted on the enrolment, and explained on the probes."
    )
    yield Text(
        "A share is how much of the model's score comes from a block of features, or a band. A "
        f"pattern is the correlation of one feature with that score ({sign}). {fitted}"
    )
    shares = (f"{name.replace('_', ' ')} {share:.0%}" for name, share in told.shares.items())
    yield Text(f"The shares of the blocks are: {listing(shares)}.")
    if told._focal:
        yield Text(
            "The model uses focal deviations from the norm, which may lie at a different site in "
            "each person. On the heads, those sites are the coloured electrodes."
        )
        yield Bullets(told._focal)
    yield from (Text(r.text, "note") for r in found.journal.remarks.values() if r.part == DRIVERS)
    placed = told.to_matrices(target=target)
    drawn = [part for part in parts if part.band in placed.get(part.block, ())][:_N_HEADS]
    matrices = {}
    for part in drawn:
        words = caption(Group(*(part.features[name][0] for name in Group._fields)))
        if part.band.startswith(("more ", "less ")):  # a focal deviation, in words already
            words = part.band[0].upper() + part.band[1:]
        title = f"{words} ({part.block.replace('_', ' ')} block): {part.share:.0%} of the score"
        matrices[title] = placed[part.block][part.band]
    if not matrices:
        yield Text("These features describe the whole head, so they have no place on it.", "note")
    yield _pictures(found, DRIVERS, _figures.heads, matrices, told, "Pattern", found.design.X)
    rows = [[part.block, part.band, part.share] for part in parts]
    yield Table("Shares by band", ["Block", "Band", "Share"], rows, file="shares", folded=True)
    every = told._features(target)
    columns = {"Block": every["block"], "Feature": every["name"], "Pattern": every["pattern"]}
    yield _ranked("The strongest patterns", columns, np.arange(len(every["name"])), "patterns")


def differences(found: Analysis) -> Iterator[Any]:
    if (tested := found.differences) is None:
        yield gap(found, DIFFERENCES)
        return
    if found.design.enrolment is not None:
        values, label, order = tested.icc.clip(0), "ICC", np.argsort(-tested.icc)
        yield Text(
            "A feature helps to identify people if it differs between them and repeats from "
            "enrolment to probe. Its intraclass correlation (ICC) is then near 1. The median of "
            f"the {len(values)} features is {np.nanmedian(tested.icc):.2f}."
        )
        columns = {"ICC": tested.icc, "From": tested.low, "To": tested.high}
    else:
        label, significant = tested.effect_size, tested.significant()
        values = np.where(significant, tested.effects, np.nan)
        order = np.lexsort([-np.abs(tested.effects), tested.pvalues])
        halves = ""
        if found.design.kind == "regression":
            by_mean = found.design.within_person and not spans_median(found.design)
            halves = "People's mean values" if by_mean else "The values"
            halves += " are split at their median. "
        n = int(significant.sum())
        caveat = (
            "Only those are drawn. " * (not found.design.is_table)
            + "Effects that are picked for being significant are overestimates."
            if n
            else "A model can still score by many small differences together."
        )
        yield Text(
            f"{halves}Each of the model's features is tested alone: {tested._title}. Of "
            f"{len(values)} features, {n} differ{'s' * (n == 1)} at p ≤ 0.05, corrected for their "
            f"number by permutation. {caveat}"
        )
        columns = {label: tested.effects, "Corrected p": tested.pvalues}
    columns["People"] = tested.n_people
    if makers := extractors(tested.estimator):
        measures = {g.measure: type(e).__name__ for e in makers for g in e._columns().groups}
        sources = listing(f"{m} is {measure_in_words(m)} ({by})" for m, by in measures.items())
        yield Text(f"A name gives the measure, band and channels: {sources}.", "note")
    for note in tested._footnotes(next(iter(columns.values()))):
        yield Text(note, "note")
    if np.isfinite(values).any() and not found.design.is_table:
        yield _pictures(found, DIFFERENCES, _strongest_bands, found, values, label)
    yield _ranked("The clearest features", {"Feature": tested.names} | columns, order, "features")


def _strongest_bands(found: Analysis, values: np.ndarray, label: str) -> list[Any]:
    matrices = found.differences.to_matrices(values)
    peaks = {name: np.nanmax(abs(m)) for name, m in matrices.items() if np.isfinite(m).any()}
    chosen = sorted(peaks, key=lambda name: -peaks[name])[:_N_HEADS]
    titles = {g.label: caption(g) for part in found.differences._columns for g in part.groups}
    drawn: dict[str, np.ndarray] = {}
    for name in chosen:
        title = titles.get(name, name)
        drawn[f"{title} ({name})" if title in drawn else title] = matrices[name]
    return _figures.heads(drawn, found.differences, label, found.design.X)


def _ranked(heading: str, columns: dict[str, Any], order: np.ndarray, file: str) -> Table:
    """A dense cap has a million features, which would make a page that no browser opens."""
    kept = {name: column[order[:_MOST_SAVED]] for name, column in columns.items()}
    if len(order) > _MOST_SAVED:
        heading += f", of {len(order)}"
    return Table.of(heading, kept, file=file, shown=_N_ROWS)

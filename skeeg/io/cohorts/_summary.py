"""A cohort in words: first what needs attention, then what it holds."""

import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from skeeg._signal.quality import SignalQuality
from skeeg._utils.text import listing
from skeeg.io.cohorts._inventory import short_names
from skeeg.io.cohorts._survey import itemise
from skeeg.io.cutting._report import Report, describe

if TYPE_CHECKING:
    from skeeg.io.cohorts._cohort import Cohort

_NAMED = 3  # files that a sentence names, and sentences of one kind
_WIDEST = 300  # characters in a line of the summary
_FEW_LABELS = 6


class SummaryLine(NamedTuple):
    text: str
    doubtful: bool = True  # it may make results wrong, so that loading warns of it


def summarise(cohort: "Cohort") -> str:
    attention = [f"- {finding.text}" for finding in _findings(cohort)]
    if skipped := cohort.skipped:
        first, reason = next(iter(skipped.items()))
        others = listing(list(short_names(skipped).values())[1:], _NAMED)
        attention.append(
            f"- Skipped {len(skipped)} recordings (see .skipped)"
            + (f", among them {others}, and " if others else ": ")
            + reason.replace(first, Path(first).name)
        )
    heading = "Needs attention:" if attention else "Nothing needs attention."
    lines = [repr(cohort), heading, *attention, *_contents(cohort)]
    return "\n".join(textwrap.shorten(line, _WIDEST, placeholder=" ...") for line in lines)


def doubts(cohort: "Cohort") -> str:
    """Return the text of a load's one warning, which is empty if nothing is in doubt."""
    found = [finding.text for finding in _findings(cohort) if finding.doubtful]
    if skipped := cohort.skipped:
        total = len(skipped) + len(cohort._survey.reports)
        found.append(f"Skipped {len(skipped)} of {total} recordings:\n{itemise(skipped, 10)}")
    return "\n".join(found)


def _files(cohort: "Cohort") -> tuple[Any, dict[str, Report]]:
    """Return a row for each recording, and the reports by the files' short names."""
    files = cohort.table.drop_duplicates("path")
    names = short_names(cohort._survey.reports)
    return files, {names[path]: cohort._survey.reports[path] for path in files["path"]}


def _findings(cohort: "Cohort") -> Iterator[SummaryLine]:
    """Yield what needs attention, the gravest first."""
    survey, quality = cohort._survey, cohort.quality
    files, reports = _files(cohort)
    yield from map(SummaryLine, survey.doubts)
    if quality is not None:
        yield from _of_references(quality, files)
    counts = Counter(report.fingerprint for report in reports.values())
    if copies := [name for name, report in reports.items() if counts[report.fingerprint] > 1]:
        yield SummaryLine(
            f"Some files hold the very same signals: {listing(copies, 4)}. They could be on both "
            "sides of a split: keep one of each."
        )
    if survey.lacking:
        yield SummaryLine(
            f"Channels left out: {_lacking(survey.lacking, short_names(survey.reports))}. To "
            "choose the channels yourself, pass channels=."
        )
    yield from map(SummaryLine, _grouped({name: r.warnings for name, r in reports.items()}))
    if quality is not None:
        yield from _of_signals(quality)
    if absent := survey.absent:
        yield SummaryLine(
            f"{len(absent)} participants have no EEG recording: {listing(absent, 8)}."
        )


def _of_references(quality: SignalQuality, files: Any) -> Iterator[SummaryLine]:
    if sentence := quality.findings().get("reference"):
        kinds = files.assign(kind=list(map(str, quality.reference))).groupby("label")
        if (kinds["subject"].nunique() > 1).all() and (kinds["kind"].nunique() == 1).all():
            sentence += " They go with the label, so even noise would be classified well."
        yield SummaryLine(sentence)


def _of_signals(quality: SignalQuality) -> Iterator[SummaryLine]:
    found = quality.findings()
    if (dead := quality.flat > 0.999).any():
        channels = np.array(quality.ch_names)[dead.any(axis=0)]
        where = quality._which(dead.sum(axis=1) > 0)
        yield SummaryLine(
            f"Channels {listing(channels, 6)} are flat throughout {where}. That is a dead "
            "electrode or the stored reference: leave it out with channels=."
        )
        found = replace(quality, flat=np.where(dead, 0, quality.flat)).findings()
    found.pop("reference", None)
    # Features have no unit, so a scale matters only where the recordings differ in it.
    uneven = not quality.implausible_scale.all()
    yield from (SummaryLine(text, kind == "scale" and uneven) for kind, text in found.items())


def _lacking(lacking: dict[str, list[str]], names: dict[str, str]) -> str:
    """Say which files cost the cohort which channels."""
    channels = defaultdict(list)
    for channel, paths in lacking.items():
        channels[tuple(names[path] for path in paths)].append(channel)
    each = [
        f"{listing(lost, 8)} (absent or bad in {listing(files, 2)})"
        for files, lost in channels.items()
    ]
    rest = [channel for lost in list(channels.values())[_NAMED:] for channel in lost]
    return "; ".join(each[:_NAMED] + ([f"also {listing(rest)}"] if rest else []))


def _grouped(sentences: dict[str, Any], most: int = _NAMED) -> list[str]:
    """Give each sentence once with the files that it is about, the commonest first."""
    files = defaultdict(list)
    for name, said in sentences.items():
        for sentence in said:
            files[sentence].append(name)
    ranked = sorted(files.items(), key=lambda item: -len(item[1]))
    lines = [
        f"In {'every recording' if len(names) == len(sentences) > 1 else listing(names, 2)}: {text}"
        for text, names in ranked[:most]
    ]
    if rest := dict.fromkeys(name for _, names in ranked[most:] for name in names):
        lines.append(f"More such remarks on {listing(rest, _NAMED)}: read_epochs gives a file's.")
    return lines


def _contents(cohort: "Cohort") -> Iterator[str]:
    files, reports = _files(cohort)
    yield from cohort._survey.notes
    if cohort.table.groupby("path")["label"].nunique().max() > 1:  # the labels are events
        counts = cohort.table["label"].value_counts().sort_index()
        yield f"Epochs per label: {listing(f'{label}: {n}' for label, n in counts.items())}"
    elif (files["label"].astype(str) != files["subject"]).any():
        yield from _labels(files)
    for column in ("condition", "visit"):
        counts = files[column].value_counts(sort=False)
        if len(counts) and (files[column] != files["label"]).any():
            each = (f"{value}: {n}" for value, n in counts.items())
            yield f"Recordings per {column}: {listing(each, _FEW_LABELS)}"
    yield f"Channels: {listing(cohort.ch_names, 32)}"
    if not_eeg := dict.fromkeys(n for r in reports.values() for n in r.channels.not_eeg):
        yield f"Not EEG: {listing(not_eeg)}"
    quality = cohort.quality
    if quality and len(known := set(quality.reference)) == 1 and known - {None, "unspecified"}:
        yield f"Reference: {known.pop()}"

    dropped = sum((report.dropped for report in reports.values()), Counter[str]())
    yield f"Epochs: {files['n_epochs'].sum()} kept, {describe(dropped)}"
    losses = {name: r.dropped.total() - r.dropped["max_epochs"] for name, r in reports.items()}
    if worst := [f"{name} ({count})" for name, count in Counter(losses).most_common() if count]:
        yield f"Most epochs lost: {listing(worst, _NAMED)}"
    if seconds := sum(report.padding_seconds for report in reports.values()):
        yield f"Padding: {seconds:.4g} s in all"
    if joins := sum(report.n_joins for report in reports.values()):
        yield f"Discontinuities: {joins}"
    yield from _grouped({name: report.notes for name, report in reports.items()})


def _labels(files: Any) -> Iterator[str]:
    labels = files["label"]
    if labels.dtype.kind in "iuf" and labels.nunique() > _FEW_LABELS:
        yield f"Labels: from {labels.min():g} to {labels.max():g}, median {labels.median():g}"
        return
    people = files.groupby("label")["subject"].nunique()
    yield f"People per label: {listing((f'{k}: {n}' for k, n in people.items()), _FEW_LABELS)}"
    if several := (files.groupby("subject")["label"].nunique() > 1).sum():
        yield f"People with more than one label: {several}"
    lengths = files.groupby("label")["n_epochs"].agg(["min", "mean"]).head(_FEW_LABELS)
    each = (f"{k}: mean {mean:.1f}, least {least}" for k, least, mean in lengths.itertuples())
    yield f"Epochs per recording: {'; '.join(each)}"

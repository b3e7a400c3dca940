"""Read every file of a cohort once, to settle the rate and channels and to measure quality."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path

import numpy as np
from tqdm import tqdm

from skeeg._data.block import Block
from skeeg._data.sites import harmonise
from skeeg._signal.quality import SignalQuality, measure_quality
from skeeg._utils.text import listing
from skeeg.io._limits import SAME_RATE
from skeeg.io._options import Options
from skeeg.io.cohorts._inventory import short_names
from skeeg.io.cutting._file import check_usable, read_file
from skeeg.io.cutting._report import Report
from skeeg.io.cutting._source import file_versions
from skeeg.io.cutting._spool import Spool

Problems = dict[str, Exception]  # by path
_PATIENCE = 5.0  # seconds before a progress bar appears unasked


class Surveyor:
    """Holds what is known of each file. One that is unusable moves from `reports` to `problems`."""

    def __init__(self, options: Options, problems: Problems, verbose: int | None) -> None:
        self.options, self.problems, self.verbose = options, problems, verbose
        self.reports: dict[str, Report] = {}
        self.quality: dict[str, SignalQuality] = {}
        self.invalid: dict[str, list[tuple[str, ...]]] = {}  # the flat channels of each epoch
        self.lacking: dict[str, list[str]] = {}
        self.spool = Spool()
        self._rate: dict[str, float] = {}
        # A channel that is made the reference is zero, and nobody needs telling that it goes.
        named = options.reference if isinstance(options.reference, tuple) else ()
        self._zeroed = harmonise(named[0]) if len(named) == 1 else None

    def survey(self, paths: Sequence[str]) -> None:
        self._names = short_names(paths)
        self._read(paths, self.options, "Reading")
        self._keep_one_rate()
        self._keep_common_channels()
        self.reports = self._usable()
        self.quality = {path: self.quality[path] for path in self.reports}

    def _usable(self) -> dict[str, Report]:
        return {path: report for path, report in self.reports.items() if path not in self.problems}

    def _read(self, paths: Sequence[str], options: Options, title: str) -> None:
        delay = _PATIENCE if self.verbose is None else 0
        hidden = self.verbose == 0 or not paths
        with tqdm(paths, title, unit="file", delay=delay, mininterval=1, disable=hidden) as bar:
            for path in bar:
                try:
                    self._read_one(path, options)
                except (ValueError, FileNotFoundError) as error:
                    # A copy, as the traceback would keep the file's signals alive.
                    kind = ValueError if isinstance(error, ValueError) else FileNotFoundError
                    self.problems[path] = kind(str(error))

    def _read_one(self, path: str, options: Options) -> None:
        version = file_versions(Path(path))  # taken first, so that a write meanwhile outdates it
        epochs, report = read_file(Path(path), options)
        reference = report.reference
        if earlier := self.reports.get(path):
            # Fewer channels neither sum to zero nor raise the doubts that all of them did.
            report.warnings = tuple(dict.fromkeys((*earlier.warnings, *report.warnings)))
            if path in self.quality and self.quality[path].reference == ["average"]:
                reference = "average"
        report.sfreq = self._rate.get(path, report.sfreq)
        self.reports[path] = report
        if not len(epochs):
            return
        names = report.good
        if report.bads:
            epochs = epochs[:, np.isin(report.channels.names, names)]
        else:
            self.spool.put(Path(path), (replace(options, channels=tuple(names)), version), epochs)
        self.quality[path] = measure_quality(
            epochs,
            report.sfreq,
            names,
            name=self._names[path],
            in_volts=report.unit_known,
            reference=reference,
        )
        valid = Block(epochs).valid
        lost = ~valid & valid.any(axis=0)  # the load itself warns of a channel that is never valid
        self.invalid[path] = [tuple(compress(names, row)) for row in lost.tolist()]

    def _keep_one_rate(self) -> None:
        # Of rates that differ only by rounding, the nearest to a whole number stands for all.
        kinds = {(report.sfreq, report.n_times) for report in self.reports.values()}
        ranked = sorted(kinds, key=lambda kind: (abs(kind[0] - round(kind[0])), kind))
        rate_of = self._rate
        for path, report in self.reports.items():
            rate_of[path] = report.sfreq = next(
                rate
                for rate, n_times in ranked
                if n_times == report.n_times and math.isclose(rate, report.sfreq, rel_tol=SAME_RATE)
            )
        rates = Counter(rate_of.values()).most_common()
        if len(rates) < 2:
            return
        remedy = f"Pass resample={min(rates)[0]:g} to bring all to one rate."
        (usual, count), (_, runner_up) = rates[:2]
        if count == runner_up:  # no majority, so none of them is the odd one to skip
            each = (
                f"{rate:.10g} Hz in {listing((p for p in rate_of if rate_of[p] == rate), 5)}"
                for rate, _ in rates[:10]
            )
            raise ValueError(f"The sampling rates differ: {'; '.join(each)}. {remedy}")
        for path, rate in rate_of.items():
            if rate != usual:
                self.problems[path] = ValueError(
                    f"{path}: its rate is {rate:.10g} Hz; most are at {usual:.10g} Hz. {remedy}"
                )

    def _keep_common_channels(self) -> None:
        for path, report in self._usable().items():
            if self.options.channels and (bads := [n for n in report.bads if n != self._zeroed]):
                self.problems[path] = ValueError(
                    f"{path}: {listing(bads)} is marked bad or empty. Leave it out of channels=."
                )
        first = self._usable()
        # A recording that turns out to be unusable must not cost the others a channel.
        while usable := {path: first[path] for path in self._usable()}:
            common = self._common_channels(usable)
            # Which epochs are dropped depends on the channels, so those with more are read again.
            stale = [path for path in usable if set(self.reports[path].good) != set(common)]
            self._read(stale, replace(self.options, channels=common), "On the common channels")
            for path, report in self._usable().items():
                try:
                    check_usable(Path(path), report)
                except ValueError as error:
                    self.problems[path] = error
            if len(self._usable()) == len(usable):
                return

    def _common_channels(self, reports: dict[str, Report]) -> tuple[str, ...]:
        names = dict.fromkeys(name for report in reports.values() for name in report.channels.names)
        good = {path: set(report.good) for path, report in reports.items()}
        without = {name: [path for path in reports if name not in good[path]] for name in names}
        self.lacking = {n: paths for n, paths in without.items() if paths and n != self._zeroed}
        if all(without.values()):
            kinds = {tuple(report.good): path for path, report in reports.items()}
            each = "; ".join(f"{p} has {listing(n, 6)}" for n, p in list(kinds.items())[:5])
            raise ValueError(f"The recordings share no channel: {each}. Load each kind apart.")
        return tuple(name for name in names if not without[name])


def itemise(reasons: dict[str, str], most: int = 20) -> str:
    """List the reasons why files are unusable, one to a line. A remedy is given once."""
    causes = defaultdict(list)
    for path, reason in list(reasons.items())[:most]:
        start = len(path) if reason.startswith(path) else 0
        cause, stop, remedy = reason[start:].partition(". ")
        causes[remedy].append(reason[:start] + cause + stop.strip())
    lines = []
    for remedy, found in causes.items():
        lines += [f"  {cause}" for cause in found]
        lines[-1] = f"{lines[-1]} {remedy}".rstrip()
    rest = listing((Path(path).name for path in list(reasons)[most:]), 10 * most)
    return "\n".join(lines + ([f"  Also {rest}."] if rest else []))

"""The sections and figures of one person's page."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

import skeeg
from skeeg import viz
from skeeg._data.bands import STANDARD_BANDS
from skeeg._data.columns import Group
from skeeg._data.pooling import median
from skeeg._data.positions import positions_of
from skeeg._signal.pathology import NOTABLE_SHARE
from skeeg._utils.text import listing
from skeeg.preprocessing import CleaningReport, signal_quality
from skeeg.preprocessing._differences import ChannelMarks
from skeeg.report._blocks import Bullets, Picture, Pictures, Table, Text
from skeeg.report._cautions import Caution
from skeeg.report._figures import as_picture, new_figure, plain_style
from skeeg.report._journal import Journal
from skeeg.report._page import fill_template
from skeeg.report._person import LEVEL, WHOLE_HEAD, Assessment, Deviation, signals_of
from skeeg.stats._deviations import ALL_BANDS, quantity
from skeeg.stats._norm import ENOUGH_CONTROLS
from skeeg.viz._style import BLUE, COLOURS, axes

_N_HEADS, _N_ROWS, _N_TRACES = 2, 8, 6
_SECONDS = 6.0  # of traces, at most
_LEAST_LIMIT = 4.0  # of the colour scale, so that ordinary z-scores look pale
_EYES = ("Fp", "AF")


@dataclass
class PersonPage:
    found: Assessment
    recording: Any
    journal: Journal
    simulated: bool
    adjusted: bool
    assumed_label: Any  # of the controls, if it is no word for controls

    @cached_property
    def ranked(self) -> list[Deviation]:
        return self.found.ranked()

    @cached_property
    def cleaning(self) -> CleaningReport:
        return self.found.cleaner.report([self.recording])

    @cached_property
    def marks(self) -> ChannelMarks:
        return ChannelMarks.of_report(self.cleaning)

    def render(self, title: str) -> str:
        peak, peaks = self.ranked[0], self.found.control_peaks
        with plain_style():
            sections = [
                ("deviations", "Where, and in which bands", list(self._deviations())),
                ("traces", "The traces", list(self._traces())),
                ("quality", "Signal quality and cleaning", list(self._quality())),
                ("method", "How it was measured", list(self._method())),
            ]
            among = Pictures([self._among_controls()])
        return fill_template(
            "person.html",
            title=title,
            people=f"Against {len(peaks)} controls",
            cautions=list(self._cautions()),
            peak=peak,
            lead=self._lead(peak),
            beyond=peak.pvalue <= LEVEL,
            n_as_far=int(np.sum(peaks >= abs(peak.z))),
            n_controls=len(peaks),
            among=among,
            sections=sections,
        )

    def _lead(self, peak: Deviation) -> Deviation:
        """The peak, or the rise at its channel of which that fall in relative power is the echo."""
        if peak.z > 0 or peak.group.band == ALL_BANDS or not peak.group.measure.endswith("power"):
            return peak
        rises = (
            each
            for each in self.ranked
            if (each.channel, each.group.measure) == (peak.channel, peak.group.measure)
            and each.z > 0
            and each.pvalue <= LEVEL
        )
        return next(rises, peak)

    def _cautions(self) -> Iterator[Caution]:
        yield Caution(
            "This is no diagnosis",
            "It is research output. It says how unusual this EEG is among these controls, not "
            "why. Drowsiness, medication, age and the equipment can all make an EEG unusual, and "
            "an ordinary EEG does not rule out an injury.",
        )
        if self.simulated:
            yield Caution("The cohort is simulated", "Nothing on this page describes real people.")
        if said := self.marks.of_person():
            yield Caution("Some channels may show faults or pathology", said)
        if self.assumed_label is not None:
            yield Caution(
                f"The controls are labelled {self.assumed_label!r}",
                "That is the only label in their cohort, so it is taken to mean healthy people.",
                grave=True,
            )
        told_of = self.marks.removed[0, :-1] >= NOTABLE_SHARE
        untested = np.isnan(self.found.z[:, :-1]).all(axis=0) & ~told_of
        if names := np.array(self.found.ch_names)[untested].tolist():
            yield Caution(
                "Some channels were not tested",
                f"{listing(names)}: flat or missing in the person, or lost in most controls.",
            )
        peak = self.ranked[0]
        if peak.pvalue <= LEVEL and peak.channel.startswith(_EYES):
            yield Caution(
                "The largest deviation is next to the eyes",
                f"Blinks and eye movements also show at {peak.channel}. Look at the traces.",
            )
        if (n_controls := len(self.found.control_peaks)) < ENOUGH_CONTROLS:
            yield Caution(
                "Few controls",
                f"With {n_controls} controls, all but large deviations are missed. Use "
                f"{ENOUGH_CONTROLS} or more.",
            )
        if remarks := [
            each.text for each in self.journal.remarks.values() if each.bears_on_results
        ]:
            yield Caution(
                "Measuring the recordings gave warnings",
                f"{' '.join(remarks)} Sample 0 is the person.",
            )

    def _deviations(self) -> Iterator[Any]:
        n_beyond = sum(each.pvalue <= LEVEL for each in self.ranked)
        yield Text(
            "A z-score is the distance from the norm, positive above it. Among so many, the "
            f"largest of a typical control is {np.median(self.found.control_peaks):.1f}. Of this "
            f"person's {len(self.ranked)}, {n_beyond or 'none'} "
            f"{'are' if n_beyond > 1 else 'is'} beyond the controls at p ≤ {LEVEL}. Each "
            "band is relative to the channel's other bands, so a rise in one shows as a smaller "
            "fall in the rest."
        )
        limit = max(_LEAST_LIMIT, abs(self.ranked[0].z))
        local = (each.group for each in self.ranked if each.channel != WHOLE_HEAD)
        heads = [self._head(group, limit) for group in list(dict.fromkeys(local))[:_N_HEADS]]
        yield Pictures([*filter(None, heads), self._grid(limit)])
        rows = [[each.channel, each.what, each.z, each.pvalue] for each in self.ranked]
        columns = ["Where", "What", "z", "Corrected p"]
        yield Table("The largest deviations", columns, rows, file="deviations", shown=_N_ROWS)

    def _head(self, group: Group, limit: float) -> Picture | None:
        z = self.found.z[self.found.groups.index(group), :-1]
        matrix = np.where(np.eye(len(z), dtype=bool), z, np.nan)
        montage = [self.recording] if positions_of(self.recording) else None
        figure = new_figure(4.4, 3.6)
        try:
            options: dict[str, Any] = {"label": "z", "limit": limit, "montage": montage}
            viz.plot_pairs(matrix, self.found.ch_names, ax=figure.subplots(), **options)
        except ValueError:  # no positions are known, and the grid shows the same values
            return None
        return as_picture(figure, f"{_capital(quantity(group))}, at each electrode.")

    def _grid(self, limit: float) -> Picture:
        z, names = self.found.z, [*self.found.ch_names, "all"]
        figure = new_figure(5.2, 5.2)
        ax = figure.subplots()
        ax.set_facecolor("0.6")
        image = ax.imshow(z, cmap="RdBu_r", vmin=-limit, vmax=limit, aspect="auto")
        ax.plot(*np.nonzero(self.found.pvalues <= LEVEL)[::-1], "w.", mec="k", mew=0.5)
        shown = np.arange(len(names))[::-1][:: -(-len(names) // 24)]
        ax.set_xticks(shown, np.array(names)[shown], rotation=90, fontsize=8)
        ax.set_yticks(range(len(z)), map(quantity, self.found.groups), fontsize=8)
        figure.colorbar(image, label="z", location="top", shrink=0.8)
        return as_picture(
            figure,
            "Every channel and band. A dot marks what is beyond the controls, and grey what was "
            "not tested. The last column is the whole head.",
        )

    def _among_controls(self) -> Picture:
        peaks, own = self.found.control_peaks, abs(self.ranked[0].z)
        figure = new_figure(4.4, 1.5)
        ax = axes(figure.subplots(), "Largest deviation (z, without its sign)")
        ax.scatter(peaks, np.resize([-0.2, 0, 0.2], len(peaks)), color=BLUE, alpha=0.7)
        ax.scatter(own, 1, color=COLOURS[1], marker="D")
        ax.set(yticks=[0, 1], yticklabels=["Controls", "This person"], ylim=(-0.6, 1.5))
        return as_picture(figure, "Each control is set against everyone else in the same way.")

    def _traces(self) -> Iterator[Any]:
        epochs, names = signals_of(self.recording, self.found.cleaner), self.cleaning.ch_names
        faults = self.cleaning.faults[0]
        epochs -= epochs.mean(axis=-1, keepdims=True)
        good = np.where(np.isin(faults, ("", "incomplete"))[..., None], epochs, np.nan)
        if self.cleaning.reference is not None:
            count = np.maximum(np.sum(~np.isnan(good), axis=1, keepdims=True), 1)
            epochs -= np.nansum(good, axis=1, keepdims=True) / count
        peak = self._lead(next(each for each in self.ranked if each.channel != WHOLE_HEAD))
        at = names.index(peak.channel)
        power = np.where(faults[:, at] == "", self._band_power(epochs[:, at], peak.group), np.nan)
        epoch = np.nanargmax(power if self._is_burst(peak) else -np.abs(power - median(power)))
        pictures = [self._trace(epochs, epoch, at, f"The epoch is chosen to show {peak}.")]
        removed = self.marks.removed[0, :-1]
        for at in [at for at in np.argsort(-removed)[:2] if removed[at] >= NOTABLE_SHARE]:
            epoch = np.isin(faults[:, at], ("loose", "noisy", "artefact")).argmax()
            lead = f"Cleaning removed {names[at]} here, and marked it {str(faults[epoch, at])!r}."
            pictures.append(self._trace(epochs, epoch, at, lead))
        yield Text(
            "The channel concerned is on top, and below it are those that resemble it most. The "
            "traces have the analysis's reference and one scale, and nothing is filtered out."
        )
        yield Pictures(pictures)

    def _is_burst(self, peak: Deviation) -> bool:
        """Whether power is raised over the whole recording, but hardly in a typical epoch."""
        if peak.group.measure != "power" or peak.z < 0:
            return False
        steady = self.found.groups.index(peak.group._replace(measure="trimmed_power"))
        return bool(self.found.z[steady, self.found.ch_names.index(peak.channel)] < 0.7 * peak.z)

    def _band_power(self, signals: np.ndarray, group: Group) -> np.ndarray:
        name = str(group.band)
        edges = name.removesuffix("Hz").split("-") if name.endswith("Hz") else (1, 45)
        lo, hi = STANDARD_BANDS.get(name, map(float, edges))
        freqs = np.fft.rfftfreq(signals.shape[-1], 1 / self.found.cleaner.sfreq_)
        spectra = np.fft.rfft(signals * np.hanning(signals.shape[-1]))
        return np.sum(np.abs(spectra[:, (freqs >= lo) & (freqs <= hi)]) ** 2, axis=1)

    def _trace(self, epochs: np.ndarray, epoch: Any, channel: int, lead: str) -> Picture:
        sfreq = self.found.cleaner.sfreq_
        signals = np.nan_to_num(epochs[epoch, :, : round(_SECONDS * sfreq)])
        steps = np.nan_to_num(np.diff(epochs))  # in which slow waves and drift count for little
        likeness = np.einsum("ect,et->c", steps, steps[:, channel])
        likeness /= np.sqrt(np.maximum(np.einsum("ect,ect->c", steps, steps), np.finfo(float).tiny))
        likeness[channel] = np.inf
        shown = np.argsort(-likeness)[:_N_TRACES]
        gap = 3.5 * signals[shown].std(axis=1).max() or 1.0
        figure = new_figure(5.2, 3.6)
        ax = axes(figure.subplots(), f"Seconds into epoch {epoch + 1}")
        times = np.arange(signals.shape[1]) / sfreq
        for row, at in enumerate(shown):
            ax.plot(times, signals[at] / gap - row, color="0.25" if row else COLOURS[1], lw=0.7)
        ax.set_yticks(-np.arange(len(shown)), [self.cleaning.ch_names[at] for at in shown])
        return as_picture(figure, lead)

    def _quality(self) -> Iterator[Any]:
        cleaner, cleaning = self.found.cleaner, self.cleaning
        names = cleaner.ch_names_ if cleaner._named else None
        quality = signal_quality([self.recording], sfreq=cleaner.sfreq_, ch_names=names)
        faults = [text.split(" in 1 of 1")[0].rstrip(".") for text in quality.findings().values()]
        yield Text("What needs attention:" if faults else "Nothing in the signals needs attention.")
        yield Bullets([text.split(" of 1 of 1")[0] for text in faults])
        marks = cleaning.faults[0]
        yield Text(
            f"Cleaning keeps {np.any(marks == '', axis=1).sum()} of the {len(marks)} epochs and "
            f"{np.any(marks == '', axis=0).sum()} of the {marks.shape[1]} channels."
        )
        lines = (line.removeprefix("- ") for line in repr(cleaning).splitlines()[1:])
        yield Bullets([_capital(line) for line in lines if not line.startswith("incomplete")])
        typical = median(quality.amplitude[0])
        columns = {
            "Channel": cleaning.ch_names,
            "Amplitude": quality.amplitude[0] / typical,
            "Hum": quality.hum[0] / typical,
            "Drift": quality.drift[0] / typical,
            "Share removed": self.marks.removed[0, :-1],
            "Share in doubt": self.marks.ambiguous[0, :-1],
        }
        heading = "Each channel, with amplitudes relative to the typical channel's"
        yield Table.of(heading, columns, file="quality", folded=True)

    def _method(self) -> Iterator[Any]:
        adjusted = ", given the covariates" * self.adjusted
        yield Text(
            "Every recording is cleaned in the same way. Relative power is a band's share of the "
            "spectrum over the whole recording, and its steady part is that of a typical epoch, "
            "which a burst does not raise. Coupling is how closely a channel goes with the "
            "others, by the matrix logarithm of their correlations."
        )
        yield Text(
            f"Each value is compared with what the controls have at that channel{adjusted}, and "
            "with the rest of the person's own head. The bands are scaled so that large deviations "
            "are about as rare in each. The corrected p-value is the share of "
            "controls whose largest deviation is as large, counting the person as one of them. "
            "Beyond the most unusual control it is extrapolated."
        )
        yield Text(f"Made by skeeg {skeeg.__version__}.", "note")


def _capital(text: str) -> str:
    return text[0].upper() + text[1:]

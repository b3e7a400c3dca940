"""The signal quality of recordings, and what in it needs attention."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from skeeg._data.pooling import median
from skeeg._utils.optional import require
from skeeg._utils.text import NotebookView, listing

_BY_CHANNEL = (
    *("amplitude", "hum", "drift", "floor", "spikes"),
    *("clipping", "flat", "noisy", "artefacts", "removed", "ambiguous"),
)
_PLAUSIBLE = (0.3, 1000.0)  # microvolts, root mean square from 1 to 45 Hz
_ODD_SCALE = 30  # times the other recordings' amplitude
_NAMED = 3


@dataclass(frozen=True, repr=False, eq=False)
class SignalQuality(NotebookView):
    """What `signal_quality` returns. Printing it lists what needs attention.

    Arrays have shape (n_recordings, n_channels) unless they say otherwise. Amplitudes are root
    mean squares in the unit of the data, as the median over epochs, and NaN for a flat channel.

    Attributes
    ----------
    recordings, ch_names : list of str
        What the rows and the columns are.
    amplitude : ndarray
        From 1 to 45 Hz.
    hum : ndarray
        At the mains frequency, above the spectrum around it. NaN where the rate is too low.
    drift : ndarray
        Below about 0.5 Hz, within an epoch.
    floor : ndarray
        The high-frequency floor, per square root of Hz: the median from 66 to 95 Hz, or in the
        top third of the spectrum at low rates.
    spikes : ndarray
        An epoch's largest step between two samples, over its mean step.
    clipping, flat : ndarray
        The share of time that is stuck at the channel's extremes, and that is flat or missing.
    noisy, artefacts : ndarray
        The share of epochs in which `Cleaner` finds the channel noisy or loose, and an artefact.
    artefact_epochs : list of list of int
        Each recording's epochs that are spoilt as a whole.
    n_epochs, mains : ndarray of shape (n_recordings,)
        The number of epochs, and 50 or 60 Hz, whichever has more hum.
    bridged : list of list of (str, str)
        Each recording's pairs of channels that carry the same signal.
    reference : list of str or None
        ``"average"`` where the channels sum to zero, or else what the file states.
    in_volts : ndarray of shape (n_recordings,)
        Whether the unit is known.
    removed : ndarray
        The share of epochs in which `Cleaner` removes the channel, though not the whole epoch.
    ambiguous : ndarray
        The share in which it has slow waves without a field, or a changed gain. `Cleaner` keeps
        these, since they may be pathology as well as a fault.
    """

    recordings: list[str]
    ch_names: list[str]
    amplitude: np.ndarray
    hum: np.ndarray
    drift: np.ndarray
    floor: np.ndarray
    spikes: np.ndarray
    clipping: np.ndarray
    flat: np.ndarray
    noisy: np.ndarray
    artefacts: np.ndarray
    artefact_epochs: list[list[int]]
    n_epochs: np.ndarray
    bridged: list[list[tuple[str, str]]]
    mains: np.ndarray
    reference: list[str | None]
    in_volts: np.ndarray
    removed: np.ndarray
    ambiguous: np.ndarray

    def __setstate__(self, state: dict[str, Any]) -> None:
        unmeasured = np.full(state["noisy"].shape, np.nan)  # by 0.2.0
        vars(self).update({"removed": unmeasured, "ambiguous": unmeasured} | state)

    @classmethod
    def _join(cls, parts: Sequence[Self], ch_names: Sequence[str]) -> Self:
        """Stack recordings, keeping the channels ``ch_names``, which each of them has."""
        joined: dict[str, Any] = {"ch_names": list(ch_names)}
        for name in {field.name for field in fields(cls)} - {"ch_names"}:
            values = [getattr(part, name) for part in parts]
            if name in _BY_CHANNEL:
                picks = ([part.ch_names.index(channel) for channel in ch_names] for part in parts)
                values = [each[:, pick] for each, pick in zip(values, picks, strict=True)]
            listed = isinstance(values[0], list)
            joined[name] = (
                [v for each in values for v in each] if listed else np.concatenate(values)
            )
        kept = set(ch_names)
        joined["bridged"] = [[p for p in pairs if set(p) <= kept] for pairs in joined["bridged"]]
        return cls(**joined)

    @property
    def implausible_scale(self) -> np.ndarray:
        """Whether each recording is too large or small for EEG, or far from the others' scale.

        Where the unit is not known, volts, millivolts and microvolts are all plausible.
        """
        size = median(self.amplitude, 1)
        low, high = np.array(_PLAUSIBLE) * 1e-6
        odd = (size < low) | (size > np.where(self.in_volts, high, high * 1e6))
        with np.errstate(divide="ignore", invalid="ignore"):
            return odd | (np.abs(np.log(size / median(size))) > np.log(_ODD_SCALE))

    def findings(self) -> dict[str, str]:
        """Return a sentence for each kind of fault that is present, the gravest first."""
        return dict(self._find())

    def to_frame(self) -> Any:
        """Return a ``pandas.DataFrame`` with a row for each recording and channel."""
        n_channels = len(self.ch_names)
        table = {
            "recording": np.repeat(self.recordings, n_channels),
            "channel": np.tile(self.ch_names, len(self.recordings)),
            **{name: getattr(self, name).ravel() for name in _BY_CHANNEL},
            "bridged": [
                any(name in pair for pair in pairs)
                for pairs in self.bridged
                for name in self.ch_names
            ],
            "implausible_scale": self.implausible_scale.repeat(n_channels),
        }
        return require("pandas", "io").DataFrame(table)

    def __repr__(self) -> str:
        head = f"Signal quality of {len(self.recordings)} recordings, {len(self.ch_names)} channels"
        found = self.findings().values() or ["Nothing needs attention."]
        return "\n".join([head, *(f"- {line}" for line in found)])

    def _find(self) -> Iterator[tuple[str, str]]:
        references = Counter(self.reference)
        if _differ(set(references)):
            counts = ", ".join(f"{n} {name or 'other'}" for name, n in references.most_common(5))
            rarest = references.most_common()[-1][0]
            rare = self._which(np.array([name == rarest for name in self.reference]))
            yield (
                "reference",
                f"References differ ({counts}); the rarest is in {rare}. Use reference='average'.",
            )
        if (odd := self.implausible_scale).any():
            yield "scale", f"An implausible scale in {self._which(odd)}. Check the unit."
        bridged = np.array([bool(pairs) for pairs in self.bridged])
        if bridged.any():
            pairs = Counter("-".join(pair) for each in self.bridged for pair in each)
            names = listing(pairs, _NAMED)
            yield "bridged", f"Bridged pairs ({names}) in {self._which(bridged)}."
        # Hum and drift are judged against the typical channel, so that no unit enters.
        typical = median(self.amplitude, 1)[:, None]
        by_channel = {
            "flat": ("Flat or missing signal", self.flat > 0.03),
            "noisy": ("Noisy or loose channels", self.noisy > 0.5),
            "clipping": ("Clipping", self.clipping > 0.005),
            "hum": ("Mains hum stronger than the EEG", self.hum > 2 * typical),
            "drift": ("Drift far stronger than the EEG", self.drift > 5 * typical),
        }
        for kind, (words, where) in by_channel.items():
            if where.any():
                order = np.argsort(-where.sum(axis=0), kind="stable")[: where.any(axis=0).sum()]
                names = listing((self.ch_names[index] for index in order), _NAMED)
                yield kind, f"{words} ({names}) in {self._which(where.any(axis=1))}."
        if (where := self.ambiguous > 0.5).any():
            names = listing(np.array(self.ch_names)[where.any(axis=0)], 2 * _NAMED)
            yield (
                "ambiguous",
                f"Slow waves at one electrode, or a changed gain ({names}) in "
                f"{self._which(where.sum(axis=1) > 0)}. It is kept, as it may be pathology.",
            )
        spoilt = np.array(list(map(len, self.artefact_epochs))) > 0.2 * self.n_epochs
        if spoilt.any():
            yield "artefacts", f"Artefacts spoil over a fifth of {self._which(spoilt)}."

    def _which(self, chosen: np.ndarray) -> str:
        names = [self.recordings[index] for index in np.flatnonzero(chosen)]
        return f"{len(names)} of {len(chosen)} recordings: {listing(names, _NAMED)}"


def _differ(references: set[str | None]) -> bool:
    """An amplifier's own reference, as in Fp1-REF, may be any one electrode but no mean of some."""
    named = references - {None, "unspecified"}
    if "average" in named or ("unspecified" in references and "linked ears" in named):
        return len(references) > 1
    return len(named) > 1

"""Measuring the signal quality of recordings, and saying what in it needs attention."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from skeeg._data.pooling import median
from skeeg._signal import bad_channels
from skeeg._signal.bad_channels import ChannelStats, Fault, Spectra
from skeeg._signal.hum_drift import detect
from skeeg._signal.pathology import judge, mark_shares, spoilt_epochs
from skeeg._utils.optional import require
from skeeg._utils.text import NotebookView, listing

_MEDIANS = ("amplitude", "hum", "drift", "floor", "spikes")  # over a recording's epochs
_BY_CHANNEL = (*_MEDIANS, "clipping", "flat", "noisy", "artefacts", "removed", "ambiguous")
_PLAUSIBLE = (0.3, 1000.0)  # microvolts, root mean square from 1 to 45 Hz
_ODD_SCALE = 30  # times the other recordings' amplitude
_BRIDGED = 0.01  # of the typical channel's difference from its nearest neighbour, in power
_AVERAGED = 0.02  # the mean of all channels over one channel, in amplitude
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
    # Where the estimators' detector finds strong hum, and drift to subtract, in most epochs.
    _humming: np.ndarray
    _drifting: np.ndarray

    def __setstate__(self, state: dict[str, Any]) -> None:
        unmeasured = np.full(state["noisy"].shape, np.nan)  # by 0.2.0
        vars(self).update({"removed": unmeasured, "ambiguous": unmeasured} | state)
        if "_humming" not in state:  # an earlier release saved it, so it keeps those findings
            typical = median(self.amplitude, 1)[:, None]
            vars(self).update(_humming=self.hum > 2 * typical, _drifting=self.drift > 5 * typical)

    @classmethod
    def _join(cls, parts: Sequence[Self], ch_names: Sequence[str]) -> Self:
        """Stack recordings, keeping the channels ``ch_names``, which each of them has."""
        joined: dict[str, Any] = {"ch_names": list(ch_names)}
        for name in {field.name for field in fields(cls)} - {"ch_names"}:
            values = [getattr(part, name) for part in parts]
            if name in (*_BY_CHANNEL, "_humming", "_drifting"):
                picks = ([part.ch_names.index(channel) for channel in ch_names] for part in parts)
                values = [each[:, pick] for each, pick in zip(values, picks, strict=True)]
            if isinstance(values[0], list):
                joined[name] = [value for each in values for value in each]
            else:
                joined[name] = np.concatenate(values)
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
        found, references = {}, Counter(self.reference)
        if _differ(set(references)):
            counts = ", ".join(f"{n} {name or 'other'}" for name, n in references.most_common(5))
            rarest = references.most_common()[-1][0]
            rare = self._which([name == rarest for name in self.reference])
            found["reference"] = (
                f"References differ ({counts}); the rarest is in {rare}. Use reference='average'."
            )
        if self.implausible_scale.any():
            odd = self._which(self.implausible_scale)
            found["scale"] = f"An implausible scale in {odd}. Check the unit."
        if any(self.bridged):
            pairs = dict.fromkeys("-".join(pair) for each in self.bridged for pair in each)
            bridged = self._which(list(map(bool, self.bridged)))
            found["bridged"] = f"Bridged pairs ({listing(pairs, _NAMED)}) in {bridged}."
        for kind, words, where in (
            ("flat", "Flat or missing signal", self.flat > 0.03),
            ("noisy", "Noisy or loose channels", self.noisy > 0.5),
            ("clipping", "Clipping", self.clipping > 0.005),
            ("hum", "Mains hum stronger than the EEG", self._humming),
            ("drift", "Drift far stronger than the EEG", self._drifting),
        ):
            if where.any():
                order = np.argsort(-where.sum(axis=0), kind="stable")[: where.any(axis=0).sum()]
                names = listing((self.ch_names[index] for index in order), _NAMED)
                found[kind] = f"{words} ({names}) in {self._which(where.any(axis=1))}."
        where = self.ambiguous > 0.5
        if where.any():
            names = listing(np.array(self.ch_names)[where.any(axis=0)], 2 * _NAMED)
            found["ambiguous"] = (
                f"Slow waves at one electrode, or a changed gain ({names}) in "
                f"{self._which(where.any(axis=1))}. It is kept, as it may be pathology."
            )
        spoilt = np.array(list(map(len, self.artefact_epochs))) > 0.2 * self.n_epochs
        if spoilt.any():
            found["artefacts"] = f"Artefacts spoil over a fifth of {self._which(spoilt)}."
        return found

    def to_frame(self) -> Any:
        """Return a ``pandas.DataFrame`` with a row for each recording and channel."""
        n_channels = len(self.ch_names)
        table = {
            "recording": np.repeat(self.recordings, n_channels),
            "channel": np.tile(self.ch_names, len(self.recordings)),
            **{name: getattr(self, name).ravel() for name in _BY_CHANNEL},
            "bridged": np.concatenate([np.isin(self.ch_names, pairs) for pairs in self.bridged]),
            "implausible_scale": self.implausible_scale.repeat(n_channels),
        }
        return require("pandas", "io").DataFrame(table)

    def __repr__(self) -> str:
        head = f"Signal quality of {len(self.recordings)} recordings, {len(self.ch_names)} channels"
        found = self.findings().values() or ["Nothing needs attention."]
        return "\n".join([head, *(f"- {line}" for line in found)])

    def _which(self, chosen: Any) -> str:
        names = [self.recordings[index] for index in np.flatnonzero(chosen)]
        return f"{len(names)} of {len(chosen)} recordings: {listing(names, _NAMED)}"


def _differ(references: set[str | None]) -> bool:
    """An unspecified reference, as in Fp1-REF, matches any single electrode, but not a mean."""
    named = references - {None, "unspecified"}
    if "average" in named or ("unspecified" in references and "linked ears" in named):
        return len(references) > 1
    return len(named) > 1


def measure_quality(
    epochs: np.ndarray,
    sfreq: float,
    ch_names: Sequence[str],
    *,
    name: str = "sample 0",
    in_volts: bool = False,
    reference: str | None = None,
) -> SignalQuality:
    """Measure (n_epochs, n_channels, n_times). ``reference`` is the one that its file states."""
    parts, measures, common, bridges = [], [], [], np.zeros((len(ch_names),) * 2)
    for part, spectra in bad_channels.block_spectra(epochs, sfreq):
        parts.append(ChannelStats.of(spectra))
        valid, products = spectra.block.valid, np.nansum(spectra.products, axis=0)
        by_epoch = _spectral(spectra) | _temporal(epochs[part], spectra, sfreq)
        measures.append({key: np.where(valid, values, np.nan) for key, values in by_epoch.items()})
        bridges += _bridged(products, valid).sum(axis=0)
        common.append(_common_share(products, valid))
    each = {key: np.concatenate([part[key] for part in measures]) for key in measures[0]}
    faults, signs = judge(epochs, sfreq, ChannelStats.join(parts))
    mains = max(detect.MAINS, key=lambda freq: np.nansum(median(each[f"{freq:g}"])))
    each["hum"] = each[f"{mains:g}"]
    if median(np.concatenate(common)) < _AVERAGED**2:
        reference = "average"
    removed, ambiguous = mark_shares(faults, signs)
    return SignalQuality(
        recordings=[name],
        ch_names=list(ch_names),
        **{key: median(each[key])[None] for key in _MEDIANS},
        clipping=_clipping(each)[None] / np.maximum(np.sum(faults != Fault.FLAT, axis=0), 1),
        flat=1 - np.nansum(each["live"], axis=0)[None] / len(epochs),
        noisy=np.isin(faults, (Fault.LOOSE, Fault.NOISY)).mean(axis=0)[None],
        artefacts=np.mean(faults == Fault.ARTEFACT, axis=0)[None],
        artefact_epochs=[np.flatnonzero(spoilt_epochs(faults)).tolist()],
        n_epochs=np.array([len(epochs)]),
        bridged=[[(ch_names[i], ch_names[j]) for i, j in np.argwhere(bridges > len(epochs) / 2)]],
        mains=np.array([mains]),
        reference=[reference],
        in_volts=np.array([in_volts]),
        removed=removed[None],
        ambiguous=ambiguous[None],
        **{key: median(each[key])[None] > 0.5 for key in ("_humming", "_drifting")},
    )


def _spectral(spectra: Spectra) -> dict[str, np.ndarray]:
    """Root mean squares (n_epochs, n_channels)."""
    freqs = spectra.freqs
    step = freqs[1] if len(freqs) > 1 else np.inf
    nyquist, width = freqs[-1], max(2.0, 2 * step)
    top = min(95.0, 0.94 * nyquist)
    freqs = freqs[freqs <= max(top, max(detect.MAINS) + 3 * width)]  # no measure looks higher
    values = spectra.values[..., : len(freqs)]
    power = np.mean(values.real**2 + values.imag**2, axis=2)

    def typical(bins: np.ndarray) -> np.ndarray:
        if not bins.any():
            return np.full(power.shape[:2], np.nan)
        return median(power[..., bins], -1)

    found = {
        "amplitude": power[..., (freqs >= 1) & (freqs < 45)].sum(axis=-1),
        "drift": np.mean(np.sum(spectra.trends**2, axis=-1), axis=2),
        "floor": typical((freqs >= 0.7 * top) & (freqs <= top)) / step,
    }
    for mains in detect.MAINS:
        off = np.abs(freqs - mains)
        line, around = off <= width, typical((off > width) & (off <= 3 * width))
        # The median of a periodogram's bins is log 2 times their mean.
        excess = power[..., line].sum(axis=-1) - line.sum() * around / np.log(2)
        found[f"{mains:g}"] = np.where(mains < nyquist, np.maximum(excess, 0), np.nan)
    return {key: np.sqrt(values) for key, values in found.items()}


def _temporal(raw: np.ndarray, spectra: Spectra, sfreq: float) -> dict[str, np.ndarray]:
    jumps = np.diff(spectra.signals.reshape(*raw.shape[:2], -1))
    np.abs(jumps, out=jumps)
    high, low = raw.max(axis=-1), raw.min(axis=-1)
    with np.errstate(divide="ignore", invalid="ignore"):
        spikes = jumps.max(axis=-1, initial=0) / (jumps.sum(axis=-1) / jumps.shape[-1])
    powers = detect.measure_block(spectra.block, sfreq)
    return {
        "_humming": powers.strong_hum(powers) | (powers.hum_dominance() > 0),
        "_drifting": powers.slow_exceeds(detect.drift_limit(raw.shape[-1] / sfreq)),
        "spikes": spikes,
        "live": spectra.block.live().mean(axis=-1),
        "high": high,
        "low": low,
        "at_high": _held(raw == high[..., None]),
        "at_low": _held(raw == low[..., None]),
    }


def _held(at: np.ndarray) -> np.ndarray:
    """The share of samples that stay at a value for three in a row, which a mere peak does not."""
    held = at[..., 2:] & at[..., 1:-1] & at[..., :-2]
    return np.count_nonzero(held, axis=-1) / at.shape[-1]


def _clipping(each: dict[str, np.ndarray]) -> np.ndarray:
    """The time, in epochs, at the whole recording's extremes, where an amplifier would clip."""
    rails = (("high", np.fmax.reduce(each["high"])), ("low", np.fmin.reduce(each["low"])))
    return np.nansum([each[f"at_{end}"] * (each[end] == rail) for end, rail in rails], axis=(0, 1))


def _bridged(products: np.ndarray, valid: np.ndarray) -> np.ndarray:
    diffs = bad_channels.differences(products, valid)
    usual = bad_channels.second_smallest(diffs)
    if valid.shape[1] <= 2:  # there is no other pair to compare with
        usual = products.diagonal(axis1=1, axis2=2)
    return np.triu(diffs < _BRIDGED * median(usual, -1)[:, None, None])


def _common_share(products: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """The power of the channels' sum over the sum of their powers: 0 on the average reference."""
    power = np.trace(products, axis1=1, axis2=2)
    defined = (power > 0) & (valid.sum(axis=1) > 2)
    return products.sum(axis=(1, 2)) / np.where(defined, power, np.nan)

"""Measuring the quality of one recording."""

from collections.abc import Sequence

import numpy as np

from skeeg._data.block import Block
from skeeg._data.pooling import median
from skeeg._signal.bad_channels import (
    ChannelStats,
    Fault,
    differences,
    piece_products,
    second_smallest,
)
from skeeg._signal.hum_drift.detect import MAINS
from skeeg._signal.inspection import Pieces, inspect
from skeeg._signal.pathology import judge, mark_shares, spoilt_epochs
from skeeg._signal.quality import SignalQuality

_BRIDGED = 0.01  # of the typical channel's difference from its nearest neighbour, in power
_AVERAGED = 0.02  # the mean of all channels over one channel, in amplitude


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
    evidence, measures, common, bridges = [], [], [], np.zeros((len(ch_names),) * 2)
    for part, block, pieces in inspect(epochs, sfreq):
        evidence.append(ChannelStats.of(block, pieces, by_band := piece_products(pieces)))
        by_epoch = _spectral(pieces) | _temporal(epochs[part], block, pieces)
        measures.append({key: np.where(block.valid, v, np.nan) for key, v in by_epoch.items()})
        products = np.nansum(by_band[0], axis=0)
        bridges += _bridged(products, block.valid).sum(axis=0)
        common.append(_common_share(products, block.valid))
    each = {key: np.concatenate([part[key] for part in measures]) for key in measures[0]}
    joined = ChannelStats.join(evidence)
    faults, signs = judge(epochs, sfreq, joined)
    live = np.maximum(joined.valid.sum(axis=0), 1)
    hums = np.array([median(each[f"{mains:g}"]) for mains in MAINS])
    strongest = np.nansum(hums, axis=1).argmax()
    if median(np.concatenate(common)) < _AVERAGED**2:
        reference = "average"
    removed, ambiguous = mark_shares(faults, signs)
    return SignalQuality(
        recordings=[name],
        ch_names=list(ch_names),
        amplitude=median(each["amplitude"])[None],
        hum=hums[strongest][None],
        drift=median(each["drift"])[None],
        floor=median(each["floor"])[None],
        spikes=median(each["spikes"])[None],
        clipping=_clipping(each, live)[None],
        flat=1 - np.nansum(each["live"], axis=0)[None] / len(epochs),
        noisy=np.isin(faults, (Fault.LOOSE, Fault.NOISY)).mean(axis=0)[None],
        artefacts=np.mean(faults == Fault.ARTEFACT, axis=0)[None],
        artefact_epochs=[np.flatnonzero(spoilt_epochs(faults)).tolist()],
        n_epochs=np.array([len(epochs)]),
        bridged=[[(ch_names[i], ch_names[j]) for i, j in np.argwhere(bridges > len(epochs) / 2)]],
        mains=np.array([MAINS[strongest]]),
        reference=[reference],
        in_volts=np.array([in_volts]),
        removed=removed[None],
        ambiguous=ambiguous[None],
    )


def _spectral(pieces: Pieces) -> dict[str, np.ndarray]:
    """Root mean squares (n_epochs, n_channels)."""
    freqs = pieces.freqs
    step = freqs[1] if len(freqs) > 1 else np.inf
    nyquist, width = freqs[-1], max(2.0, 2 * step)
    top = min(95.0, 0.94 * nyquist)
    freqs = freqs[freqs <= max(top, max(MAINS) + 3 * width)]  # no measure looks higher
    spectra = pieces.spectra[..., : len(freqs)]
    power = np.mean(spectra.real**2 + spectra.imag**2, axis=2)

    def typical(bins: np.ndarray) -> np.ndarray:
        return median(power[..., bins], -1) if bins.any() else np.full(power.shape[:2], np.nan)

    found = {
        "amplitude": power[..., (freqs >= 1) & (freqs < 45)].sum(axis=-1),
        "drift": np.mean(np.sum(pieces.trends**2, axis=-1), axis=2),
        "floor": typical((freqs >= 0.7 * top) & (freqs <= top)) / step,
    }
    for mains in MAINS:
        off = np.abs(freqs - mains)
        line, around = off <= width, typical((off > width) & (off <= 3 * width))
        # The median of a periodogram's bins is log 2 times their mean.
        excess = power[..., line].sum(axis=-1) - line.sum() * around / np.log(2)
        found[f"{mains:g}"] = np.maximum(excess, 0) if mains < nyquist else around * np.nan
    return {key: np.sqrt(values) for key, values in found.items()}


def _temporal(raw: np.ndarray, block: Block, pieces: Pieces) -> dict[str, np.ndarray]:
    jumps = np.diff(pieces.signals.reshape(*raw.shape[:2], -1))
    np.abs(jumps, out=jumps)
    high, low = raw.max(axis=-1), raw.min(axis=-1)
    with np.errstate(divide="ignore", invalid="ignore"):
        spikes = jumps.max(axis=-1, initial=0) / (jumps.sum(axis=-1) / jumps.shape[-1])
    return {
        "spikes": spikes,
        "live": np.ones(high.shape) if block.clean else block.live().mean(axis=-1),
        "high": high,
        "low": low,
        "at_high": _held(raw == high[..., None]),
        "at_low": _held(raw == low[..., None]),
    }


def _held(at: np.ndarray) -> np.ndarray:
    """The share of samples that stay at a value for three in a row, which a mere peak does not."""
    held = at[..., 2:] & at[..., 1:-1] & at[..., :-2]
    return held.sum(axis=-1) / at.shape[-1] if held.any() else np.zeros(at.shape[:-1])


def _clipping(each: dict[str, np.ndarray], n_live: np.ndarray) -> np.ndarray:
    """Only at the extremes of the whole recording, where the amplifier's rails would be."""
    rails = (("high", np.fmax.reduce(each["high"])), ("low", np.fmin.reduce(each["low"])))
    held = sum(np.nansum(each[f"at_{end}"] * (each[end] == rail), axis=0) for end, rail in rails)
    return held / n_live


def _bridged(products: np.ndarray, valid: np.ndarray) -> np.ndarray:
    both = valid[:, :, None] & valid[:, None] & ~np.eye(valid.shape[1], dtype=bool)
    apart = np.where(both, differences(products), np.nan)
    nearest = second_smallest(apart)
    unit = median(nearest if valid.shape[1] > 2 else products.diagonal(axis1=1, axis2=2), -1)
    return np.triu(apart < _BRIDGED * unit[:, None, None])


def _common_share(products: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """The power of the channels' sum over the sum of their powers: 0 on the average reference."""
    power = np.trace(products, axis1=1, axis2=2)
    return products.sum(axis=(1, 2)) / np.where(
        (power > 0) & (valid.sum(axis=1) > 2), power, np.nan
    )

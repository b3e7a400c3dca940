"""What can be known of each sample without looking at brain activity."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from skeeg._data.layout import learn_layout
from skeeg._data.lazy import Recording
from skeeg._data.lengths import sample_lengths
from skeeg._data.pooling import median
from skeeg._data.samples import SampleBatch, is_epochs, read_samples
from skeeg._signal.quality import SignalQuality
from skeeg._utils import checks
from skeeg._utils.text import listing
from skeeg.evaluation._setup import GAINS
from skeeg.preprocessing import signal_quality

# Broadband activity of the brain reaches these, since no frequency is wholly free of it.
NOT_ONLY_TECHNICAL = ("drift", "noise floor", "uneven floor", "high-pass edge", GAINS)
# Over the floor. Chance gives less, and in proportion to the EEG at that frequency.
_LEAST_HUM = 2.0
_SPIKE_MARGIN = 1.4  # normal values pass it in about 1 epoch in 10,000
_LEAST_SHARE = 0.02  # of epochs; the fault finder marks a few in clean EEG


def measure_nuisance(
    X: Any,
    sfreq: float | None,
    ch_names: Sequence[str] | None,
    quality: SignalQuality | None = None,
) -> dict[str, dict[str, np.ndarray]]:
    """For each kind of measure, its columns by name, with a value for each sample."""
    stacks = read_samples(X)
    layout = learn_layout(stacks, sfreq, ch_names, keep_partly_bad=True)
    rate = checks.known_rate(layout.sfreq, "an audit of signal quality")
    quality = quality or signal_quality(X, sfreq=sfreq, ch_names=ch_names)
    lengths = sample_lengths(stacks)
    marked = np.zeros(len(lengths))
    for stack in stacks:
        marked[stack.rows] = len(stack.channels.bad) if stack.channels else 0
    return {
        "signal quality": _of_quality(quality, lengths / quality.n_epochs),
        "length": {"length": lengths / rate},
        "missing data": {
            "flat or missing signal": quality.flat.mean(axis=1),
            "channels marked bad": marked,
            "dropped epochs": _dropped(X, stacks, len(lengths)),
        },
    }


def _of_quality(quality: SignalQuality, n_times: np.ndarray) -> dict[str, np.ndarray]:
    """Amplitudes stay absolute, since a ratio to the EEG's own would move with every rhythm."""
    hum = np.where(quality.hum > _LEAST_HUM * quality.floor, quality.hum, 0)
    local = {name: _mean(values) for name, values in by_channel(quality, n_times).items()}
    spoilt = np.array([len(epochs) for epochs in quality.artefact_epochs]) / quality.n_epochs
    return {
        "hum": median(hum, 1),
        "drift": median(quality.drift, 1),
        "noise floor": median(quality.floor, 1),
        "uneven floor": local["uneven floor"],
        "spikes": local["spikes"],
        "clipping": _mean(quality.clipping),
        "noisy channels": _beyond_chance(local["noisy channels"]),
        "artefacts": _beyond_chance(np.maximum(local["artefacts"], spoilt)),
        "bridged pairs": np.array([len(pairs) for pairs in quality.bridged], dtype=float),
        "reference": np.array([name or "unknown" for name in quality.reference]),
    }


def by_channel(quality: SignalQuality, n_times: np.ndarray) -> dict[str, np.ndarray]:
    """The measures that a focal lesion can raise, for each sample and channel."""
    log_floor = np.log(np.where(quality.floor > 0, quality.floor, np.nan))
    # A rhythm lowers the ratio of the largest step to the mean one. Only a spike raises it well
    # above what the largest of n_times normal values reaches.
    normal = _SPIKE_MARGIN * np.sqrt(np.pi * np.log(2 * n_times))
    return {
        "uneven floor": abs(log_floor - median(log_floor, 1)[:, None]),
        "spikes": np.maximum(quality.spikes - normal[:, None], 0),
        "noisy channels": quality.noisy,
        "artefacts": quality.artefacts,
    }


def focal_channels(X: Any, quality: SignalQuality, raised: dict[str, np.ndarray]) -> str:
    """Say where the measures that a lesion can raise are raised; empty if none of them is.

    ``raised`` holds, for each measure that goes with the labels, the samples in which it is high.
    """
    local = by_channel(quality, sample_lengths(read_samples(X)) / quality.n_epochs)
    excess, named = np.zeros(len(quality.ch_names)), [name for name in raised if name in local]
    for name in named:
        values, own = np.nan_to_num(local[name]), raised[name]
        beyond = values > np.quantile(values[~own].max(axis=1), 0.75)
        excess += beyond[own].mean(axis=0) - beyond[~own].mean(axis=0)
    if not named:
        return ""
    order = np.argsort(-excess, kind="stable")[: max(1, np.sum(excess > excess.max() / 3))]
    return (
        f"What is measured as {listing(named)} differs most at "
        f"{listing(quality.ch_names[at] for at in order)}. That may be pathology and no confound: "
        "slow waves, spikes, a breach rhythm and attenuation also set a channel apart. Look at "
        "those traces."
    )


def _mean(by_channel: np.ndarray) -> np.ndarray:
    return np.ma.masked_invalid(by_channel).mean(axis=1).filled(np.nan)


def _beyond_chance(share: np.ndarray) -> np.ndarray:
    return np.where(share > _LEAST_SHARE, share, 0)


def _dropped(X: Any, stacks: list[SampleBatch], n_samples: int) -> np.ndarray:
    """The share of epochs that are gone from each sample's recording, where that can be told."""
    shares = np.zeros(n_samples)
    for stack in stacks:
        if isinstance(stack.data, Recording) and stack.data.n_epochs > 1:
            onsets = np.unique(stack.data.source.onsets)
            step = max(np.diff(onsets).min(), stack.data.n_times / stack.data.sfreq / 100)
            shares[stack.rows] = round(1 - len(onsets) / (np.ptp(onsets) / step + 1), 2)
    for row, sample in enumerate(X if isinstance(X, list | tuple) else ()):
        if is_epochs(sample):
            shares[row] = sample.drop_log_stats() / 100
    return shares

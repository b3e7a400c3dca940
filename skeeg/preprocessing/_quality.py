"""Signal quality of anything that the estimators accept."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from skeeg._data.layout import align, learn_layout
from skeeg._data.samples import is_epochs, read_samples
from skeeg._signal.quality import SignalQuality, measure_quality
from skeeg._utils import checks
from skeeg.preprocessing._containers import is_batch


def signal_quality(
    X: Any, *, sfreq: float | None = None, ch_names: Sequence[str] | None = None
) -> SignalQuality:
    """Measure hum, drift, noise, clipping, flat and bridged channels and artefacts.

    Parameters
    ----------
    X : array, mne.Epochs or list
        As for the estimators, each element gets a row. For one recording, pass ``[epochs]``.
    sfreq : float, optional
        Sampling rate in Hz. MNE input and lazy recordings carry their own.
    ch_names : list of str, optional
        The names of an array's channels. For input with names, the channels to use.

    Examples
    --------
    >>> from skeeg.datasets import add_fault, make_cohort
    >>> cohort = make_cohort(n_controls=3, n_patients=0, random_state=0)
    >>> X = cohort.rest
    >>> X[1] = add_fault(X[1], "noisy", sfreq=cohort.sfreq, channels=[5], random_state=0)
    >>> signal_quality(X, sfreq=cohort.sfreq, ch_names=cohort.ch_names)
    Signal quality of 3 recordings, 19 channels
    - Noisy or loose channels (F4) in 1 of 3 recordings: sample 1.
    """
    stacks = read_samples(X)
    layout = learn_layout(stacks, sfreq, ch_names, keep_partly_bad=True)
    rate, names = checks.known_rate(layout.sfreq, "signal quality"), layout.ch_names
    found, samples = {}, [X] if is_batch(X) else list(X)
    for stack in align(stacks, layout, np.arange(len(names))):
        # MNE holds EEG in volts. An array may have any unit.
        sample = samples[stack.rows[0]]
        in_volts = is_epochs(sample) and set(sample.get_channel_types(stack.picks)) == {"eeg"}
        reference = getattr(stack.channels, "reference", None)
        for position, (row, epochs) in enumerate(zip(stack.rows, stack.load(), strict=True)):
            name = Path(stack.file).name or f"sample {row}"
            if stack.epochs:
                name += f" epoch {stack.epochs[position]}"
            picked = epochs[:, stack.picks or slice(None)]
            found[row] = measure_quality(
                picked, rate, names, name=name, in_volts=in_volts, reference=reference
            )
    return SignalQuality._join([found[row] for row in sorted(found)], names)

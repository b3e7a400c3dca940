"""The ``reference=`` option."""

import numpy as np

from skeeg._data.sites import reference_name
from skeeg._signal.reference import rereference
from skeeg._utils.text import listing
from skeeg.io._messages import warn
from skeeg.io._options import Options
from skeeg.io.formats._signal import Signal

_ONE_PER_SIDE = ("opposite ears", "same-side ears")


def apply_reference(
    epochs: np.ndarray, names: list[str], good: list[bool], signal: Signal, options: Options
) -> None:
    """Re-reference the good channels in place. Bad ones stay as they are, as in MNE."""
    if options.reference is None:
        return
    if signal.csd or signal.reference == "bipolar":
        kind = "current source density" if signal.csd else "bipolar pairs"
        raise ValueError(f"it holds {kind}, with no reference to change. Leave reference= out.")
    if signal.reference in _ONE_PER_SIDE:
        warn(
            f"The channels are measured against {signal.reference}. reference= cannot remove the "
            "difference between the two ears."
        )
    usable = [name for name, ok in zip(names, good, strict=True) if ok]
    if bad := [name for name in signal.reference_names if name not in usable]:
        raise ValueError(f"{listing(bad)} is marked bad or empty. Choose another reference=.")
    if len(epochs):
        reference = signal.reference_names or options.reference
        epochs[:, good] = rereference(epochs[:, good], usable, reference, signal.positions)


def resulting_reference(signal: Signal, options: Options) -> str | None:
    """Name the reference of the epochs, in the words in which files' references are named."""
    if not isinstance(options.reference, tuple):
        return options.reference or signal.reference
    named = " and ".join(signal.reference_names)
    return reference_name(named) or named

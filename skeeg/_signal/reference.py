"""Changing the reference of epochs, over the channels that are valid in each."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from skeeg._data.block import Block
from skeeg._data.positions import HEAD_RADIUS, directions
from skeeg._utils.batching import BLOCK_BYTES, spans
from skeeg._utils.optional import require

Reference = str | tuple[str, ...]  # "average", "laplacian", or the channels whose mean it is
_FEWEST = {"average": 2, "laplacian": 8}


def read_reference(reference: Any) -> Reference | None:
    """Check the ``reference`` parameter, and give one name as a tuple of one."""
    if reference is None or (isinstance(reference, str) and reference in _FEWEST):
        return reference
    names = [reference]
    if isinstance(reference, list | tuple | np.ndarray):
        names = list(reference)
    if not names or not all(isinstance(name, str) for name in names):
        raise ValueError(
            f"reference={reference!r} must be None, 'average', 'laplacian', a channel's name or "
            "a list of names."
        )
    return tuple(dict.fromkeys(map(str, names)))


def can_form(reference: Reference, ch_names: Sequence[str]) -> bool:
    """Whether these channels can give the reference, if they are all valid."""
    if isinstance(reference, tuple):
        return set(reference) <= set(ch_names)
    return len(ch_names) >= _FEWEST[reference]


def check_reference(reference: Reference, ch_names: Sequence[str]) -> None:
    """Refuse a reference that these channels cannot give."""
    if can_form(reference, ch_names):
        return
    if isinstance(reference, tuple):
        raise ValueError(
            f"reference names {[name for name in reference if name not in ch_names]}, but the "
            f"channels are {list(ch_names)}. Use some of those, 'average' or 'laplacian'."
        )
    raise ValueError(
        f"reference={reference!r} needs at least {_FEWEST[reference]} channels, and there "
        f"are {len(ch_names)}. Use reference=None."
    )


def rereference(
    epochs: np.ndarray,
    ch_names: Sequence[str],
    reference: Reference,
    positions: Mapping[str, Any] | None = None,
) -> np.ndarray:
    """A new array (n_epochs, n_channels, n_times) against another reference.

    Flat and non-finite channels are no part of the reference, and they and flat stretches stay
    as they are: with the reference subtracted, they would look like signals. An epoch whose
    reference cannot be formed becomes NaN. While a named reference channel is flat, every
    channel is held flat.
    """
    check_reference(reference, ch_names)
    out = np.empty(epochs.shape)
    for part in spans(len(epochs), 8 * epochs[0].size, BLOCK_BYTES):
        raw, new = epochs[part], out[part]
        block, signals = Block(raw), raw
        if not block.clean:  # bridge flat stretches, so that their steps reach no other channel
            signals = block.signals() + block.level[..., None]
        if isinstance(reference, tuple):
            members = np.isin(ch_names, reference)
            # The reference of the recording itself is stored as zeros, if at all.
            formed = (block.valid[:, members] | ~raw[:, members].any(axis=-1)).all(axis=1)
            np.subtract(signals, signals[:, members].mean(axis=1, keepdims=True), out=new)
            for (at, channel), flat in block.flat.items():
                if members[channel]:  # the others would be back on their old reference here
                    new[at][:, flat] = new[at].mean(axis=-1, keepdims=True)
        else:
            count = block.valid.sum(axis=1)
            formed = count >= _FEWEST[reference]
            if reference == "average":
                total = signals.sum(axis=1, keepdims=True, dtype=float)
                np.subtract(signals, total / np.maximum(count, 1)[:, None, None], out=new)
            else:
                places = directions(ch_names, positions)
                for epoch in np.flatnonzero(formed):
                    good = block.valid[epoch]
                    new[epoch, good] = _laplacian(places[good].tobytes()) @ signals[epoch, good]
        if not block.clean:
            np.copyto(new, raw, where=~block.live())
        new[~formed] = np.nan
    return out


@lru_cache(maxsize=128)
def _laplacian(packed_directions: bytes) -> np.ndarray:
    """MNE's spherical-spline surface Laplacian, as a matrix."""
    mne = require("mne", "io")
    points = HEAD_RADIUS * np.frombuffer(packed_directions).reshape(-1, 3)
    info = mne.create_info(len(points), 1.0, "eeg")
    places = dict(zip(info.ch_names, points, strict=True))
    info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"), verbose="error")
    impulses = mne.EvokedArray(np.eye(len(points)), info, verbose="error")
    sphere = (0.0, 0.0, 0.0, HEAD_RADIUS)
    return mne.preprocessing.compute_current_source_density(impulses, sphere, verbose="error").data

"""Cleaning the epochs of one sample, at once or when its file is read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from skeeg._data.lazy import WITHHELD, Source
from skeeg._data.pooling import complete_channels
from skeeg._engine.disk_store import fingerprint
from skeeg._signal.bad_channels import ChannelStats, Fault, block_spectra
from skeeg._signal.bursts import find_bursts
from skeeg._signal.pathology import judge
from skeeg._signal.reference import Reference, can_form, rereference
from skeeg._utils.code_version import digest_of

_CODE = digest_of("preprocessing", "_signal")


class Marks(NamedTuple):
    faults: np.ndarray  # the `Fault` of each epoch and channel
    held: np.ndarray  # the share of each epoch that is held flat
    signs: np.ndarray  # the `Sign` for which each epoch and channel is kept


@dataclass(frozen=True)
class Rules:
    """Everything that the cleaning of a sample depends on, besides the sample."""

    sfreq: float
    ch_names: tuple[str, ...]
    picks: tuple[int, ...]  # where those channels are in the sample
    detect: tuple[Fault, ...]
    tolerance: float
    whole: bool
    reference: Reference | None
    alone: bool  # each epoch is a sample, so that no other may be consulted
    positions: Mapping[str, Any] | None = field(default=None, compare=False)
    keep_signs: bool = False  # the default serves recordings that 0.2.0 cleaned and saved

    def apply(self, out: np.ndarray) -> Marks:
        """Clean an array of floats (n_epochs, n_channels, n_times) in place."""
        index: slice | list[int] = list(self.picks)
        if index == list(range(out.shape[1])):
            index = slice(None)  # a view, which spares a copy
        picked = out[:, index]
        stats, held = self._measure(picked)
        faults, signs = judge(
            picked, self.sfreq, stats, self.tolerance, self.alone, self.keep_signs
        )
        if isinstance(self.reference, tuple):  # a reference electrode need not resemble the others
            faults[np.isin(self.ch_names, self.reference) & (faults == Fault.LOOSE)] = Fault.NONE
        faults[~np.isin(faults, (Fault.FLAT, *self.detect))] = Fault.NONE
        if self.whole and not self.alone:
            good = faults == Fault.NONE
            kept = complete_channels(good)
            faults[good & ~np.outer(good[:, kept].all(axis=1), kept)] = Fault.INCOMPLETE
        picked[faults > Fault.FLAT] = np.nan
        if self.reference is not None and not can_form(self.reference, self.ch_names):
            picked[:] = np.nan  # the channels that it needs are marked bad
        elif self.reference is not None:
            picked = rereference(picked, self.ch_names, self.reference, self.positions)
        # Only now, because the recording's own reference may be stored as a channel of zeros.
        picked[faults == Fault.FLAT] = np.nan
        out[:, index] = picked
        # Any other channel that is NaN now is so because its reference could not be formed.
        faults[(faults == Fault.NONE) & np.isnan(picked[..., 0])] = Fault.UNREFERENCED
        return Marks(faults, held, signs * (faults == Fault.NONE))

    def _measure(self, epochs: np.ndarray) -> tuple[ChannelStats, np.ndarray]:
        """Hold bursts flat, in place. Return the statistics, and the share that is held flat."""
        parts, held = [], np.zeros(len(epochs))
        for part, spectra in block_spectra(epochs, self.sfreq):
            if self.alone and Fault.ARTEFACT in self.detect:
                bursts = find_bursts(spectra, self.sfreq, self.tolerance, self.keep_signs)
                if bursts.any():
                    held[part] = bursts.mean(axis=1)
                    where = bursts[:, None] & spectra.block.valid[..., None]
                    np.copyto(epochs[part], spectra.block.level[..., None], where=where)
                    ((_, spectra),) = block_spectra(epochs[part], self.sfreq)
            parts.append(ChannelStats.of(spectra))
        return ChannelStats.join(parts), held


def refuse_invalid(faults: np.ndarray, rules: Rules, where: Any) -> None:
    """Raise at the first flat or non-finite channel. ``where`` describes an epoch by its number."""
    for epoch, channel in np.argwhere(faults == Fault.FLAT)[:1]:
        raise ValueError(
            f"In {where(epoch)}, channel {rules.ch_names[channel]!r} is flat or non-finite. Drop "
            "the epoch or the channel, or set on_invalid='warn' to go on without it."
        )


@dataclass(frozen=True)
class CleanedSource:
    """A file's epochs, cleaned each time that they are read."""

    inner: Source
    rules: Rules
    strict: bool
    checked: tuple[int, ...] | None = None  # if strict, the epochs that are samples; None for all

    @property
    def onsets(self) -> tuple[float, ...]:
        return self.inner.onsets

    def read(self) -> np.ndarray:
        out = np.array(self.inner.read(), dtype=float)
        faults = self.rules.apply(out).faults
        if self.strict:
            if self.checked is not None:
                others = ~np.isin(np.arange(len(faults)), self.checked)
                out[others & (faults == Fault.FLAT).any(axis=1)] = WITHHELD
                faults[others] = Fault.NONE
            refuse_invalid(faults, self.rules, lambda epoch: f"{self.inner}, epoch {epoch}")
        return out

    def stamp(self) -> str:
        return fingerprint(self.inner.stamp(), self.rules, self.strict, _CODE)

    def __str__(self) -> str:
        return str(self.inner)

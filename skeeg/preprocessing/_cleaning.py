"""Cleaning the epochs of one sample, at once or when its file is read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from skeeg._data.lazy import WITHHELD, Source
from skeeg._data.pooling import complete_channels
from skeeg._engine.disk_store import fingerprint
from skeeg._signal.bad_channels import ChannelStats, Fault
from skeeg._signal.bursts import find_bursts
from skeeg._signal.inspection import inspect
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
        picked = out[:, self._index(out)]
        evidence, held = self._gather(picked)
        faults, signs = judge(
            picked,
            self.sfreq,
            evidence,
            tolerance=self.tolerance,
            alone=self.alone,
            keep_signs=self.keep_signs,
        )
        if isinstance(self.reference, tuple):  # a good reference resembles no scalp channel
            faults[np.isin(self.ch_names, self.reference) & (faults == Fault.LOOSE)] = Fault.NONE
        faults[~np.isin(faults, (Fault.FLAT, *self.detect))] = Fault.NONE
        if self.whole and not self.alone:
            good = faults == Fault.NONE
            kept = complete_channels(good)
            faults[good & ~np.outer(good[:, kept].all(axis=1), kept)] = Fault.INCOMPLETE
        picked[faults > Fault.FLAT] = np.nan
        if self.reference is not None and not can_form(self.reference, self.ch_names):
            picked[:] = np.nan  # the channels that it needs are marked bad
        elif self.reference is not None:  # which may be a channel that is stored as zeros
            picked = rereference(picked, self.ch_names, self.reference, self.positions)
        picked[faults == Fault.FLAT] = np.nan
        out[:, self._index(out)] = picked
        # What else has become NaN had no reference left to be measured against.
        faults[(faults == Fault.NONE) & np.isnan(picked[..., 0])] = Fault.UNREFERENCED
        return Marks(faults, held, signs * (faults == Fault.NONE))

    def _gather(self, epochs: np.ndarray) -> tuple[ChannelStats, np.ndarray]:
        """The evidence on each epoch, after holding it flat during any bursts."""
        parts, held = [], np.zeros(len(epochs))
        for part, block, pieces in inspect(epochs, self.sfreq):
            if self.alone and Fault.ARTEFACT in self.detect:
                bursts = find_bursts(
                    block, pieces, self.sfreq, self.tolerance, keep_spikes=self.keep_signs
                )
                if bursts.any():
                    held[part] = bursts.mean(axis=1)
                    where = bursts[:, None] & block.valid[..., None]
                    np.copyto(epochs[part], block.level[..., None], where=where)
                    parts.append(ChannelStats.gather(epochs[part], self.sfreq))
                    continue
            parts.append(ChannelStats.of(block, pieces))
        return ChannelStats.join(parts), held

    def _index(self, epochs: np.ndarray) -> slice | list[int]:
        return slice(None) if self.picks == tuple(range(epochs.shape[1])) else list(self.picks)


def refuse_invalid(faults: np.ndarray, rules: Rules, where: Any) -> None:
    """Raise at the first flat or non-finite channel. ``where`` words an epoch's place."""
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

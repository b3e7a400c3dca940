"""Tables of trials, as MNE's ``Epochs.to_data_frame`` writes them."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from skeeg.io.formats._marks import Mark, trial_marks
from skeeg.io.tables._exports import Table

_LONG = {"channel", "ch_type", "value", "time"}


class Trials(NamedTuple):
    lengths: list[int]
    names: list[str]
    lead: float  # samples from a trial's start to its event

    def marks(self, sfreq: float) -> list[Mark]:
        return trial_marks(self.lengths, sfreq, self.names, self.lead / sfreq)


def find_trials(cells: dict[str, Any], times: dict[str, Any]) -> Trials | None:
    """Find where the time starts again, or without a time, where the trial's number changes."""
    stamps = next((c.to_numpy() for c in times.values() if c.dtype.kind in "if"), None)
    number = cells.get("epoch", cells.get("trial"))
    lead = 0.0
    if stamps is not None:
        starts = np.flatnonzero((stamps[1:] == stamps[0]) & (stamps[:-1] > stamps[0])) + 1
        if number is None and (not len(starts) or starts[0] < 16):
            return None
        first = stamps[: starts[0]] if len(starts) else stamps
        if not (np.diff(first) >= 0).all() or not first[-1] > first[0]:
            return None
        if not len(starts) and number is not None and number.nunique() > 1:
            return None  # scoring epochs, on a clock that runs on
        lead = round(-first[0] * (len(first) - 1) / (first[-1] - first[0]))
    elif number is not None and not times:
        codes = number.ffill().factorize()[0]
        starts = np.flatnonzero(np.diff(codes)) + 1
    else:
        return None
    n_rows = len(stamps if stamps is not None else codes)
    names = cells["condition"].iloc[np.r_[0, starts]] if "condition" in cells else []
    if not len(starts) and ("condition" not in cells or cells["condition"].nunique() > 1):
        return None
    return Trials(np.diff(np.r_[0, starts, n_rows]).tolist(), list(map(str, names)), lead)


def widened(table: Table) -> Table:
    """Turn the long format, with a row for each value, into one with a column for each channel."""
    if not _LONG.issubset(table.header or ()):
        return table
    frame = table.frame.set_axis(table.header, axis=1)
    frame = frame[frame["ch_type"].isin(["eeg", "csd", "stim"])]
    keys = [key for key in ("time", "condition", "epoch") if key in frame]
    channels = dict(list(frame.groupby("channel", sort=False)))
    rows = next(iter(channels.values()), frame)[keys]
    if not all(np.array_equal(each["time"], rows["time"]) for each in channels.values()):
        raise ValueError("its channels do not have the same times. Export it in the wide format.")
    columns = rows.to_dict("list") | {n: each["value"].to_numpy() for n, each in channels.items()}
    wide = type(frame)(dict(enumerate(columns.values())), index=rows.index)
    return replace(table, header=list(map(str, columns)), frame=wide)

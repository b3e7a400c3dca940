"""Tables of trials, as MNE's ``Epochs.to_data_frame`` writes them."""

import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from skeeg._utils.optional import require
from skeeg.io.formats._marks import Mark, trial_marks
from skeeg.io.tables._exports import Table

_LONG = {"channel", "ch_type", "value", "time"}
_CONDITION = re.compile("condition|trial.?type")


class Trials(NamedTuple):
    lengths: list[int]
    names: list[str]
    leads: np.ndarray  # samples from each trial's start to its event
    named_by: str | None  # the column that gives the names

    def marks(self, sfreq: float) -> list[Mark]:
        return trial_marks(self.lengths, sfreq, self.names, self.leads / sfreq)


def find_trials(cells: dict[str, Any], times: dict[str, Any]) -> Trials | None:
    """Find the trials of a table whose time starts again in each, or that has no time."""
    number = cells.get("epoch", cells.get("trial"))
    stamps = _as_numbers(*times.values()) if len(times) == 1 else None
    if number is not None:
        starts = _changes(number)
        # On a clock that runs on, the numbers are those of scoring epochs.
        if times and (stamps is None or not (stamps[starts] < stamps[starts - 1]).all()):
            return None
    elif stamps is not None:
        starts = np.flatnonzero(np.diff(stamps) < 0) + 1
        if not len(starts) or not np.array_equal(stamps[starts[0] :], stamps[: -starts[0]]):
            return None
    else:
        return None
    edges = np.r_[0, starts, len(next(iter(cells.values())))]
    named_by, names = None, list[str]()
    for column in filter(_CONDITION.fullmatch, sorted(cells)):
        # A condition that changes within trials is an ordinary column of markers.
        if not names and np.isin(_changes(cells[column]), starts).all():
            named_by, names = column, list(map(str, cells[column].iloc[edges[:-1]]))
    leads = np.zeros(1)
    if stamps is not None and (span := stamps[edges[1] - 1] - stamps[0]) > 0:
        leads = np.nan_to_num(np.round(-stamps[edges[:-1]] * (edges[1] - 1) / span))
    return Trials(np.diff(edges).tolist(), names, leads, named_by) if len(starts) or names else None


def _changes(column: Any) -> np.ndarray:
    return np.flatnonzero(np.diff(column.ffill().factorize()[0])) + 1


def _as_numbers(times: Any) -> np.ndarray | None:
    if times.dtype.kind not in "if":
        times = require("pandas", "io").to_timedelta(times, errors="coerce").dt.total_seconds()
    return times.to_numpy() if times.notna().any() else None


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

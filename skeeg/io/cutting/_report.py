"""What became of one file."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from skeeg.io._messages import listing
from skeeg.io.formats._channels import ChannelChoice


@dataclass
class Report:
    """What became of one file, without its signals."""

    channels: ChannelChoice
    bads: list[str]
    file_sfreq: float
    sfreq: float
    n_times: int
    onsets: np.ndarray  # of the kept epochs, in seconds
    drop_log: tuple[tuple[str, ...], ...]  # for every epoch, why it was dropped
    padding_seconds: float
    n_joins: int
    notes: list[str]
    fingerprint: str  # of the kept epochs

    @property
    def good(self) -> list[str]:
        """The channels that were read and are not marked bad."""
        return [name for name in self.channels.names if name not in self.bads]

    @property
    def dropped(self) -> Counter[str]:
        """The number of dropped epochs, each under its first reason."""
        return Counter(reasons[0] for reasons in self.drop_log if reasons)


def describe(dropped: Counter[str]) -> str:
    """Put counts by reason into words."""
    reasons = ", ".join(f"{count} {reason}" for reason, count in dropped.most_common())
    return f"{dropped.total()} dropped" + (f" ({reasons})" if reasons else "")


def description(report: Report) -> str:
    parts = [f"{len(report.onsets)} epochs kept, {describe(report.dropped)}"]
    if report.padding_seconds:
        parts.append(f"{report.padding_seconds:g} s of padding")
    if report.n_joins:
        parts.append(f"{report.n_joins} discontinuities")
    if report.channels.not_eeg:
        parts.append(f"left out as not EEG: {listing(report.channels.not_eeg, 40)}")
    return "; ".join(parts + report.notes)

"""What became of one file."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from skeeg._utils.text import listing
from skeeg.io._options import Options
from skeeg.io.formats._channels import ChannelChoice
from skeeg.io.formats._signal import Positions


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
    # Cohorts saved by 0.1.0 lack the rest.
    reference: str | None = None  # as applied, or else as the file states it
    unit_known: bool = True  # False if it was inferred from the amplitudes
    positions: Positions | None = None
    flat: tuple[str, ...] = ()  # channels that are constant in every epoch, and not among `bads`
    events: tuple[str, ...] = ()  # the name of each kept epoch's event
    warnings: tuple[str, ...] = ()  # for whoever asked for the file to give
    advice: str = ""  # if no epoch is left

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


def advice(drop_log: list[tuple[str, ...]], options: Options, *, all_constant: bool) -> str:
    """Say what might leave an epoch, given why all were dropped and what was tried already."""
    reasons = {found[0] for found in drop_log}
    if all_constant:
        return "Every sample is the same. Choose other channels=, if any hold a signal"
    if "amplitude" in reasons:
        drift = "" if options.band[0] else ", or remove slow drift with band="
        return f"Raise reject={drift}" + (", or check unit=" if options.unit else "")
    if reasons & {"outside", "boundary"}:
        return "Change tmin= or lower duration=, so that the trials fit the unbroken signal"
    if "reference" in reasons:
        return "Choose a reference= whose channels hold a signal"
    return "Lower duration=, or choose other channels=" + (
        " or annotations=" * bool(options.annotations)
    )


def description(report: Report) -> str:
    parts = [f"{len(report.onsets)} epochs kept, {describe(report.dropped)}"]
    if report.padding_seconds:
        parts.append(f"{report.padding_seconds:g} s of padding")
    if report.n_joins:
        parts.append(f"{report.n_joins} discontinuities")
    if report.flat:
        parts.append(f"flat, and so marked bad: {listing(report.flat, 40)}")
    if report.reference not in (None, "unspecified"):
        parts.append(f"reference: {report.reference}")
    if report.channels.not_eeg:
        parts.append(f"left out as not EEG: {listing(report.channels.not_eeg, 40)}")
    return "; ".join(parts + report.notes)

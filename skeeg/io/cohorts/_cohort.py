"""A cohort: lazy recordings with their labels and people."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from skeeg._core.lazy import Recording
from skeeg.io._messages import listing
from skeeg.io.cohorts._variables import matching
from skeeg.io.cutting._report import Report, describe

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Survey:
    """What loading found out, for the summary."""

    reports: dict[str, Report]  # by path
    lacking: dict[str, list[str]]  # for each channel that is not common, the files without it
    absent: list[str]  # participants without a recording


@dataclass(frozen=True, eq=False, repr=False)
class Cohort:
    """Recordings that stay on disk, with what scikit-learn needs to know about each.

    `load_cohort` and the fetchers of `skeeg.datasets` make it. It unpacks as
    ``X, y, groups = cohort``.

    Attributes
    ----------
    recordings : list of Recording
        ``X``: one element for each recording, or for each epoch at ``level="epoch"``.
    y : ndarray of shape (n_elements,)
        The target: numbers if the whole column is numeric, else strings.
    groups : ndarray of str, of shape (n_elements,)
        The person behind each element, for a group-wise splitter.
    table : pandas.DataFrame
        One row for each element: ``path``, ``subject``, ``label`` (the target), ``visit``,
        ``condition``, the recording's ``n_epochs`` and ``n_dropped``, and the source's other
        columns. At epoch level it also has ``epoch`` and its ``onset`` in seconds.
    ch_names : list of str
        The channels of every element, in the order of the data.
    sfreq : float
        Sampling rate in Hz.
    skipped : dict of str to str
        The path and the reason for each recording that ``skip_unusable=True`` left out.
    """

    recordings: list[Recording]
    y: np.ndarray
    groups: np.ndarray
    table: "pd.DataFrame"
    ch_names: list[str]
    sfreq: float
    skipped: dict[str, str]
    _survey: Survey = field(kw_only=True)

    def __iter__(self) -> Iterator[Any]:
        return iter((self.recordings, self.y, self.groups))

    def select(self, **column_values: Any) -> "Cohort":
        """Return the elements that have the given values, on the same channels.

        Parameters
        ----------
        **column_values
            For each column of `table`, a value or a list of values, as in
            ``select(condition="rest", visit=[1, 2])``.

        Raises
        ------
        ValueError
            If a column or a value does not occur, or no element has the combination.
        """
        keep = np.flatnonzero(matching(self.table, column_values))
        return replace(
            self,
            recordings=[self.recordings[i] for i in keep],
            y=self.y[keep],
            groups=self.groups[keep],
            table=self.table.iloc[keep].reset_index(drop=True),
        )

    def summary(self) -> str:
        """Describe what is in the cohort, and everything that was left out of it."""
        files = self.table.drop_duplicates("path")
        reports = {path: self._survey.reports[path] for path in files["path"]}
        lines = [repr(self)]
        if (files["label"].astype(str) != files["subject"]).any():
            people = files.groupby("label")["subject"].nunique()
            lines.append(f"People per label: {listing(f'{k}: {n}' for k, n in people.items())}")
            lengths = files.groupby("label")["n_epochs"].agg(["min", "mean"])
            each = (
                f"{k}: mean {mean:.1f}, least {least}" for k, least, mean in lengths.itertuples()
            )
            lines.append(f"Epochs per recording: {'; '.join(each)}")
        lines.append(f"ChannelChoice: {', '.join(self.ch_names)}")
        if self._survey.lacking:
            lines.append(f"Channels left out: {describe_lacking(self._survey.lacking)}")
        if not_eeg := dict.fromkeys(n for r in reports.values() for n in r.channels.not_eeg):
            lines.append(f"Not EEG: {listing(not_eeg, 40)}")

        dropped = sum((report.dropped for report in reports.values()), Counter[str]())
        lines.append(f"Epochs: {files['n_epochs'].sum()} kept, {describe(dropped)}")
        lines += [
            f"  {path}: {len(report.onsets)} kept, {describe(report.dropped)}"
            for path, report in reports.items()
            if report.dropped
        ]
        if seconds := sum(report.padding_seconds for report in reports.values()):
            lines.append(f"Padding: {seconds:.4g} s in all")
        if joins := sum(report.n_joins for report in reports.values()):
            lines.append(f"Discontinuities: {joins}")
        notes = Counter(note for report in reports.values() for note in report.notes)
        lines += [f"In {count} of the recordings: {note}" for note, count in notes.items()]
        lines += [f"Skipped {reason}" for reason in self.skipped.values()]
        if self._survey.absent:
            lines.append(f"Participants without a recording: {', '.join(self._survey.absent)}")
        return "\n".join(lines)

    def __repr__(self) -> str:
        first = self.recordings[0]
        epochs = "" if first.epoch is None else f"{len(self.recordings)} epochs from "
        return (
            f"Cohort({epochs}{self.table['path'].nunique()} recordings of "
            f"{len(set(self.groups))} people, {len(self.ch_names)} channels, {self.sfreq:g} Hz, "
            f"{first.n_times / self.sfreq:g} s epochs)"
        )


def describe_lacking(lacking: Mapping[str, list[str]]) -> str:
    """Say which files cost the cohort which channels."""
    channels = defaultdict(list)
    for name, paths in lacking.items():
        channels[tuple(paths)].append(name)
    return "; ".join(
        f"{', '.join(names)} (absent or bad in {listing((Path(p).name for p in paths), 3)})"
        for paths, names in channels.items()
    )

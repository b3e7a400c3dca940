"""A file as a lazy recording."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from skeeg._core.lazy import Recording
from skeeg.io._messages import listing
from skeeg.io._options import Options
from skeeg.io.cutting._file import check_usable, read_file
from skeeg.io.cutting._report import Report


@dataclass(frozen=True)
class FileSource:
    """One file of a cohort: how to read it, and what it held when the cohort was loaded."""

    path: Path
    options: Options
    file_sfreq: float
    file_channels: tuple[str, ...]
    onsets: tuple[float, ...] = field(compare=False)

    def read(self) -> np.ndarray:
        """Return the epochs as they are on disk now: (n_epochs, n_channels, n_times)."""
        data, report = read_file(self.path, self.options)
        changed = set(self.file_channels) ^ set(report.channels.eeg) | set(report.bads)
        if report.file_sfreq != self.file_sfreq:
            change = f"its rate was {self.file_sfreq:g} Hz and is now {report.file_sfreq:g} Hz"
        elif changed:
            change = f"channels {listing(sorted(changed))} are new, gone or now marked bad"
        else:
            check_usable(self.path, report)
            return data
        raise ValueError(f"{self} has changed: {change}. Load the cohort again.")

    def __str__(self) -> str:
        return str(self.path)


def lazy_recording(path: Path, options: Options, report: Report) -> Recording:
    """Describe a file that was read once, so that it can be read again on ``options.channels``."""
    eeg, onsets = tuple(sorted(report.channels.eeg)), tuple(report.onsets.tolist())
    source = FileSource(path, options, report.file_sfreq, eeg, onsets)
    names = options.channels or tuple(report.channels.names)
    return Recording(source, names, report.sfreq, len(onsets), report.n_times)

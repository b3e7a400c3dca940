"""A file as a lazy recording."""

from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import numpy as np
import xxhash

from skeeg._data.lazy import Recording
from skeeg._utils.code_version import digest_of
from skeeg._utils.text import listing
from skeeg.io._options import Options
from skeeg.io.cutting._file import check_usable, read_file
from skeeg.io.cutting._report import Report
from skeeg.io.cutting._spool import Spool
from skeeg.io.formats._files import version_of
from skeeg.io.formats._inheritance import sidecars_of
from skeeg.io.formats._suffixes import files_of, packages_for

_CHANNEL_RULES = 1  # raise it whenever other channels of a file come to count as EEG


@dataclass(frozen=True)
class FileSource:
    """One file of a cohort: how to read it, and what it held when the cohort was loaded."""

    path: Path
    options: Options
    file_sfreq: float
    file_channels: tuple[str, ...]
    onsets: tuple[float, ...] = field(compare=False)
    channel_rules: int = 0  # `file_channels` can be held only against the rules that chose them
    spool: Spool | None = field(default=None, compare=False, repr=False)  # never pickled

    def read(self) -> np.ndarray:
        """Return the epochs as they are on disk now: (n_epochs, n_channels, n_times)."""
        if self.spool is not None:
            kept = self.spool.get(self.path, (self.options, file_versions(self.path)))
            if kept is not None:
                return kept
        data, report = read_file(self.path, self.options, again=True)
        changed = set(report.bads)
        if self.channel_rules == _CHANNEL_RULES:
            changed |= set(self.file_channels) ^ set(report.channels.eeg)
        if report.file_sfreq != self.file_sfreq:
            change = (
                f"its rate was {self.file_sfreq:.15g} Hz and is now {report.file_sfreq:.15g} Hz"
            )
        elif changed:
            change = f"channels {listing(sorted(changed))} are new, gone or now marked bad"
        else:
            check_usable(self.path, report)
            return data
        raise ValueError(f"{self} has changed: {change}. Load the cohort again.")

    def stamp(self) -> str:
        """Return a key of the file, its companions and sidecars, the options and the code."""
        files = file_versions(self.path)
        code = _CODE, [_version(name) for name in packages_for(self.path)]
        recipe = str(self.path), self.options, self.file_sfreq, self.file_channels
        return xxhash.xxh3_128_hexdigest(ascii((recipe, files, code)).encode())

    def __getstate__(self) -> dict[str, Any]:
        # joblib.Memory, and so Pipeline(memory=), knows its input by its pickle.
        return vars(self) | {"spool": None, "stamp": self.stamp()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name: value for name, value in state.items() if name != "stamp"})

    def __str__(self) -> str:
        return str(self.path)


def file_versions(path: Path) -> list[tuple[str, tuple[int, ...]]]:
    """Return what changes with any write to a recording's files or its sidecars."""
    sidecars = [file for files in sidecars_of(path).values() for file in files]
    return [(str(file), version_of(file)) for file in files_of(path) + sidecars]


def lazy_recording(path: Path, options: Options, report: Report, spool: Spool) -> Recording:
    """Describe a file that was read once, so that it can be read again on ``options.channels``."""
    eeg, onsets = tuple(sorted(report.channels.eeg)), tuple(report.onsets.tolist())
    source = FileSource(path, options, report.file_sfreq, eeg, onsets, _CHANNEL_RULES, spool)
    names = options.channels or tuple(report.channels.names)
    positions = {name: place for name, place in (report.positions or {}).items() if name in names}
    return Recording(
        source,
        names,
        report.sfreq,
        len(onsets),
        report.n_times,
        positions=positions or None,
        reference=None if report.reference == "unspecified" else report.reference,
        _notched=bool(options.notch),
    )


@cache
def _version(package: str) -> str | None:
    try:
        return version(package)
    except PackageNotFoundError:
        return None


# The code that reads and the libraries that every format uses, as they are at this import.
_CODE = (
    digest_of("io", "_data", "_signal"),
    [_version(name) for name in ("mne", "numpy", "scipy", "pandas", "pymatreader")],
)

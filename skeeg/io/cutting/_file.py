"""Read and cut one recording, with errors that name it."""

from pathlib import Path
from typing import Any

import numpy as np

from skeeg.io._messages import gathering
from skeeg.io._options import Options
from skeeg.io.cutting._cut import cut
from skeeg.io.cutting._report import Report, describe
from skeeg.io.formats._files import staging
from skeeg.io.formats._opening import is_ours, read_signal
from skeeg.io.formats._suffixes import exists


def read_file(source: Any, options: Options, *, again: bool = False) -> tuple[np.ndarray, Report]:
    """Read the epochs, if any, of a path or an MNE object. Warnings go into the report.

    A file that is read ``again``, perhaps in a thread, does without MNE's warnings.
    """
    if isinstance(source, Path) and not exists(source):
        raise missing(source)
    try:
        with gathering(from_mne=not again) as remarks, staging():
            epochs, report = cut(read_signal(source, options), options)
    except FileNotFoundError as error:
        raise FileNotFoundError(
            f"{source}: a file that belongs to it is missing. {error}"
        ) from error
    except (ImportError, MemoryError, PermissionError, Warning):
        raise
    except Exception as error:  # a damaged file fails inside the libraries in any way at all
        if is_ours(error):
            raise ValueError(f"{source}: {error}") from error
        raise ValueError(
            f"{source}: it cannot be read ({type(error).__name__}: {error}). It may be damaged, or "
            "not in the format that its extension stands for. Copy or export it again."
        ) from error
    report.notes = list(dict.fromkeys(report.notes + remarks.notes))
    report.warnings = tuple(dict.fromkeys(remarks.warnings))
    return epochs, report


def missing(path: Path) -> FileNotFoundError:
    """Build the error for a recording that is not there."""
    link = " (it is a link whose content has not been downloaded)" if path.is_symlink() else ""
    return FileNotFoundError(f"{path}: there is no such file{link}. Correct the path or add it.")


def check_usable(source: Any, report: Report) -> None:
    """Refuse a recording all of whose epochs were dropped."""
    if not len(report.onsets):
        raise ValueError(
            f"{source}: it has no usable epoch: {describe(report.dropped)}. {report.advice}."
        )

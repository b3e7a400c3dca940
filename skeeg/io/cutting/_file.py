"""Read and cut one file, with errors that name it."""

from pathlib import Path

import numpy as np

from skeeg.io._options import Options
from skeeg.io.cutting._cut import cut
from skeeg.io.cutting._report import Report, describe
from skeeg.io.formats._suffixes import exists, read_signal


def read_file(path: Path, options: Options) -> tuple[np.ndarray, Report]:
    """Read a file's epochs, of which there may be none. Every error names the file."""
    if not exists(path):
        raise missing(path)
    try:
        return cut(read_signal(path, options), options)
    except FileNotFoundError as error:
        raise FileNotFoundError(f"{path}: a file that belongs to it is missing. {error}") from error
    except (ImportError, MemoryError, PermissionError, Warning):
        raise
    except Exception as error:  # a damaged file fails inside the libraries in any way at all
        if _raised_here(error):
            raise ValueError(f"{path}: {error}") from error
        raise ValueError(
            f"{path}: it cannot be read, and may be truncated or in another format "
            f"({type(error).__name__}: {error}). Copy or export it again."
        ) from error


def missing(path: Path) -> FileNotFoundError:
    """Build the error for a recording that is not there."""
    link = " (it is a link whose content has not been downloaded)" if path.is_symlink() else ""
    return FileNotFoundError(f"{path}: there is no such file{link}. Correct the path or add it.")


def check_usable(path: Path, report: Report) -> None:
    """Refuse a recording all of whose epochs were dropped."""
    if len(report.onsets):
        return
    remedy = "Lower duration=, or choose other channels= or annotations="
    if "amplitude" in report.dropped:
        remedy = "Raise reject=, or remove slow drift with band="
    raise ValueError(f"{path}: it has no usable epoch: {describe(report.dropped)}. {remedy}.")


def _raised_here(error: Exception) -> bool:
    trace = error.__traceback__
    while trace and trace.tb_next:
        trace = trace.tb_next
    module = trace.tb_frame.f_globals.get("__name__", "") if trace else ""
    return type(error) is ValueError and module.startswith("skeeg.")

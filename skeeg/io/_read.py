"""From one file to its epochs."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from skeeg._core.optional import require
from skeeg.io._epochs import Report, cut, describe
from skeeg.io._formats import exists, read_signal
from skeeg.io._options import Options, checked
from skeeg.io._signal import listing, quiet_mne

if TYPE_CHECKING:
    import mne


def read_epochs(
    path: str | os.PathLike[str],
    *,
    duration: float = 4.0,
    channels: str | Sequence[str] | None = None,
    sfreq: float | None = None,
    resample: float | None = None,
    band: tuple[float | None, float | None] | None = None,
    notch: float | Sequence[float] | None = None,
    reject: float | None = None,
    annotations: str | Sequence[str] | None = None,
    unit: str | None = None,
    max_epochs: int | None = None,
) -> "mne.Epochs":
    """Read the EEG of one recording as consecutive epochs of one length.

    No epoch spans a discontinuity. Epochs that touch constant padding, a missing sample or an
    annotation whose name starts with ``BAD`` are dropped.

    Parameters
    ----------
    path : path-like
        An EDF, BDF, BrainVision (``.vhdr``), EEGLAB (``.set``), FIF, ``.eea`` or delimited text
        file. Inside a BIDS dataset, its events and channels sidecars are read too.
    duration : float, default=4.0
        Length of an epoch in seconds.
    channels : str or list of str, optional
        The channels to read, in this order and in any spelling (``"T3"``, ``"EEG T7-REF"``).
        A channel named here is read even if it does not look like EEG. Default: all the EEG.
    sfreq : float, optional
        The rate in Hz of a text file with neither a stated rate nor a time column. It is an
        error if the file gives another rate.
    resample : float, optional
        The rate in Hz to convert to.
    band : (float or None, float or None), optional
        Edges in Hz of a zero-phase band-pass filter; None leaves that side open.
    notch : float or list of float, optional
        Frequencies in Hz to remove, such as ``50`` or ``[60, 120]``.
    reject : float, optional
        Drop epochs in which a channel's peak-to-peak amplitude after filtering exceeds this
        many volts, such as ``150e-6``.
    annotations : str or list of str, optional
        Use only the stretches whose annotation starts with these words, in any case. A stretch
        is an annotation with a duration, or a run of three or more regular events at most 2.5 s
        apart.
    unit : {"V", "mV", "uV", "nV"}, optional
        The unit of a file that states none. Default: microvolts, or volts if the values vary
        by less than 0.001.
    max_epochs : int, optional
        Keep only the first this many usable epochs. Coupling is overestimated in short
        recordings, so groups that are compared need recordings of one length.

    Returns
    -------
    mne.Epochs
        Preloaded, in volts, with modern channel names (``Fp1``, ``FCz``, ``T7``). ``drop_log``
        gives each dropped epoch's reasons: ``"padding"``, ``"missing"``, ``"amplitude"``,
        ``"max_epochs"`` or the annotation's name. ``info["description"]`` counts them, and says
        what else was left out or inferred. Channels that are marked bad or hold no data are in
        ``info["bads"]``.

    Raises
    ------
    FileNotFoundError
        If the file, or the data file that it points to, is missing.
    ValueError
        If the file is truncated, ambiguous or has no usable epoch.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import numpy as np
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = pathlib.Path(folder.name, "rest.csv")
    >>> rows = np.c_[np.arange(2500) / 250, np.random.default_rng(0).normal(0, 20, (2500, 3))]
    >>> np.savetxt(path, rows, delimiter=",", header="time,FP1,EEG T3-REF,ECG", comments="")
    >>> epochs = read_epochs(path, duration=2.0, band=(1, 40))
    >>> epochs.ch_names, epochs.get_data().shape
    (['Fp1', 'T7'], (5, 2, 500))
    >>> folder.cleanup()
    """
    require("mne", "io")
    options = checked(
        duration, channels, sfreq, resample, band, notch, reject, annotations, unit, max_epochs
    )
    file = Path(path).expanduser().absolute()
    data, report = read_file(file, options)
    check_usable(file, report)
    events = np.ones((len(data), 3), dtype=int) * [0, 0, 1]
    events[:, 0] = np.round(report.onsets * report.sfreq)
    with quiet_mne() as mne:
        info = mne.create_info(report.channels.names, report.sfreq, "eeg")
        info["bads"] = report.bads
        info["description"] = _description(report)
        selection = [k for k, reasons in enumerate(report.drop_log) if not reasons]
        return mne.EpochsArray(data, info, events, drop_log=report.drop_log, selection=selection)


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


def _description(report: Report) -> str:
    parts = [f"{len(report.onsets)} epochs kept, {describe(report.dropped)}"]
    if report.padding_seconds:
        parts.append(f"{report.padding_seconds:g} s of padding")
    if report.n_joins:
        parts.append(f"{report.n_joins} discontinuities")
    if report.channels.not_eeg:
        parts.append(f"left out as not EEG: {listing(report.channels.not_eeg, 40)}")
    return "; ".join(parts + report.notes)

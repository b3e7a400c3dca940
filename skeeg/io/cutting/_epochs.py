"""From one file to its epochs."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from skeeg._core.optional import require
from skeeg.io._messages import quiet_mne
from skeeg.io._options import read_options
from skeeg.io.cutting._file import check_usable, read_file
from skeeg.io.cutting._report import description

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
    options = read_options(locals())
    file = Path(path).expanduser().absolute()
    data, report = read_file(file, options)
    check_usable(file, report)
    events = np.ones((len(data), 3), dtype=int) * [0, 0, 1]
    events[:, 0] = np.round(report.onsets * report.sfreq)
    with quiet_mne() as mne:
        info = mne.create_info(report.channels.names, report.sfreq, "eeg")
        info["bads"] = report.bads
        info["description"] = description(report)
        selection = [k for k, reasons in enumerate(report.drop_log) if not reasons]
        return mne.EpochsArray(data, info, events, drop_log=report.drop_log, selection=selection)

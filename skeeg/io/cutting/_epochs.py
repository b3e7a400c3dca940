"""From one file to its epochs."""

import os
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from skeeg._utils.optional import require
from skeeg.io._messages import quiet_mne, warn
from skeeg.io._options import Options, read_options
from skeeg.io.cutting._file import check_usable, read_file
from skeeg.io.cutting._report import Report, description

if TYPE_CHECKING:
    import mne


def read_epochs(
    path: "str | os.PathLike[str] | mne.io.BaseRaw | mne.BaseEpochs",
    *,
    duration: float = 4.0,
    channels: str | Sequence[str] | None = None,
    sfreq: float | None = None,
    resample: float | None = None,
    band: tuple[float | None, float | None] | None = None,
    notch: float | Sequence[float] | None = None,
    reject: float | None = None,
    annotations: str | int | Sequence[str | int] | None = None,
    unit: str | None = None,
    max_epochs: int | None = None,
    reference: str | Sequence[str] | None = None,
    overlap: float = 0.0,
    events: str | int | Sequence[str | int] | None = None,
    tmin: float = 0.0,
    ch_names: Sequence[str] | None = None,
    variable: str | None = None,
    orientation: Sequence[str] | None = None,
) -> "mne.Epochs":
    """Read the EEG of one recording as epochs of one length.

    Epochs follow one another, or start at `events`. None spans a pause or a join. Epochs
    that touch constant padding, a missing sample or an annotation whose name starts with ``BAD``
    are dropped.

    Parameters
    ----------
    path : path-like, mne.io.Raw or mne.Epochs
        A file in an EEG format that MNE reads, an array in a MATLAB or NumPy file, or delimited
        text. Its BIDS sidecars are read too. An object in memory is left as it is.
    duration : float, default=4.0
        Length of an epoch in seconds.
    channels : str or list of str, optional
        The channels to read, in this order and in any spelling (``"T3"``, ``"EEG T7-REF"``).
        A channel named here is read even if it does not look like EEG. Default: all the EEG.
    sfreq : float, optional
        The rate in Hz of a file that gives none. It is an error if the file gives another.
    resample : float, optional
        The rate in Hz to convert to. With it, channels of different rates can be read together.
    band : (float or None, float or None), optional
        Edges in Hz of a zero-phase band-pass filter; None leaves that side open.
    notch : float or list of float, optional
        Frequencies in Hz to remove, such as ``50`` or ``[60, 120]``.
    reject : float, optional
        Drop epochs in which a channel's peak-to-peak amplitude after filtering exceeds this
        many volts, such as ``150e-6``.
    annotations : str, int or list, optional
        Use only the periods whose annotation starts with these words, in any case, or whose
        trigger has this code. A period is an annotation with a duration, a run of three or more
        regular events at most 2.5 s apart, or the time from a lone marker to the next one.
    unit : {"V", "mV", "uV", "nV"}, optional
        The unit of the numbers in the file, whatever it states. For a file that states none, the
        default is microvolts, or volts if the values vary by less than 0.001.
    max_epochs : int, optional
        Keep only the first this many usable epochs. Coupling is overestimated in short
        recordings, so groups that are compared need recordings of one length.
    reference : "average", "laplacian", str or list of str, optional
        Re-reference to the average of the good channels that are read, to the surface Laplacian,
        or to the mean of the named channels, which may be ears. Default: as recorded.
    overlap : float, default=0.0
        The share of an epoch that the next one repeats, up to 0.99.
    events : str, int or list, optional
        Cut one epoch at each annotation of these names, or each trigger of these codes.
    tmin : float, default=0.0
        Where an epoch starts, in seconds after its event. No baseline is subtracted.
    ch_names : list of str, optional
        The names, in the file's order, of channels that the file leaves unnamed or only numbers.
    variable : str, optional
        Which array of a ``.mat`` or ``.npz`` file is the signal, such as ``"rest.data"``.
        Default: the only large one.
    orientation : sequence of {"trials", "channels", "times"}, optional
        The axes of an array in order, where its shape and the number of names do not tell.

    Returns
    -------
    mne.Epochs
        Preloaded, in volts, with modern channel names (``Fp1``, ``FCz``, ``T7``). ``drop_log``
        gives each dropped epoch's reasons: ``"padding"``, ``"missing"``, ``"amplitude"``,
        ``"max_epochs"``, ``"outside"``, ``"boundary"``, ``"reference"`` or the annotation's name.
        ``info["description"]`` counts them, and says what else was left out or inferred. Channels
        that are marked bad, empty or constant are in ``info["bads"]``.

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
    mne = require("mne", "io")
    options = read_options(locals())
    source = path
    if isinstance(path, str | os.PathLike):
        source = Path(path).expanduser().absolute()
    elif not isinstance(path, mne.io.BaseRaw | mne.BaseEpochs):
        raise ValueError(
            f"read_epochs takes a path, a Raw or Epochs, not {type(path).__name__}. Wrap an array "
            "in mne.io.RawArray."
        )
    data, report = read_file(source, options)
    for message in report.warnings:
        warn(message)
    check_usable(source, report)
    with quiet_mne():
        return _as_epochs(mne, data, report, options)


def _as_epochs(mne: Any, data: np.ndarray, report: Report, options: Options) -> Any:
    kind = "csd" if report.reference == "laplacian" else "eeg"
    info = mne.create_info(report.channels.names, report.sfreq, kind)
    info["bads"] = [*report.bads, *report.flat]
    info["description"] = description(report)
    if report.positions:
        montage = mne.channels.make_dig_montage(report.positions, coord_frame="head")
        info.set_montage(montage, on_missing="ignore")

    # A name that is a number keeps it as its code.
    names = list(dict.fromkeys(options.events or ()))
    numbers = [int(name) for name in names if name.isdecimal() and len(name) < 10]
    codes = dict(zip(names, numbers if len(set(numbers)) == len(names) else count(1), strict=False))
    shift = round(options.tmin * report.sfreq)
    events = np.zeros((len(data), 3), dtype=int)
    events[:, 0] = np.round(report.onsets * report.sfreq) - shift
    events[:, 2] = [codes[name] for name in report.events] or 1
    return mne.EpochsArray(
        data,
        info,
        events,
        tmin=shift / report.sfreq,
        event_id={name: codes[name] for name in names if name in report.events} or None,
        drop_log=report.drop_log,
        selection=[k for k, reasons in enumerate(report.drop_log) if not reasons],
    )

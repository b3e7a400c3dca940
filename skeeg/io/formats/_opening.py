"""Read a recording of any format, together with its sidecars."""

from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from skeeg.io._limits import SAME_RATE
from skeeg.io._options import Options
from skeeg.io.formats._mne import read_memory
from skeeg.io.formats._selection import select
from skeeg.io.formats._sidecars import Sidecars
from skeeg.io.formats._signal import Contents, Signal
from skeeg.io.formats._suffixes import format_of


def read_signal(source: Any, options: Options) -> Signal:
    """Read the chosen channels of a path, or of a Raw or Epochs in memory."""
    if not isinstance(source, Path):
        signal = select(read_memory(source), options)
    else:
        sidecars = Sidecars(source)
        contents = _open(source, options, sidecars)
        sidecars.apply(contents)
        signal = select(contents, options)
        sidecars.check(signal)
    if options.sfreq is not None and not np.isclose(options.sfreq, signal.sfreq, rtol=SAME_RATE):
        remedy = "leave it out" if options.resample else "to change the rate, use resample="
        raise ValueError(
            f"it is sampled at {signal.sfreq:.8g} Hz, not sfreq={options.sfreq:.8g}. sfreq is "
            f"for files that do not give a rate; {remedy}."
        )
    return signal


def _open(path: Path, options: Options, sidecars: Sidecars) -> Contents:
    found = format_of(path)
    if path.is_file() and not path.stat().st_size:
        raise ValueError(
            "it is empty, with no rows or records: truncated, or never written. Copy it again."
        )
    try:
        if "defusedxml" in found.needs and find_spec("defusedxml"):
            import_module("defusedxml.ElementTree")  # which MNE 1.10 uses without importing it
        return found.read(path, replace(options, sfreq=options.sfreq or sidecars.sfreq))
    except Exception as error:
        # Which packages MNE needs depends on its version, and it has several ways to say so.
        absent = [name for name in found.needs if find_spec(name) is None]
        if absent and not is_ours(error):
            raise ImportError(
                f"{path}: reading {found.name} files needs {' and '.join(absent)}. "
                f"Run: pip install {' '.join(absent)}"
            ) from error
        raise


def is_ours(error: Exception) -> bool:
    """Tell skeeg's own refusals, which name a cause and a remedy, from failures in a library."""
    trace = error.__traceback__
    while trace and trace.tb_next:
        trace = trace.tb_next
    module = trace.tb_frame.f_globals.get("__name__", "") if trace else ""
    return type(error) is ValueError and module.startswith("skeeg.") and str(error).endswith(".")

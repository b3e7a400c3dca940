"""The Moscow set's ``.eea`` files, also inside the zip files that they are published in."""

import io
import zipfile
from pathlib import Path

import numpy as np

from skeeg._utils.optional import require
from skeeg.io._options import Options
from skeeg.io.formats._signal import Contents
from skeeg.io.tables._decode import decode_text

_EEA_CHANNELS = "F7 F3 F4 F8 T3 C3 Cz C4 T4 T5 P3 Pz P4 T6 O1 O2"
_EEA_SHAPE = 16, 7680


def archive_of(path: Path) -> Path | None:
    """Return the zip file that an ``.eea`` path leads into, if it does."""
    zips = (p for p in path.parents if p.suffix.lower() == ".zip" and p.is_file())
    return next(zips, None) if path.suffix.lower() == ".eea" else None


def read_eea(path: Path, options: Options) -> Contents:
    """Read one column that holds a minute of each of 16 channels in turn."""
    if archive := archive_of(path):
        with zipfile.ZipFile(archive) as members:
            content = members.read(path.relative_to(archive).as_posix())
    else:
        content = path.read_bytes()
    text = decode_text(content, exact=False)
    values = require("pandas", "io").read_csv(io.StringIO(text), header=None, dtype=float)
    # With no header, any other length would shift every channel into its neighbour.
    if values.shape != (np.prod(_EEA_SHAPE), 1):
        raise ValueError(
            f"it is truncated or not an .eea file: it has {values.size} values, not one column "
            "of 16 channels by 7680 samples. Copy the file again."
        )
    data = values.to_numpy().reshape(_EEA_SHAPE)
    return Contents(
        labels=_EEA_CHANNELS.split(),
        sfreq=128.0,
        n_times=data.shape[1],
        read=lambda rows, start, stop: data[rows, start:stop],
    )

"""Plain arrays in MATLAB and NumPy files, with whatever lies beside them."""

import math
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from skeeg.io._limits import check_claim
from skeeg.io._options import Options
from skeeg.io.formats._eeglab import read_eeglab
from skeeg.io.formats._files import head
from skeeg.io.formats._matlab import list_variables, load_variables
from skeeg.io.formats._signal import Contents
from skeeg.io.formats._variables import from_variables

_EEGLAB_FIELDS = {"nbchan", "pnts", "srate", "chanlocs", "data"}


def read_mat(path: Path, options: Options) -> Contents:
    classes = list_variables(path)
    variables = load_variables(path, [name for name in classes if classes[name] != "sparse"])
    dataset = variables.get("EEG", variables)
    is_eeglab = isinstance(dataset, dict) and dataset.keys() >= _EEGLAB_FIELDS
    if is_eeglab and re.fullmatch(r"(EEG)?\.?(data)?", options.variable or ""):
        return read_eeglab(path, options)  # which knows its events and joins
    return from_variables(dict(_flattened(variables)), options)


def read_npy(path: Path, options: Options) -> Contents:
    with path.open("rb") as file:
        is_plain = _is_plain(file, path.stat().st_size)
    if not is_plain:
        raise ValueError(
            "it holds Python objects, which are never unpickled because that can run code. Save "
            "an array of numbers."
        )
    array = np.asarray(np.load(path, mmap_mode="r"))
    return from_variables({options.variable or "": array}, options)


def read_npz(path: Path, options: Options) -> Contents:
    if head(path, 2) == b"PK" and not zipfile.is_zipfile(path):
        raise ValueError("it is truncated: the archive has no end. Copy it again.")
    arrays = {}
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        check_claim(sum(member.file_size for member in members) / 8, path.stat().st_size)
        for member in members:
            with archive.open(member) as file:
                array = None
                if _is_plain(file, member.file_size):
                    file.seek(0)
                    array = npy.read_array(file, allow_pickle=False)
                arrays[member.filename.removesuffix(".npy")] = array
    return from_variables(arrays, options)


def _is_plain(file: IO[bytes], n_bytes: int) -> bool:
    """Tell an array that holds no Python objects, and refuse one that is truncated."""
    short = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if short else npy.read_array_header_2_0)(file)
    if dtype.hasobject:
        return False
    if (promised := file.tell() + math.prod(shape) * max(dtype.itemsize, 1)) > n_bytes:
        raise ValueError(
            f"it is truncated: an array of shape {shape} takes {promised} bytes, and there are "
            f"{n_bytes}. Copy it again."
        )
    return True


def _flattened(variables: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Name the fields of structures as MATLAB does: ``outer.inner``."""
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value

"""The variables of MATLAB files, of version 7.3 and before."""

import math
import struct
from pathlib import Path
from typing import Any

from scipy.io import whosmat

from skeeg._utils.optional import require
from skeeg.io._limits import check_claim
from skeeg.io.formats._files import check_length, head

_HEADER_BYTES = 128


def list_variables(path: Path) -> dict[str, str]:
    """Return the class of each variable, once the file is known to hold what it claims."""
    start = head(path, _HEADER_BYTES)
    if start.startswith(b"MATLAB"):
        check_length(path, _HEADER_BYTES)
    if start[124:] in (b"\0\2IM", b"\2\0MI"):
        classes, n_values = _list_hdf5(path)
    else:
        if start[126:] in (b"IM", b"MI"):
            _check_elements(path, "<" if start[126:] == b"IM" else ">")
        with path.open("rb") as file:
            listed = whosmat(file)
        classes = {name: kind for name, _, kind in listed}
        n_values = sum(math.prod(shape) for _, shape, kind in listed if kind != "sparse")
    check_claim(n_values, path.stat().st_size)
    return classes


def load_variables(path: Path, names: list[str]) -> dict[str, Any]:
    """Return variables as arrays, lists and dicts, with MATLAB's order of axes."""
    if not names:
        return {}
    found = require("pymatreader", "io").read_mat(str(path), variable_names=names)
    return {name: found[name] for name in names if name in found}


def _check_elements(path: Path, order: str) -> None:
    position = _HEADER_BYTES
    with path.open("rb") as file:
        while file.seek(position) and len(tag := file.read(8)) == 8 and any(tag):
            position += 8 + struct.unpack(f"{order}II", tag)[1]
    check_length(path, position)


def _list_hdf5(path: Path) -> tuple[dict[str, str], int]:
    h5py, sizes = require("h5py", "io"), list[int]()

    def count(name: str, item: Any) -> None:
        sizes.append(getattr(item, "size", 0) or 0)

    try:
        with h5py.File(path, "r") as file:
            file.visititems(count)
            kinds = {name: file[name].attrs.get("MATLAB_class", b"") for name in file}
    except OSError as error:
        if "truncated file" not in str(error):
            raise
        raise ValueError("it is truncated. Copy or export it again.") from error
    classes = {
        n: k.decode() if isinstance(k, bytes) else k for n, k in kinds.items() if n[0] != "#"
    }
    return classes, sum(sizes)

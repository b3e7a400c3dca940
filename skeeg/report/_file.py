"""The report's file: refused before the work if it cannot be written, and never left half done."""

import os
import shutil
import tempfile
import uuid
from pathlib import Path
from typing import Any

from skeeg._utils.optional import require


def check_page(path: Any, title: Any) -> Path:
    """Refuse a page that could not be written, and return where it goes."""
    target = check_path(path)
    if not isinstance(title, str | None):
        raise ValueError(f"title must be text, not {title!r}.")
    for module in ("jinja2", "matplotlib"):
        require(module, "plot")
    return target


def check_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise ValueError(
            f"path must be a file name such as 'report.html', not a {type(path).__name__}. "
            "The order is study_report(model, cohort, path)."
        )
    target = Path(path).expanduser().absolute()
    if target.is_dir():
        raise IsADirectoryError(f"{target} is a folder. Name a file in it, such as report.html.")
    if target.suffix.lower() not in (".html", ".htm"):  # a slip must not overwrite a recording
        raise ValueError(f"The report is a web page, so {target.name!r} must end in .html.")
    real = target.resolve()
    if not real.parent.is_dir():
        raise FileNotFoundError(f"There is no folder {real.parent} for the report. Make it first.")
    try:
        tempfile.TemporaryFile(dir=real.parent).close()
        real.stat()
    except FileNotFoundError:
        return target
    except OSError as error:
        raise type(error)(f"Cannot write {target}: {error.strerror}. Name another.") from None
    if not (real.is_file() and os.access(real, os.W_OK)):
        raise PermissionError(f"{target} exists and may not be replaced. Name another file.")
    return target


def write_whole(target: Path, text: str) -> None:
    real = target.resolve()  # so that a link keeps pointing at the report
    draft = real.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(text.encode(errors="backslashreplace"))  # a file name may be no Unicode
            file.flush()
            os.fsync(file.fileno())
        if real.exists():
            shutil.copymode(real, draft)
        draft.replace(real)
    finally:
        draft.unlink(missing_ok=True)

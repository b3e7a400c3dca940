"""Small copies, for the docs, of the pictures and pages that a script has saved."""

import os
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

DOCS = Path(__file__).resolve().parents[1]
WIDEST = 1400  # pixels
WINDOWS = {"study_report": "1100,580"}  # the README shows this one, and has little room


def photograph(page: Path) -> None:
    """Save the top of an HTML page beside it, as Chromium shows it."""
    with TemporaryDirectory() as profile:
        command = ["chromium", "--headless", "--hide-scrollbars", "--disable-background-networking"]
        if hasattr(os, "geteuid") and os.geteuid() == 0:
            command += ["--no-sandbox"]  # root cannot have one
        size = WINDOWS.get(page.stem, "1000,1100")
        command += [f"--user-data-dir={profile}", f"--window-size={size}"]
        command += [f"--screenshot={page.with_suffix('.png')}", page.as_uri()]
        subprocess.run(command, check=True, capture_output=True, timeout=120)


def keep_pictures(folder: Path) -> list[str]:
    """Copy a folder's pictures to docs/images with 256 colours, and return their names."""
    for page in folder.glob("*.html"):
        photograph(page)
    paths = sorted(folder.glob("*.png"))
    for path in paths:
        with Image.open(path) as original:
            picture = original.convert("RGB")
        picture.thumbnail((WIDEST, 2 * WIDEST), Image.Resampling.LANCZOS)
        picture = picture.quantize(method=Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
        picture.save(DOCS / "images" / path.name, optimize=True)
    return [path.name for path in paths]

"""Headers that are written as ``[Section]`` and ``key=value`` lines."""

import codecs
from collections import defaultdict
from pathlib import Path

from skeeg.io._options import Options
from skeeg.io.formats._legacy_text import decode_all


def read_sections(path: Path, options: Options | None = None) -> dict[str, list[str]]:
    """Return the lines of each section, under its name in lower case. Nothing is refused."""
    content = path.read_bytes()
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):  # Notepad's "Unicode"
        content = content.decode("utf-16", errors="replace").encode()
    lines = content.removeprefix(codecs.BOM_UTF8).splitlines()
    sections, name = defaultdict[str, list[str]](list), ""
    for line in map(str.strip, decode_all(lines, options)):
        if line.startswith("[") and line.endswith("]"):
            name = line[1:-1].casefold()
        elif line and not line.startswith(";"):
            sections[name].append(line)
    return sections


def settings(lines: list[str]) -> dict[str, str]:
    """Return a section's values, under their keys in lower case."""
    pairs = (line.partition("=") for line in lines)
    return {key.strip().casefold(): value.strip() for key, equals, value in pairs if equals}


def number(values: dict[str, str], key: str, default: float | None = None) -> float:
    """Return a value that the samples depend on."""
    text = values.get(key.casefold(), "")
    if not text and default is not None:
        return default
    try:
        if abs(value := float(text.replace(",", "."))) < 1e30:
            return value
    except ValueError:
        pass
    raise ValueError(f"its header gives {text!r} as {key}, which must be a number. Correct it.")


def write_sections(sections: dict[str, dict[str, object]], first_line: str = "") -> bytes:
    """Compose a header."""
    lines = [first_line]
    for name, values in sections.items():
        lines += [f"[{name}]", *(f"{key}={value}" for key, value in values.items())]
    return "\n".join([*lines, ""]).encode()

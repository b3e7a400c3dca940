"""Text as editors and spreadsheets save it."""

import codecs
import re
import unicodedata
from pathlib import Path

from skeeg.io._messages import warn
from skeeg.io.tables._code_pages import guess_code_page

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # begins with UTF-16's mark, so it comes first
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([ ',.])\d{3}(?:\1\d{3})*((?!\1)[.,]\d+)?")
DELIMITERS = "\t;,|"


def read_text(path: Path, *, exact: bool) -> str:
    """Decode a file: see `decode_text`."""
    return decode_text(path.read_bytes(), exact=exact)


def decode_text(content: bytes, *, exact: bool) -> str:
    """Decode text, with newlines as ``\\n``. If ``exact``, object to a doubtful code page."""
    text = _decode(content, exact)
    if "\0" in text:
        raise ValueError("it is not a text file. Save it as CSV, or give it its real extension.")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def tidy(cell: str) -> str:
    """Remove the differences between two cells that cannot be seen."""
    if cell.isascii():
        return cell.replace("\x1a", "").strip()
    return unicodedata.normalize("NFC", cell).translate(_INVISIBLE).replace("\xa0", " ").strip()


def folded(name: str) -> str:
    """Remove differences of case, of spacing, and of how a letter or its accent is stored."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def plain_number(cell: str) -> str:
    """Remove typographic signs and digits, and grouping that cannot be a decimal mark."""
    cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-")
    grouped = _GROUPED.fullmatch(cell)
    if grouped and (grouped[1] in " '" or grouped[2]):
        return cell.replace(grouped[1], "")
    return cell


def _decode(content: bytes, exact: bool) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            try:
                return content.decode(encoding)
            except UnicodeDecodeError as error:
                raise ValueError(
                    f"it begins as {encoding.upper()}, but byte {error.start} is not. Copy it "
                    "again, or save it as UTF-8."
                ) from error
    head = content[:400]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(head) / 4:
            return content.decode(encoding, errors="replace")
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError as error:
        mended = content.decode("utf-8", errors="replace")
        # Mostly valid UTF-8 does not arise by chance: this is a damaged file, not a code page.
        if len(re.findall(r"[^\0-\x7f\ufffd]", mended)) > mended.count("\ufffd"):
            if not exact:
                return mended
            line = content.count(b"\n", 0, error.start) + 1
            raise ValueError(
                f"line {line} is not UTF-8, as the rest is. Retype it, and save the file as UTF-8."
            ) from error
        return content.decode(_code_page(content, exact), errors="replace")


def _code_page(content: bytes, exact: bool) -> str:
    encoding, word, possible = guess_code_page(content)
    if exact and word:
        line = len(re.findall(rb"\r\n?|\n", content[: content.index(word)])) + 1
        reading = f"line {line} has {word.decode(encoding, errors='replace')!r} in {encoding}"
        remedy = "save the file as UTF-8 (in Excel, CSV UTF-8) or as .xlsx"
        if not possible:
            raise ValueError(f"its encoding is ambiguous: {reading}. To settle it, {remedy}.")
        warn(f"The table's encoding is a guess: {reading}. If that is wrong, {remedy}.")
    return encoding

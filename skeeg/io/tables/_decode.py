"""Text as editors and spreadsheets save it."""

import codecs
import re
import unicodedata
from pathlib import Path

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
    """Decode a file, with newlines as ``\\n``. If ``exact``, refuse a doubtful code page."""
    text = _decode(path.read_bytes(), exact)
    if "\0" in text:
        raise ValueError("it is not a text file. Save it as CSV, or give it its real extension.")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def tidy(cell: str) -> str:
    """Remove the differences between two cells that cannot be seen."""
    return unicodedata.normalize("NFC", cell).translate(_INVISIBLE).replace("\xa0", " ").strip()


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
            return content.decode(encoding)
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
            raise ValueError(f"line {line} is not UTF-8, as the rest is. Retype it.") from error
        return content.decode(_code_page(content, exact), errors="replace")


def _code_page(content: bytes, exact: bool) -> str:
    """Tell Cyrillic, whose words are all high bytes, from accents among ASCII letters."""
    words = [w for w in re.findall(rb"[A-Za-z\xa8\xb8\xc0-\xff]+", content) if not w.isascii()]
    russian = [w.decode("cp1251") for w in words if re.search(rb"[\x80-\xff]{3}", w)]
    accented = [w for w in words if re.search(rb"[A-Za-z]", w)]
    # Other scripts give runs of high bytes too, but in a jumble of cases.
    plausible = sum(w.islower() or w.isupper() or w.istitle() for w in russian)
    if len(russian) > len(accented) and plausible >= 0.8 * len(russian):
        return "cp1251"
    if not exact or not words or (accented and not russian):
        return "cp1252"
    word = words[0]
    line = content.count(b"\n", 0, content.index(word)) + 1
    raise ValueError(
        f"its encoding is ambiguous: line {line} has {word.decode('cp1251')!r} in cp1251 or "
        f"{word.decode('cp1252')!r} in cp1252. Save it as UTF-8."
    )

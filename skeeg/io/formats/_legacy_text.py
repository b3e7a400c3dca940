"""Labels and annotations in whichever code page the recorder used."""

from collections.abc import Sequence

from skeeg.io._options import Options
from skeeg.io.tables._decode import decode_text

_CODE_PAGES = [
    *("cp1252", "latin-1", "cp1251", "cp1250", "cp1253", "cp1254", "cp1255", "cp1256"),
    *("cp932", "gbk", "big5", "cp949", "cp866", "koi8-r"),
]


def decode_all(texts: Sequence[bytes], options: Options | None) -> list[str]:
    """Decode a file's texts: as UTF-8 where they are, and the rest in one code page.

    A few short words seldom tell their code page. If the options ask for one of them by name, the
    code page is the one in which it is found.
    """
    legacy = [text for text in dict.fromkeys(texts) if not _is_utf8(text)]
    decoded = dict(zip(legacy, _in_one_code_page(legacy, options), strict=True))
    return [decoded[text] if text in decoded else text.decode() for text in texts]


def decode_file(content: bytes, options: Options) -> str:
    """Decode a whole text file, by the same rule."""
    if (wanted := _wanted(options)) and b"\0" not in content and not _is_utf8(content):
        lines = b"\n".join(line for line in content.splitlines() if not line.isascii())
        if code_page := _code_page_with(wanted, [lines]):
            content = content.decode(code_page, errors="replace").encode()
    return decode_text(content, exact=False)


def _wanted(options: Options | None) -> list[str]:
    asked = (options.annotations, options.events, options.channels) if options else ()
    return [name.casefold() for names in asked for name in names or () if not name.isascii()]


def _code_page_with(wanted: list[str], texts: list[bytes]) -> str | None:
    for code_page in _CODE_PAGES if wanted else ():
        found = [text.decode(code_page, errors="replace").casefold() for text in texts]
        if any(name in text for name in wanted for text in found):
            return code_page
    return None


def _is_utf8(text: bytes) -> bool:
    return text.decode(errors="ignore").encode() == text


def _in_one_code_page(texts: list[bytes], options: Options | None) -> list[str]:
    if not texts:
        return []
    if code_page := _code_page_with(_wanted(options), texts):
        return [text.decode(code_page, errors="replace") for text in texts]
    lines = b"\n".join(b" ".join(text.replace(b"\0", b" ").splitlines()) for text in texts)
    # The line before them keeps their first bytes from passing for a byte order mark.
    return decode_text(b" \n" + lines + b"\n ", exact=False).split("\n")[1:-1]

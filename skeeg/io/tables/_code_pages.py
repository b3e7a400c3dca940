"""Which legacy code page a text is in. Nothing marks it, so its words have to show it.

Detectors such as charset-normalizer need running text, and a manifest may have two such words.
"""

import re
from typing import NamedTuple

_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
_SIGNS = "\xa0\xad°±µ§«»\u2013\u2014\u2018\u2019“”„…•€©®™№²³\xd7·"
_RUSSIAN = re.compile("[\u0410-\u044fёЁ]+")
_VOWEL = "[аеёиоуыэюя]"
_CONSONANT = "[бвгджзклмнпрстфхцчшщ]"
# Sequences that Russian does not have, but that other scripts give when they are read as Russian.
_UNRUSSIAN = re.compile(
    rf"^[ьъый](?!\u043e)|(?:{_CONSONANT}|[ьъй])й|(?:{_VOWEL}|[ьъй])[ьъы]|ъ(?![еёюя])|{_VOWEL}{{3}}"
    rf"|{_CONSONANT}{{5}}|^{_CONSONANT}{{3,}}$|[жшчщ][ыяю]|{_CONSONANT}э|[кгх][ыюяь]"
)
_COMMONEST = "оеаинтсрвлк"  # seven in ten letters of Russian
_WESTERN = ("àâæçéèêëîïôœùûü", "äöüßé", "áéíóúüñ", "áâãàçéêíóôõú", "àèéìòù", "åäöæøé")


class Guess(NamedTuple):
    encoding: str
    odd: bytes = b""  # a word that does not fit it
    possible: bool = True  # whether that word could be right all the same


def guess_code_page(content: bytes) -> Guess:
    """Choose between Cyrillic, whose words are all high bytes, and accents among ASCII letters."""
    words = [word for word in dict.fromkeys(_WORD.findall(content)) if not word.isascii()]
    cyrillic = sum(bool(re.search(rb"[\xc0-\xff]{3}", word)) for word in words)
    accented = sum(bool(re.search(rb"[A-Za-z]", word)) for word in words)
    return _as_russian(words) if cyrillic > accented else _as_western(words)


def _pieces(word: bytes, encoding: str) -> list[str]:
    """Decode a word, without the signs round it. Apostrophes, dashes and spaces divide it."""
    pieces = re.split("[\xa0\u2013\u2014\u2019]", word.decode(encoding, errors="replace"))
    return [piece for piece in (p.strip(_SIGNS) for p in pieces) if not piece.isascii()]


def _as_russian(words: list[bytes]) -> Guess:
    pieces = [(piece, word) for word in words for piece in _pieces(word, "cp1251")]
    if broken := [word for piece, word in pieces if not piece.isalpha()]:
        return Guess("cp1251", broken[0], possible=False)
    # Other scripts give runs of high bytes too, but in a jumble of cases.
    jumbled = [word for piece, word in pieces if not _is_cased(piece) and len(piece) > 3]
    if len(jumbled) > len(pieces) / 5:
        return Guess("cp1251", jumbled[0], possible=False)
    # Capitals prove nothing: they may be initials, or the lower case of KOI8.
    plain = [(piece.lower(), word) for piece, word in pieces if not piece.isupper()]
    odd = [w for piece, w in plain if not _RUSSIAN.fullmatch(piece) or _UNRUSSIAN.search(piece)]
    letters = "".join(piece for piece, _ in plain)
    usual = sum(map(letters.count, _COMMONEST)) > len(letters) / 2
    if usual and len(odd) <= len(plain) / 10:
        return Guess("cp1251")
    return Guess("cp1251", (odd or words)[0])


def _as_western(words: list[bytes]) -> Guess:
    accents: set[str] = set()
    odd, among_letters = b"", any(re.search(rb"[A-Za-z]", word) for word in words)
    for word in words:
        pieces = _pieces(word, "cp1252")
        for piece in pieces:
            alone = not re.search("[A-Za-z]", piece) and (len(piece) > 1 or not among_letters)
            if alone or not piece.isalpha() or re.search(r"[^\0-\x7f]{3}", piece):
                return Guess("cp1252", word, possible=False)
            accents.update(letter.lower() for letter in piece if not letter.isascii())
            # Czech or Turkish letters come out as a mixture that no one language has.
            if not _is_cased(piece) or not any(accents <= set(known) for known in _WESTERN):
                odd = odd or word
        # Polish letters come out as signs, and two-byte scripts as runs of them.
        if re.search(rb"[a-z]{2}[\xb3\xb9]|\xb3[a-z]|[\x80-\xbf\xd7]{2}(?<!\xa0.)(?<!\xa0)", word):
            odd = odd or word
    return Guess("cp1252", odd)


def _is_cased(word: str) -> bool:
    return word.islower() or word.isupper() or word.istitle()

"""Split and fold text into words, alike for documents and for queries.

The engine's tokenizer keeps Ubuntu_22.04 and rhel9.4 whole, and the filters
that fold accents are not part of every build, so this is done here.
"""

from collections.abc import Iterator
import functools
import hashlib
import os.path
import re
import unicodedata

from glance_catalog import jsontext

# The engine's whitespace tokenizer cuts at 255 UTF-16 units.
LONGEST_WORD = 100
# A term may have 32,766 bytes, and a character up to four.
LONGEST_WHOLE = 4096

# Scripts written without spaces: each character is a word.
_UNSPACED = "\u0e00-\u0eff\u3040-\u30ff\u3400-\u9fff\U00020000-\U0002ffff"
_WORD = re.compile(rf"\d+|[^\W\d_{_UNSPACED}]+|[{_UNSPACED}]")
_ASCII_WORD = re.compile(r"[0-9]+|[a-z]+")
_TERM = re.compile(r"\w+(?:[.']\w+)*")

# Letters that Unicode does not take apart into a base and an accent.
_PLAIN = {"ø": "o", "đ": "d", "ł": "l", "ı": "i", "æ": "ae", "œ": "oe"}


@functools.lru_cache(maxsize=8192)
def _fold_character(character: str) -> str:
    parts = unicodedata.normalize("NFKD", character).casefold()
    folded = "".join(
        _PLAIN.get(part, part)
        for part in unicodedata.normalize("NFKD", parts)
        if not unicodedata.category(part).startswith("M")
    )
    # A few stand for whole phrases, and would make a document ten times
    # the size of its resource.
    return folded if len(folded.encode(errors="replace")) <= 9 else character


def fold(text: str) -> str:
    """Return text without case or accents."""
    if text.isascii():
        return text.lower()
    return "".join(map(_fold_character, text))


def split(text: str) -> list[str]:
    """Return the folded runs of letters and of digits."""
    if text.isascii() and len(text) <= LONGEST_WORD:
        return _ASCII_WORD.findall(text.lower())
    return [word[:LONGEST_WORD] for word in _WORD.findall(fold(text))]


def is_unspaced(character: str) -> bool:
    """Tell whether a character is a word by itself, as in Chinese."""
    return bool(re.fullmatch(f"[{_UNSPACED}]", character))


def terms(text: str) -> list[list[str]]:
    """Return the words, keeping together those of 22.04, x86_64 or rhel9."""
    return [
        found for term in _TERM.findall(fold(text)) if (found := split(term))
    ]


def locate(text: str) -> Iterator[tuple[str, int, int]]:
    """Yield each word with where it starts and ends in the text."""
    origins: range | list[int] = range(len(text))
    if not text.isascii():
        origins = [
            at for at, each in enumerate(text) for _ in _fold_character(each)
        ]
    for match in _WORD.finditer(fold(text)):
        start, end = origins[match.start()], origins[match.end() - 1] + 1
        yield match[0][:LONGEST_WORD], start, end


def whole(text: str) -> str:
    """Return the one term that stands for a value, however long it is."""
    if not text.isascii():
        text = jsontext.SURROGATE.sub("\ufffd", text)
    if len(text) <= LONGEST_WHOLE:
        return text
    digest = hashlib.sha256(text.encode()).hexdigest()[:16]
    return f"{text[:LONGEST_WHOLE]}\u2026{digest}"


def distance(one: str, other: str, most: int = 2) -> int:
    """Count the edits between two words; swapping neighbours is one.

    More than ``most`` count as one more, which makes long words cheap.
    """
    if one == other:
        return 0
    if not most or abs(len(one) - len(other)) > most:
        return most + 1
    same = len(os.path.commonprefix([one, other]))
    one, other = one[same:], other[same:]
    rests = [(one[1:], other[1:]), (one[1:], other), (one, other[1:])]
    if one[:2] == other[1::-1]:
        rests.append((one[2:], other[2:]))
    return 1 + min(distance(*rest, most - 1) for rest in rests)

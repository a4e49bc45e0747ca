"""Check users' regular expressions, and write patterns for the engine.

An expression is written anew from what was understood of it, in the syntax
that Lucene and RE2 share, so the engine cannot read it in another way.
"""

from collections.abc import Callable
import fnmatch
import functools
import re
import string

from glance_catalog.resources import words
from glance_catalog.search.parsing import limits
from glance_catalog.search.parsing import parts

_TOKEN = re.compile(
    r"""(?P<set>\[\^?(?:\\.|[^\\\]])+\])
    |(?P<repeat>[?*+]|\{[0-9]{1,4}(?:,[0-9]{0,4})?\})
    |(?P<quoted>"[^"]*")
    |(?P<escape>\\.)
    |(?P<other>.)""",
    re.VERBOSE | re.DOTALL,
)
_SET_ITEM = re.compile(r"(\\[dsw])|(\\?.)(?:-(\\?.))?", re.DOTALL)
_CLASSES = {"d": "0-9", "s": " \t\n\r", "w": r"0-9A-Za-z\_"}
_WILDCARD = re.compile(r"\\(.)|(.)", re.DOTALL)


def literal(text: str) -> str:
    return "".join(f"\\{c}" if c in string.punctuation else c for c in text)


def regexp(where: str, pattern: str) -> str:
    """Return a user's expression for the engine, or raise BadRequest."""
    try:
        written, size = _rewrite(pattern)
    except ValueError as error:
        wanted = f"a regular expression ({error})"
        raise parts.invalid(where, pattern, wanted) from None
    # Lucene writes repeats out before any of its own limits applies.
    if size > limits.REGEXP_SIZE:
        raise parts.over_limit(f"repeats in {where}", limits.REGEXP_SIZE)
    return fitting(where, written)


def fitting(where: str, written: str) -> str:
    """Refuse an expression that the engine would, but say why."""
    if len(written) > limits.REGEXP_SIZE:
        what = f"characters in {where}, once written out for the engine"
        raise parts.over_limit(what, limits.REGEXP_SIZE)
    return written


def _rewrite(pattern: str) -> tuple[str, int]:
    # For each open group, its pieces as (text, size).
    groups: list[list[tuple[str, int]]] = [[]]
    for token in _TOKEN.finditer(pattern):
        text, pieces = token[0], groups[-1]
        if text == "(":
            groups.append([])
        elif text == ")":
            if len(groups) == 1:
                raise ValueError("a ) has no (")
            inner, size = _join(groups.pop())
            groups[-1].append((f"({inner})", size))
        elif token["repeat"]:
            if not pieces or pieces[-1][0] == "|":
                raise ValueError(f"{text} repeats nothing")
            inner, size = pieces.pop()
            pieces.append((f"({inner}{text})", size * _copies(text)))
        else:
            pieces.append((_atom(token), len(token["quoted"] or ".")))
    if len(groups) > 1:
        raise ValueError("a ( has no )")
    return _join(groups[0])


def _join(pieces: list[tuple[str, int]]) -> tuple[str, int]:
    written = ""
    before = "|"
    for text, _ in [*pieces, ("|", 0)]:
        written += "()|" if text == before == "|" else text
        before = text
    return written[:-1], sum(size for _, size in pieces) or 1


def _copies(repeat: str) -> int:
    if repeat[0] != "{":
        return 2 if repeat == "+" else 1
    bounds = [int(bound) for bound in repeat[1:-1].split(",") if bound]
    if bounds != sorted(bounds):
        raise ValueError(f"{repeat} is backwards")
    return bounds[-1] + 1


def _atom(token: re.Match[str]) -> str:
    text = token[0]
    if token["set"]:
        negated = text.startswith("[^") and len(text) > 3
        return f"[{'^' * negated}{_set(text[1 + negated : -1])}]"
    if token["quoted"]:
        return f"({literal(text[1:-1])})"
    if token["escape"]:
        if members := _CLASSES.get(text[1].lower()):
            return f"[{'^' * text[1].isupper()}{members}]"
        return _character(text)
    if text in '[{"\\':
        raise ValueError(f"a {text} is not closed")
    return text if text in ".|" else literal(text)


def _set(items: str) -> str:
    written = ""
    for named, first, last in _SET_ITEM.findall(items):
        if last and last[-1] < first[-1]:
            raise ValueError("a range is backwards")
        written += _CLASSES[named[1]] if named else _character(first)
        written += f"-{_character(last)}" if last else ""
    return written


def _character(text: str) -> str:
    if len(text) == 2 and text[1] in string.ascii_letters + string.digits:
        raise ValueError(f"{text} is not known")
    return literal(text[-1])


def wildcard_as_regexp(pattern: str) -> str:
    return "".join(
        {"*": ".*", "?": "."}.get(plain) or literal(escaped or plain)
        for escaped, plain in _WILDCARD.findall(pattern)
    )


def escape_wildcards(text: str) -> str:
    return re.sub(r"[*?\\]", r"\\\g<0>", text)


def glob(pattern: str) -> Callable[[str], object]:
    """Return a test of field names, in which only * is special."""
    plain = re.sub(r"[\[?]", r"[\g<0>]", pattern)
    return re.compile(fnmatch.translate(plain)).match


@functools.cache
def _spellings() -> dict[str, str]:
    found: dict[str, str] = {}
    # Latin, Greek and Cyrillic letters.
    for letter in map(chr, [*range(0x41, 0x530), *range(0x1E00, 0x1F00)]):
        if letter.isalpha():
            plain = words.fold(letter)
            found[plain] = found.get(plain, "") + letter
    return found


def starting_with(text: str) -> str:
    """Return an expression for a prefix of up to 100 characters, in any case.

    The engine takes 1,000 characters, so only the first may differ in accents.
    """
    sets = [
        (at < 7 and _spellings().get(words.fold(each)))
        or literal("".join(sorted({each, each.swapcase()[0]})))
        for at, each in enumerate(text)
    ]
    return "".join(f"[{members}]" for members in sets) + ".*"

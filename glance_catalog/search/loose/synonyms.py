"""The other names of things, from the shipped file and the operator's.

Nothing here is learned from the index, which holds every tenant's words.
"""

from collections.abc import Iterable, Iterator, Sequence
import functools
import pathlib
import re

from oslo_log import log as logging

from glance_catalog import conf
from glance_catalog.search.loose import text as texts

LOG = logging.getLogger(__name__)

#: On the right of =>, it says that the left may be missing from an image.
ANYTHING = "*"
#: The most tokens in one name.
LONGEST = 5

_SHIPPED = pathlib.Path(__file__).with_name("synonyms.txt")
#: Characters to type before a name is guessed, and the most names guessed.
_SHORTEST_START, _MOST_GUESSES = 3, 4


class Synonyms:
    """Names are looked up by their tokens, joined: red hat is redhat."""

    def __init__(self) -> None:
        self._others: dict[str, list[str]] = {}
        #: The words that are names by themselves, and so no misspellings.
        self.words: set[str] = set()
        #: The words that an image need not have.
        self.optional: set[str] = set()

    def add(self, line: str) -> None:
        """Take in one line of a file, or raise ValueError."""
        if not (line := line.partition("#")[0].strip()):
            return
        left, arrow, right = line.partition("=>")
        names = _names(left)
        if right.strip() == ANYTHING:
            if not all(name.isalpha() for name in names):
                raise ValueError(f"only single words can have => {ANYTHING}")
            self.optional.update(map(_key, names))
            return
        others = _names(right) if arrow else names
        for name in names:
            known = self._others.setdefault(_key(name), [])
            known += [each for each in others if each not in known]
        self.words.update(_key(n) for n in (*names, *others) if n.isalpha())

    def of(self, row: Sequence[texts.Token]) -> list[str]:
        """Return the other names of what some neighbouring tokens name."""
        typed = "".join(token.text for token in row)
        keys = [typed, *self._releases.get(typed, ())]
        # A number is never guessed: debian 1 is not yet Debian 12.
        is_version = row[-1].is_number and (
            len(row) < 2 or row[-2].end < row[-1].start
        )
        if row[-1].is_open and not is_version and typed not in self.words:
            keys += self._guesses(typed)
        same = " ".join(token.text for token in row)
        found = (name for key in keys for name in self._others.get(key, ()))
        return [name for name in dict.fromkeys(found) if name != same]

    def product(
        self, row: Sequence[texts.Token], at: int
    ) -> Sequence[texts.Token]:
        """Return the known name that a token of a row belongs to, if any.

        That of 2025 in windows server 2025 is windows, and that of server in
        ubuntu 22.04 lts server is ubuntu.
        """
        for end in range(at, max(at - LONGEST, 0), -1):
            last = row[end - 1]
            if last.text in self.words:
                return [last]
            for start in range(max(end - LONGEST, 0), end - 1):
                name = row[start:end]
                if all(token.is_word for token in name) and (
                    "".join(token.text for token in name) in self._others
                ):
                    return name[:1] if name[0].text in self.words else name
            if not (
                last.text in self.optional
                or texts.marks_version(row, end - 1)
                or (last.is_number and row[at].is_word)
            ):
                break
        return []

    def other_releases(self, product: str, version: str) -> list[str]:
        """Return the one-word names of the releases that do not begin so."""
        return [
            name
            for key in sorted(self._versioned)
            if (rest := key.removeprefix(product))[:1].isdigit()
            and not rest.startswith(version)
            for name in self._others.get(key, ())
            if name.isalpha()
        ]

    def completions(self, start: str) -> list[str]:
        """Return the known words that begin with some letters."""
        return sorted(w for w in self.words if w.startswith(start))

    def _guesses(self, start: str) -> list[str]:
        if len(start) < _SHORTEST_START:
            return []
        # The rest is a word's, or the digits of amd64; never a version.
        keys = [
            key
            for key in self._others
            if key.startswith(start) and key not in self._versioned
        ]
        return sorted(keys, key=len)[:_MOST_GUESSES]

    @functools.cached_property
    def _versioned(self) -> set[str]:
        names = (name for each in self._others.values() for name in each)
        return {_key(name) for name in names if release(name)}

    @functools.cached_property
    def _releases(self) -> dict[str, list[str]]:
        """The keys of ubuntu 22.04, under ubuntu22 and ubuntu2204."""
        found: dict[str, list[str]] = {}
        for key in sorted(self._versioned):
            if "." in key:
                for short in (key.partition(".")[0], key.replace(".", "")):
                    found.setdefault(short, []).append(key)
        return found


def release(name: str) -> tuple[str, str] | None:
    """Return the product and the version of a name like ubuntu 22.04."""
    product, _, version = name.rpartition(" ")
    if product and version.replace(".", "").isdigit():
        return product, version
    return None


def _key(name: str) -> str:
    return "".join(token.text for token in texts.tokens(name))


def _names(listed: str) -> list[str]:
    # Spreadsheets write semicolons, quotes and empty cells.
    cells = re.split("[,;]", listed.lower().replace('"', " "))
    names = [" ".join(cell.split()) for cell in cells if cell.strip()]
    if not names:
        raise ValueError("a name is missing")
    for name in names:
        if "=>" in name:
            raise ValueError("it has => twice")
        if not 1 <= len(list(texts.tokens(name))) <= LONGEST:
            raise ValueError(
                f"{name!r} must have from 1 to {LONGEST} words or numbers"
            )
    return names


def read(paths: Iterable[pathlib.Path]) -> Synonyms:
    """Return what the files say. What cannot be read is logged."""
    found = Synonyms()
    for path in paths:
        for number, line in enumerate(_lines(path), 1):
            try:
                found.add(line.decode("utf-8-sig"))
            except ValueError as error:
                LOG.error("Line %d of %s is ignored: %s", number, path, error)
    return found


def _lines(path: pathlib.Path) -> Iterator[bytes]:
    try:
        content = path.read_bytes()
    except OSError as error:
        LOG.error("The synonyms in %s are ignored: %s", path, error)
        return
    if b"\0" in content:
        LOG.error("The synonyms in %s are ignored: it is not UTF-8", path)
    else:
        yield from content.splitlines()


@functools.cache
def _with(operators: str | None) -> Synonyms:
    return read([_SHIPPED, *([pathlib.Path(operators)] if operators else [])])


def get() -> Synonyms:
    """Return the synonyms of this cloud; each process reads them once."""
    return _with(conf.CONF.catalog.search_synonyms_file)

"""_source and fields: which parts of a hit to return."""

from collections.abc import Callable, Sequence
import dataclasses
import functools
from typing import Any

from glance_catalog.resources import scalars
from glance_catalog.resources import view
from glance_catalog.search.parsing import parts
from glance_catalog.search.parsing import patterns

_Test = Callable[[str], bool]


@dataclasses.dataclass(frozen=True)
class SourceFilter:
    names: Sequence[str]
    includes: _Test | None
    excludes: _Test | None

    def apply(self, shown: view.Shown) -> dict[str, Any]:
        if not (self.includes or self.excludes):
            return shown.document
        named = {name.partition(".")[0] for name in self.names}
        document = shown.document | {
            key: value
            for key, value in shown.on_request().items()
            if key in named
        }
        return self._object(document, "", not self.includes)

    def _object(
        self, values: dict[str, Any], prefix: str, included: bool
    ) -> dict[str, Any]:
        found = {}
        for key, value in values.items():
            path = prefix + key
            if self.excludes and self.excludes(path):
                continue
            wanted = included or bool(self.includes and self.includes(path))
            if wanted and not self.excludes:
                found[key] = value
            elif (kept := self._value(value, path, wanted)) or wanted:
                found[key] = kept
        return found

    def _value(self, value: Any, path: str, included: bool) -> Any:
        if isinstance(value, dict):
            return self._object(value, f"{path}.", included)
        if isinstance(value, list):
            kept = [self._value(item, path, included) for item in value]
            return kept if included else [item for item in kept if item]
        return value if included else None


def read(body: parts.Part) -> SourceFilter | None:
    """Return None if hits are to have no _source."""
    key = body.either("_source", "fields")
    given = body.get(key)
    includes: list[str] = []
    excludes: list[str] = []
    if isinstance(given, dict):
        keys = ("includes", "include", "excludes", "exclude")
        part = parts.Part(key, given, keys)
        includes = part.names(part.either(*keys[:2]))
        excludes = part.names(part.either(*keys[2:]))
    elif (wanted := scalars.boolean(given)) is None:
        read_names = body.split_names if isinstance(given, str) else body.names
        includes = read_names(key)
    elif not wanted:
        return None
    return SourceFilter(includes, _any_of(includes), _any_of(excludes))


def _any_of(names: Sequence[str]) -> _Test | None:
    tests = [patterns.glob(name) for name in names]

    # Thousands of hits have the same few fields.
    @functools.cache
    def matches(path: str) -> bool:
        return any(test(path) for test in tests)

    return matches if tests else None

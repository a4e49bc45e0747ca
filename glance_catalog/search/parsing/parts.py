"""Read the parts of a request, and name the part that is wrong."""

from collections.abc import Collection, Iterable
from typing import Any, TypeVar

from glance_catalog import error_codes
from glance_catalog import errors
from glance_catalog import jsontext
from glance_catalog.resources import scalars
from glance_catalog.search.parsing import limits

_T = TypeVar("_T")


def invalid(where: str, value: Any, wanted: str) -> errors.BadRequest:
    return errors.BadRequest(
        f"{where} is {errors.quote(value)}, but must be {wanted}.",
        code=error_codes.QUERY_INVALID,
    )


def unsupported(
    where: str, name: Any, known: Iterable[str]
) -> errors.BadRequest:
    return errors.BadRequest(
        f"{errors.quote(name)} is not supported in {where}. "
        f"It takes: {', '.join(sorted(known)) or 'nothing'}.",
        code=error_codes.QUERY_UNSUPPORTED,
    )


def over_limit(what: str, limit: float) -> errors.BadRequest:
    return errors.BadRequest(
        f"The request has too many {what}: the limit is {limit:,.0f}.",
        code=error_codes.QUERY_OVER_LIMIT,
    )


def check_json(body: Any) -> None:
    """Refuse what JSON parsers let through but nothing here can hold."""
    try:
        for value in jsontext.walk(body, limits.JSON_DEPTH):
            if jsontext.has_surrogate(value):
                raise invalid("A string", value, "valid Unicode")
            if isinstance(value, int | float) and not abs(value) < 1e300:
                raise invalid("A number", "too large", "below 1e300")
    except jsontext.TooDeep:
        raise over_limit("levels of JSON", limits.JSON_DEPTH) from None


def single(where: str, value: Any, what: str) -> tuple[str, Any]:
    """Return the only key of an object, and its value."""
    if not isinstance(value, dict):
        raise invalid(where, value, f"an object with one {what}")
    if len(value) != 1:
        keys = ", ".join(errors.quote(key) for key in list(value)[:5])
        raise errors.BadRequest(
            f"{where} must have exactly one {what}, but has {keys or 'none'}.",
            code=error_codes.QUERY_INVALID,
        )
    return next(iter(value.items()))


def text(where: str, value: Any, longest: int = limits.TEXT) -> str:
    found = scalars.text(value)
    if found is None or len(found) > longest:
        raise invalid(where, value, f"text of at most {longest} characters")
    return found


def field_name(where: str, value: Any) -> str:
    if not (isinstance(value, str) and len(value) <= limits.PATTERN):
        wanted = f"a name of at most {limits.PATTERN} characters"
        raise invalid(where, value, wanted)
    return value


def listed(value: Any) -> list[Any]:
    """Return a list, given one, its only item or null."""
    if value is None:
        return []
    return value if isinstance(value, list) else [value]


class Part:
    """An object in a request. A key that is null counts as absent."""

    def __init__(self, where: str, value: Any, keys: Collection[str]) -> None:
        if not isinstance(value, dict):
            raise invalid(where or "The body", value, "an object")
        for key in value:
            if key not in keys:
                raise unsupported(where or "the request", key, keys)
        self.where = where
        self.values = value

    def at(self, key: str) -> str:
        return f"{self.where}.{key}" if self.where else key

    def get(self, key: str) -> Any:
        return self.values.get(key)

    def has(self, key: str) -> bool:
        return self.values.get(key) is not None

    def required(self, key: str) -> Any:
        if not self.has(key):
            raise errors.BadRequest(
                f"{self.at(key)} is missing.", code=error_codes.QUERY_INVALID
            )
        return self.values[key]

    def either(self, *keys: str) -> str:
        """Return the one in use among several spellings of a key."""
        given = [key for key in keys if self.has(key)]
        if len(given) > 1:
            raise errors.BadRequest(
                f"Give {self.at(given[0])} or {self.at(given[1])}, not both.",
                code=error_codes.QUERY_INVALID,
            )
        return given[0] if given else keys[0]

    def text(self, key: str, longest: int = limits.TEXT) -> str:
        return text(self.at(key), self.required(key), longest)

    def field(self, key: str = "field") -> str:
        return field_name(self.at(key), self.required(key))

    def names(self, key: str) -> list[str]:
        names = listed(self.get(key))
        if len(names) > limits.NAMES:
            raise over_limit(f"names in {self.at(key)}", limits.NAMES)
        return [field_name(self.at(key), name) for name in names]

    def split_names(self, key: str) -> list[str]:
        """Return the names in a string or a list, either with commas."""
        names = []
        for given in listed(self.get(key)):
            pieces = given.split(",") if isinstance(given, str) else [given]
            names += [field_name(self.at(key), p).strip() for p in pieces]
            if len(names) > limits.NAMES:
                raise over_limit(f"names in {self.at(key)}", limits.NAMES)
        return [name for name in names if name]

    def boolean(self, key: str, default: bool) -> bool:
        if not self.has(key):
            return default
        if (found := scalars.boolean(self.get(key))) is None:
            raise invalid(self.at(key), self.get(key), "true or false")
        return found

    def integer(self, key: str, default: int, low: int, high: int) -> int:
        if not self.has(key):
            return default
        found = scalars.integer(self.get(key))
        if found is None or not low <= found <= high:
            wanted = f"a whole number from {low} to {high}"
            raise invalid(self.at(key), self.get(key), wanted)
        return found

    def number(
        self, key: str, default: float, low: float, high: float
    ) -> float:
        if not self.has(key):
            return default
        found = scalars.double(self.get(key))
        if found is None or not low <= found <= high:
            wanted = f"a number from {low:g} to {high:g}"
            raise invalid(self.at(key), self.get(key), wanted)
        return found

    def choice(
        self, key: str, default: _T, known: Collection[str]
    ) -> str | _T:
        if not self.has(key):
            return default
        value = self.get(key)
        if not (isinstance(value, str) and value.lower() in known):
            raise invalid(self.at(key), value, f"one of {', '.join(known)}")
        return value.lower()

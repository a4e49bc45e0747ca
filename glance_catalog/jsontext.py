"""Encodes, decodes and walks JSON, at orjson's speed without its limits."""

from collections.abc import Iterator
import json
import re
from typing import Any

import orjson

#: A JSON object.
Json = dict[str, Any]

SURROGATE = re.compile("[\ud800-\udfff]")


class TooDeep(ValueError):
    pass


def encode(data: object, *, sort_keys: bool = False) -> bytes:
    """Stored digests are made from this, so its bytes must never change."""
    option = orjson.OPT_SORT_KEYS if sort_keys else None
    try:
        return orjson.dumps(data, option=option)
    except orjson.JSONEncodeError:
        # Lone surrogates, integers past 64 bits, keys that are not strings.
        return json.dumps(data, sort_keys=sort_keys, default=str).encode()


def decode(text: bytes | str) -> Any:
    """Integers past 64 bits may come back as floats."""
    try:
        return orjson.loads(text)
    except orjson.JSONDecodeError:
        return json.loads(text)


def walk(data: object, levels: int) -> Iterator[object]:
    """Yield every key and every plain value, the outer ones first.

    Raises TooDeep if there are more levels. ``data`` itself is the first.
    """
    level = [data]
    for _ in range(levels):
        inner: list[object] = []
        for value in level:
            if isinstance(value, dict):
                inner += value
                inner += value.values()
            elif isinstance(value, list):
                inner += value
            else:
                yield value
        if not (level := inner):
            return
    raise TooDeep()


def has_surrogate(value: object) -> bool:
    """Tell whether it is a string that UTF-8 cannot encode."""
    return (
        isinstance(value, str)
        and not value.isascii()
        and SURROGATE.search(value) is not None
    )

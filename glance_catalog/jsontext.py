"""JSON at orjson's speed, without its refusals."""

import json
from typing import Any

import orjson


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

"""Makes other people's text safe to print."""

import re
from typing import Any

# Joiners stay: Persian words and emoji need them, and they move nothing.
_CONTROLS = re.compile(
    "["
    "\x00-\x1f\x7f-\x9f"  # escape sequences, line breaks, backspace
    "\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069"  # direction of writing
    "\u2028\u2029"  # line and paragraph separators
    "\ud800-\udfff"  # lone surrogates, which cannot be encoded
    "]"
)


def escape(text: str) -> str:
    """Spell out each character that a terminal would obey."""
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)


def cell(value: Any) -> Any:
    """Turn a JSON value into one line of a table; numbers stay numbers."""
    if value is None:
        return ""
    if isinstance(value, list):
        return ", ".join(str(cell(item)) for item in value)
    if isinstance(value, dict):
        return cell([f"{key}={cell(item)}" for key, item in value.items()])
    return escape(value) if isinstance(value, str) else value

"""The digest that a vendor publishes for a file, written as sha256:HEX."""

import dataclasses
import hashlib
import re
from typing import Any

from glance_catalog import errors

# The number of hexadecimal digits of each, strongest first.
ALGORITHMS = {"sha512": 128, "sha256": 64, "sha1": 40, "md5": 32}

_HEX = re.compile("[0-9a-fA-F]+")


@dataclasses.dataclass(frozen=True)
class Digest:
    algorithm: str
    # In lower case.
    value: str

    def __str__(self) -> str:
        return f"{self.algorithm}:{self.value}"

    def hasher(self) -> Any:
        """Return a new hash of this digest's algorithm."""
        return hashlib.new(self.algorithm, usedforsecurity=False)


def parse(text: str) -> Digest:
    """Read ALGORITHM:HEX, or raise a ValueError that says what is wrong."""
    name, colon, value = text.partition(":")
    algorithm = name.lower()
    if not colon or algorithm not in ALGORITHMS:
        raise ValueError(
            f"{errors.quote(text)} does not start with one of "
            f"{', '.join(f'{known}:' for known in ALGORITHMS)}"
        )
    if len(value) != ALGORITHMS[algorithm] or not _HEX.fullmatch(value):
        raise ValueError(
            f"a {algorithm} digest is {ALGORITHMS[algorithm]} hexadecimal "
            f"digits, not the {len(value)} characters {errors.quote(value)}"
        )
    return Digest(algorithm, value.lower())


def guess(text: str) -> Digest:
    """Read like ``parse``, but also take bare digits by their number."""
    text = text.strip()
    for algorithm, length in ALGORITHMS.items():
        if len(text) == length and _HEX.fullmatch(text):
            return Digest(algorithm, text.lower())
    return parse(text)

"""What a check of the stores reports."""

import dataclasses

from glance_catalog.host.stores import verification

# The other kinds are the values of verification.State.
UNNAMED = "unnamed"
DOWN = verification.State.DOWN.value
MISSING = verification.State.MISSING.value
UNKNOWN = verification.State.UNKNOWN.value


@dataclasses.dataclass(frozen=True)
class Finding:
    kind: str
    store: str | None
    image_id: str | None
    # Without credentials. For a store that is down, the folder or the like.
    location: str | None
    reason: str
    repaired: bool = False
    # What a repair did, or why it did nothing.
    repair: str | None = None


@dataclasses.dataclass
class Tally:
    """The counts of one store."""

    copies: int = 0
    good: int = 0
    # Of the good ones, those that were read but had no hash to be held to.
    unhashed: int = 0
    # Those that were passed over because the store is down or needs a token.
    unchecked: int = 0
    # Why unnamed data was not looked for.
    not_listed: str | None = None

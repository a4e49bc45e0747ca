"""Finds another copy of an image that is whole, by reading it."""

from collections.abc import Callable
import contextlib
import dataclasses
from typing import Any

from oslo_log import log as logging

from glance_catalog import error_codes
from glance_catalog import errors
from glance_catalog.db import imports
from glance_catalog.host.images import updates as image_updates
from glance_catalog.host.stores import locations
from glance_catalog.host.stores import registry as store_registry
from glance_catalog.host.stores import verification
from glance_catalog.importing import supervision
from glance_catalog.importing.draining import turns

LOG = logging.getLogger(__name__)


def others(
    image: image_updates.Snapshot, store: str, keep: str | None
) -> list[image_updates.Location]:
    """Return the copies that may stand in for the one in the store.

    A read-only store's data is somebody else's, and may go at any time.
    """
    writable = store_registry.writable_by_id()
    found = [
        at
        for name in ([keep] if keep else writable)
        if name != store and writable[name]
        for at in copies_in(image, name)
    ]
    if not found:
        where = f"store '{keep}'" if keep else "another writable store"
        raise errors.Conflict(
            f"The image has no copy in {where}.",
            code=error_codes.REMOVAL_NO_WHOLE_COPY,
        )
    return found


def copies_in(
    image: image_updates.Snapshot, store: str
) -> list[image_updates.Location]:
    return [
        at
        for at in image.locations
        if at.status == "active" and at.metadata.get("store") == store
    ]


@dataclasses.dataclass(frozen=True)
class Reader:
    """Checks the copies of one image, in the caller's name."""

    image: image_updates.Snapshot
    context: Any
    progress: Callable[[int], None]

    def require_up(self, at: image_updates.Location) -> verification.Verdict:
        verdict = self._measure(at)
        if verdict.state is verification.State.DOWN:
            raise errors.Conflict(
                verdict.reason, code=error_codes.REMOVAL_STORE_DOWN
            )
        return verdict

    def require_own_data(self, leaving: image_updates.Location) -> None:
        """Refuse if another store's location is another name for the data."""
        for at in self.image.locations:
            store = at.metadata.get("store")
            if store != leaving.metadata["store"] and self._shares(
                leaving, at
            ):
                raise errors.Conflict(
                    f"The location in store {errors.quote(store)} seems to "
                    "name the same data, and would lose it too.",
                    code=error_codes.REMOVAL_SHARED_DATA,
                )

    def _shares(
        self, leaving: image_updates.Location, at: image_updates.Location
    ) -> bool:
        def ask(_: object) -> bool | None:
            try:
                return locations.may_share_data(leaving, at, self.context)
            except Exception as error:
                LOG.warning("Could not compare two copies: %r", error)
                return None

        with contextlib.suppress(supervision.Stalled):
            answer = supervision.call(ask, lambda: self.progress(0))
            if answer is not None:
                return answer
        raise errors.Conflict(
            f"The store {errors.quote(at.metadata.get('store'))} does not "
            "answer, and its location may name the same data.",
            code=error_codes.REMOVAL_STORE_DOWN,
        )

    def finds(self, at: image_updates.Location) -> bool:
        """Whether the store has data of the right size, without reading it."""
        return self._measure(at).state is verification.State.RIGHT_SIZE

    def may_be_harmed(
        self, at: image_updates.Location, before: verification.Verdict | None
    ) -> bool:
        """Whether the copy may have been damaged since that verdict."""
        return self._measure(at) != before

    def _measure(self, at: image_updates.Location) -> verification.Verdict:
        expected = verification.Expected.of(self.image.columns)
        return verification.verify(
            at,
            expected,
            self.context,
            deep=False,
            progress=lambda _: self.progress(0),
        )

    def whole_copy(
        self,
        candidates: list[image_updates.Location],
        leaving: image_updates.Location,
    ) -> image_updates.Location:
        """Return the first candidate that is whole, or raise Conflict."""
        claimed = imports.claims_of(self.image.columns["id"])
        free = [at for at in candidates if at.metadata["store"] not in claimed]
        expected = self._expected(leaving)
        faults = []
        for at in free:
            verdict = self._read(at, expected)
            if verdict.is_whole:
                return at
            faults.append(f"Store '{verdict.store}': {verdict.reason}")
        if free != candidates:
            raise turns.busy()
        raise errors.Conflict(
            f"No other copy was shown to be whole. {' '.join(faults)}",
            code=error_codes.REMOVAL_NO_WHOLE_COPY,
        )

    def _expected(
        self, leaving: image_updates.Location
    ) -> verification.Expected:
        """An image without a hash is held to the copy that is to go."""
        expected = verification.Expected.of(self.image.columns)
        if expected.digest is not None:
            return expected
        expected = dataclasses.replace(expected, algorithm="sha512")
        digest = self._read(leaving, expected).digest
        return dataclasses.replace(expected, digest=digest)

    def _read(
        self, at: image_updates.Location, expected: verification.Expected
    ) -> verification.Verdict:
        return verification.verify(
            at, expected, self.context, progress=self.progress
        )

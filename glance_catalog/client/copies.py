"""Lists, makes and removes the copies of images, and outlasts an outage."""

from collections.abc import Callable, Iterator
import dataclasses
import threading
import time
from typing import Any
import urllib.parse

from keystoneauth1 import exceptions

from glance_catalog import error_codes
from glance_catalog.client import errors
from glance_catalog.client import models
from glance_catalog.client import transport
from glance_catalog.jsontext import Json

#: Long enough for glance-api to be restarted, or a dead worker to be noticed.
PATIENCE = 120.0
BEING_IMPORTED = "The image is being imported."
_PAGE = 1000
_SMALL = 32 << 20
_FIRST_PAUSE = 0.1
_LONGEST_PAUSE = 2.0
_PASSING = (error_codes.REMOVAL_BUSY, error_codes.REMOVAL_INTERRUPTED)

#: Gets the bytes that the server has moved.
Advance = Callable[[int], None]


class Stopped(errors.ClientError):
    """The run that this work belongs to is over."""


class Deleted(errors.ClientError):
    """The image was deleted meanwhile."""


class Failed(errors.ClientError):
    """Work that the server took on has failed."""

    def __init__(self, message: str, code: str | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.code = code


@dataclasses.dataclass(frozen=True)
class Image:
    id: str
    name: str | None
    status: str
    size: int | None
    stores: list[str]
    importing_to: list[str]

    @classmethod
    def from_json(cls, data: Json) -> "Image":
        return cls(**{f.name: data[f.name] for f in dataclasses.fields(cls)})


def is_outage(error: Exception) -> bool:
    if isinstance(error, errors.Refused):
        return error.status in (502, 503, 504) and error.code in (
            None,
            error_codes.UNAVAILABLE,
        )
    if isinstance(error, exceptions.HttpServerError):
        return True  # Keystone's, as the token is renewed.
    return isinstance(
        error, exceptions.ConnectionError | exceptions.DiscoveryFailure
    ) and not isinstance(error, exceptions.SSLError)


def _quoted(text: str) -> str:
    return urllib.parse.quote(text, safe="")


def _has_ended(answer: Json, store: str, advance: Advance) -> bool:
    """Read an import's progress, and raise if the copy has failed."""
    progress = models.Progress.from_json(answer)
    ours = {each.id: each for each in progress.stores}.get(store)
    if ours is None:
        raise Failed(BEING_IMPORTED)
    advance(ours.bytes)
    if progress.state == "running":
        return False
    if ours.state != "succeeded":
        raise Failed(ours.reason or "The copy failed.")
    return True


class Copies:
    """The calls of one run, which any number of threads can make."""

    def __init__(self, service: transport.Service) -> None:
        self._service = service
        self._silent_since: float | None = None
        self._last_copy_took = _FIRST_PAUSE
        self.stopped = threading.Event()

    def _pauses(self, first: float = _FIRST_PAUSE) -> Iterator[None]:
        """Yield at once, and then after ever longer pauses."""
        pause = max(first, _FIRST_PAUSE)
        yield
        while not self.stopped.wait(pause):
            yield
            pause = min(pause * 1.5, _LONGEST_PAUSE)
        raise Stopped()

    def _send(self, *request: Any) -> Any:
        try:
            return self._service.call(*request)
        except errors.Refused as refusal:
            if refusal.status != 401:
                raise
        # keystoneauth repeats a request only in the thread that is the first
        # to find the token invalid.
        return self._service.call(*request)

    def call(
        self,
        method: str,
        path: str,
        body: Any = None,
        headers: dict[str, str] | None = None,
    ) -> Any:
        began, pauses = time.monotonic(), self._pauses()
        while True:
            next(pauses)
            try:
                answer = self._send(method, path, body, headers)
            except Exception as error:
                if not is_outage(error):
                    raise
                # Shared, so that each further image does not wait anew.
                since = self._silent_since = self._silent_since or began
                if time.monotonic() - min(since, began) > PATIENCE:
                    raise
            else:
                self._silent_since = None
                return answer

    def images(self, filters: list[tuple[str, str]]) -> Iterator[Image]:
        pairs = [*filters, ("limit", _PAGE)]
        query = urllib.parse.urlencode(pairs, errors="surrogatepass")
        path = f"/v2/copies?{query}"
        while path:
            page = self.call("GET", path)
            yield from map(Image.from_json, page["images"])
            path = page.get("next")

    def image(self, image_id: str) -> Image:
        for image in self.images(everywhere([("id", image_id)])):
            return image
        raise Deleted()

    def copy(
        self, image_id: str, size: int, store: str, advance: Advance
    ) -> None:
        """Return once the store has the image, whoever has put it there."""
        path = f"/v2/images/{_quoted(image_id)}/import"
        body = {"method": {"name": "copy-image"}, "stores": [store]}
        try:
            # A call that waits keeps one of the server's threads.
            headers = {"Prefer": "wait=2"} if size <= _SMALL else {}
            is_ours, ended = self._start_import(path, body, headers)
            if not (ended and _has_ended(ended, store, advance)):
                self._follow_import(path, store, advance)
        except (errors.Refused, Failed):
            if store not in self.image(image_id).stores:
                raise
        else:
            if not (is_ours or store in self.image(image_id).stores):
                raise Failed(BEING_IMPORTED)

    def _start_import(
        self, path: str, body: Json, headers: dict[str, str]
    ) -> tuple[bool, Json | None]:
        """Return whether it has started, and its progress if it has ended.

        It has not if one is running, perhaps from an earlier run.
        """
        try:
            return True, self.call("POST", path, body, headers)
        except errors.Refused as refusal:
            if refusal.code != error_codes.IMPORT_IN_PROGRESS:
                raise
            return False, None

    def _follow_import(self, path: str, store: str, advance: Advance) -> None:
        began = time.monotonic()
        # For a small image, much asking would cost more than the copy.
        expected = min(0.8 * self._last_copy_took, _LONGEST_PAUSE)
        self.stopped.wait(expected)
        for _ in self._pauses(expected / 4):
            if _has_ended(self.call("GET", path), store, advance):
                self._last_copy_took = time.monotonic() - began
                return

    def remove(
        self, image_id: str, store: str, keep: str | None, advance: Advance
    ) -> None:
        """Return once the image is out of the store."""
        path = f"/v2/stores/{_quoted(store)}/{_quoted(image_id)}/removal"
        deadline = None
        for _ in self._pauses():
            try:
                return self._remove(path, keep, advance)
            except (errors.Refused, Failed) as error:
                if error.code == error_codes.REMOVAL_NO_COPY:
                    return
                if error.code == error_codes.REMOVAL_TOO_MANY:
                    continue
                if error.code not in _PASSING:
                    self.image(image_id)
                    raise
                deadline = deadline or time.monotonic() + PATIENCE
                if time.monotonic() > deadline:
                    raise

    def _remove(self, path: str, keep: str | None, advance: Advance) -> None:
        record = None
        try:
            record = self.call("POST", path, {"keep": keep})
        except errors.Refused as refusal:
            if refusal.code != error_codes.REMOVAL_IN_PROGRESS:
                raise
        for _ in self._pauses():
            record = record or self.call("GET", path)
            advance(record["bytes"])
            if record["state"] == "failed":
                raise Failed(record["reason"], record["code"])
            if record["state"] != "running":
                return
            record = None


def everywhere(filters: list[tuple[str, str]]) -> list[tuple[str, str]]:
    """Add the images that a listing leaves out unless it is told otherwise."""
    widest = {
        "visibility": "all",
        "os_hidden": "in:true,false",
        "member_status": "all",
    }
    return filters + [
        pair for pair in widest.items() if pair[0] not in dict(filters)
    ]

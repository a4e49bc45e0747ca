"""Journals what a request to Glance has changed, before its answer leaves.

The notifier hook sees most writes too, but some notify nobody.
"""

import contextlib
import dataclasses
import json
import re

import webob

from glance_catalog.indexing import changes


@dataclasses.dataclass(frozen=True)
class _WatchedPath:
    doc_type: str
    path: re.Pattern[str]
    # The key of the answer that holds a new id, or a new name.
    answer_key: str
    # Rows are deleted outright, so the id must be looked up beforehand.
    vanishes: bool = False


_WATCHED = (
    _WatchedPath(
        "image",
        re.compile(r"/v2/(?:images|stores/[^/]+)(?:/([^/]+)(/.*)?)?$"),
        "id",
    ),
    _WatchedPath(
        "metadef",
        re.compile(r"/v2/metadefs/namespaces(?:/([^/]+)(/.*)?)?$"),
        "namespace",
        vanishes=True,
    ),
)
_TRANSFERS = {"/file", "/stage"}
_CHANGED_NOTHING = {401, 404, 405}


class Write:
    """A context around one write request."""

    def __init__(
        self, watched: _WatchedPath, resource_id: str | None, rest: str | None
    ) -> None:
        self._watched = watched
        self._ids = {resource_id} if resource_id else set()
        self._rest = rest
        # Search should show the first steps of an upload while it runs.
        self._batch = changes.Batch(hold=rest not in _TRANSFERS)

    def __enter__(self) -> None:
        if self._watched.vanishes:
            self._ids = changes.stored(self._watched.doc_type, self._ids)
        self._batch.open()

    def answered(self, response: webob.Response) -> None:
        if response.status_int in _CHANGED_NOTHING:
            self._ids = set()
        elif response.status_int in (200, 201) and not self._rest:
            with contextlib.suppress(ValueError, LookupError, TypeError):
                key = json.loads(response.body)[self._watched.answer_key]
                self._batch.add(self._watched.doc_type, [key])

    def __exit__(self, *exc_info: object) -> None:
        doc_type = self._watched.doc_type
        ids = self._ids - self._batch.ids(doc_type)
        if not self._watched.vanishes:
            ids = changes.stored(doc_type, ids)
        self._batch.add(doc_type, ids)
        self._batch.close()


def recognize(method: str, path: str) -> Write | None:
    if method not in ("GET", "HEAD", "OPTIONS"):
        for watched in _WATCHED:
            if found := watched.path.match(path):
                return Write(watched, found[1], found[2])
    return None

"""The client of the plugin's routes."""

from collections.abc import Callable, Iterator, Mapping, Sequence
import itertools
import json
import threading
import time
from typing import Any
import urllib.parse

from keystoneauth1 import exceptions

from glance_catalog.client import batches
from glance_catalog.client import errors
from glance_catalog.client import filters as spelling
from glance_catalog.client import models
from glance_catalog.client import moving
from glance_catalog.client import ordering
from glance_catalog.client import store_models
from glance_catalog.client import transport
from glance_catalog.jsontext import Json

_LIST_PAGE = 1000
_SEARCH_PAGE = 500
_PAGING_KEYS = ("limit", "sort", "sort_key", "sort_dir")
# Long enough for glance-api to be restarted under a waiting user.
_OUTAGE_SECONDS = 120
_GATEWAY_ERRORS = (502, 503, 504)


class Client:
    """Lists, searches and imports images on a cloud with glance-catalog.

    ``source`` is a python-glanceclient ``Client``, an openstacksdk
    ``Connection`` or a keystoneauth ``Session``. Searches go to the cloud's
    ``search`` endpoint if it lists one, and otherwise to Glance.
    """

    def __init__(
        self,
        source: Any,
        *,
        interface: str | None = None,
        region_name: str | None = None,
        image_endpoint: str | None = None,
        search_endpoint: str | None = None,
    ) -> None:
        self._image, self._search = transport.connect(
            source,
            interface=interface,
            region_name=region_name,
            image_endpoint=image_endpoint,
            search_endpoint=search_endpoint,
        )
        self._info: Json | None = None

    def info(self) -> Json:
        """Return the plugin's version, features, operators and limits."""
        if self._info is None:
            try:
                self._info = self._image.call("GET", "/v2/info/catalog")
            except errors.Refused as refusal:
                if refusal.status != 404:
                    raise
                raise errors.NotOffered(
                    f"The Image service at {self._image.root} does not have "
                    "the glance-catalog plugin."
                ) from None
        assert self._info is not None
        return self._info

    def find(
        self,
        filters: spelling.Filters = (),
        *,
        sort: str | None = None,
        limit: int | None = None,
    ) -> Iterator[Json]:
        """Iterate over the images that match every listing filter."""
        conditions = spelling.pairs(filters)
        for field, _ in conditions:
            if field in _PAGING_KEYS:
                raise errors.ClientError(
                    f"'{field}' is not a filter; use the sort and limit "
                    "options."
                )
        page = {"sort": sort, "limit": min(limit or _LIST_PAGE, _LIST_PAGE)}
        path = _path("/v2/images", conditions + spelling.pairs(page))
        # Glance alone would take "like:x" for a value and find nothing.
        self._require("listing")
        # So would release 1.0 with "exists:true".
        known = {None, *self.info()["listing"]["operators"]}
        if unknown := spelling.operators(conditions) - known:
            raise errors.NotOffered(
                "This cloud's glance-catalog is too old for the filter "
                f"{unknown.pop()}:."
            )
        return itertools.islice(self._images(path), limit)

    def newest(
        self, filters: spelling.Filters = (), *, key: str = "created_at"
    ) -> Json | None:
        """Return the matching image with the highest value of a sort key.

        By "properties.NAME", an image that lacks the property is no match.
        """
        found = self.find(filters, sort=f"{key}:desc", limit=1)
        return next((one for one in found if ordering.has_key(one, key)), None)

    def search(
        self, text: str | None = None, *, type: str = "image", **keys: Any
    ) -> models.Results:
        """Return one page. ``keys`` are those of ``POST /v2/search``."""
        body = _given({"q": text, "type": type, **keys})
        return models.Results.from_json(self._ask("POST", "/v2/search", body))

    def search_all(
        self, text: str | None = None, *, type: str = "image", **keys: Any
    ) -> Iterator[models.Hit]:
        """Iterate over every hit; ``limit`` is the size of each page."""
        body = _given({"q": text, "type": type, **keys})
        size = body.pop("size", None) or body.get("limit") or _SEARCH_PAGE
        body["limit"] = size
        while True:
            hits = self._ask("POST", "/v2/search", body)["hits"]["hits"]
            yield from map(models.Hit.from_json, hits)
            if len(hits) < int(size):
                return
            body |= {"search_after": hits[-1]["sort"], "offset": None}
            body.pop("from", None)

    def facets(
        self,
        text: str | None = None,
        *,
        type: str = "image",
        fields: Sequence[str] = (),
        query: Json | None = None,
        **parameters: object,
    ) -> list[models.Facet]:
        """List the fields, with value counts among what matches."""
        asked = {
            "q": text,
            "type": type,
            "fields": ",".join(fields) or None,
            "query": json.dumps(query) if query else None,
            **parameters,
        }
        answer = self._ask("GET", _path("/v2/search/facets", asked))
        return [
            models.Facet.from_json(facet)
            for described in answer.values()
            for facet in described["facets"]
        ]

    def suggest(
        self,
        text: str,
        *,
        type: str = "image",
        kinds: Sequence[str] = (),
        **parameters: object,
    ) -> list[models.Suggestion]:
        """Complete or correct what has been typed."""
        kind = ",".join(kinds) or None
        asked = {"q": text, "type": type, "kind": kind, **parameters}
        if isinstance(query := parameters.get("query"), dict):
            asked["query"] = json.dumps(query)
        answer = self._ask("GET", _path("/v2/search/suggest", asked))
        return list(map(models.Suggestion.from_json, answer["suggestions"]))

    def start_import(
        self,
        image_id: str,
        *,
        method: str = "glance-direct",
        parameters: Mapping[str, str] | None = None,
        stores: Sequence[str] | None = None,
        all_stores: bool = False,
        all_stores_must_succeed: bool = True,
        checksum: str | None = None,
        decompress: bool | None = None,
    ) -> None:
        """Start an import; ``parameters`` are the method's, such as uri.

        ``checksum`` is the digest of the file as published: "sha256:HEX".
        """
        given = {"checksum": checksum, "decompress": decompress}
        extras = {k: value for k, value in given.items() if value is not None}
        if extras and method == "copy-image":
            raise errors.ClientError(
                "copy-image takes no checksum, and does not unpack."
            )
        body = {
            "method": {**(parameters or {}), **extras, "name": method},
            "all_stores": all_stores,
            "all_stores_must_succeed": all_stores_must_succeed,
        }
        if stores is not None:
            body["stores"] = [stores] if isinstance(stores, str) else [*stores]
        self._require("import")
        if not self.info()["import"]["multiple_stores"]:
            raise errors.NotOffered(
                "This cloud is not set up for several stores, so it leaves "
                "imports to Glance. Use 'openstack image import'."
            )
        # Release 1.0 would accept the call and check nothing.
        if extras and "checksum_algorithms" not in self.info()["import"]:
            raise errors.NotOffered(
                "This cloud's glance-catalog is too old to check a digest or "
                "to unpack data."
            )
        self._image.call("POST", _import_path(image_id), body)

    def cancel_import(self, image_id: str) -> None:
        """Ask for the running import to end; it does so within seconds."""
        self._require("import")
        if not self.info()["import"].get("cancel"):
            raise errors.NotOffered("This cloud cannot cancel imports.")
        self._image.call("DELETE", _import_path(image_id))

    def import_progress(self, image_id: str) -> models.Progress:
        """Return the state of the image's latest import."""
        self._require("import")
        try:
            answer = self._image.call("GET", _import_path(image_id))
        except errors.Refused as refusal:
            if refusal.status != 405:
                raise
            raise errors.NotOffered(
                "This cloud leaves imports to Glance, which does not report "
                "their progress. One that was started goes on; watch the "
                "image's status."
            ) from None
        return models.Progress.from_json(answer)

    def wait_for_import(
        self,
        image_id: str,
        *,
        on_progress: Callable[[models.Progress], None] | None = None,
        interval: float = 1.0,
        timeout: float | None = None,
    ) -> models.Progress:
        """Follow an import to its end; raise ImportFailed if it fails."""
        began = answered = time.monotonic()
        while True:
            try:
                progress = self.import_progress(image_id)
            except (errors.Refused, exceptions.ConnectionError) as error:
                silence = time.monotonic() - answered
                if not _is_outage(error) or silence > _OUTAGE_SECONDS:
                    raise
            else:
                answered = time.monotonic()
                if on_progress:
                    on_progress(progress)
                if progress.state == "failed":
                    raise errors.ImportFailed(progress)
                if progress.state != "running":
                    return progress
            if timeout is not None and time.monotonic() - began >= timeout:
                raise TimeoutError(
                    f"The import of image {image_id} has not ended after "
                    f"{timeout:g} seconds; it was not stopped."
                )
            time.sleep(interval)

    def store_usage(self) -> list[store_models.StoreUsage]:
        """Return the images and bytes of each store."""
        self._require_draining()
        answer = self._image.call("GET", "/v2/info/stores/usage")
        return list(map(store_models.StoreUsage.from_json, answer["stores"]))

    def fill_store(
        self,
        store: str,
        filters: spelling.Filters = (),
        *,
        dry_run: bool = False,
        parallel: int = batches.PARALLEL,
        on_progress: batches.OnProgress | None = None,
        follow: bool = False,
        interval: float = 10.0,
        stop: threading.Event | None = None,
    ) -> store_models.StoreReport:
        """Copy into the store every active image that matches and lacks it.

        With ``follow``, look for more each ``interval`` until ``stop`` is set.
        """
        self._require_draining()
        run = moving.Run(self._image, store, filters, parallel, on_progress)
        plan = run.plan_fill()
        if dry_run:
            return plan
        return run.fill(plan, interval if follow else None, stop)

    def drain_store(
        self,
        store: str,
        filters: spelling.Filters = (),
        *,
        to: str | None = None,
        dry_run: bool = False,
        parallel: int = batches.PARALLEL,
        on_progress: batches.OnProgress | None = None,
        confirm: Callable[[store_models.StoreReport], bool] | None = None,
    ) -> store_models.StoreReport:
        """Take the matching images out of the store, copying where needed.

        ``confirm`` gets the plan. Unless it agrees, only that is returned.
        """
        self._require_draining()
        run = moving.Run(self._image, store, filters, parallel, on_progress)
        plan = run.plan_drain(to)
        if dry_run or not plan.images or (confirm and not confirm(plan)):
            return plan
        return run.drain(plan, to)

    def _require_draining(self) -> None:
        self._require("import")
        if not self.info()["import"].get("drain"):
            raise errors.NotOffered(
                "This cloud is not set up for several stores, or its "
                "glance-catalog is too old to fill and drain them."
            )

    def _require(self, feature: str) -> None:
        if feature not in self.info()["features"]:
            raise errors.NotOffered(
                f"This cloud has glance-catalog, but its {feature} feature "
                "is turned off."
            )

    def _images(self, path: str | None) -> Iterator[Json]:
        while path:
            page = self._image.call("GET", path)
            yield from page["images"]
            path = page.get("next")

    def _ask(self, method: str, path: str, body: Any = None) -> Any:
        """Call a search route, and explain it if the route is missing."""
        try:
            return self._search.call(method, path, body)
        except errors.Refused as refusal:
            if refusal.status == 501:
                raise errors.NotOffered(refusal.message) from None
            if refusal.status != 404 or refusal.code:
                raise
        if self._search.root == self._image.root:
            self._require("search")
        raise errors.NotOffered(
            f"The endpoint {self._search.root} does not offer "
            "glance-catalog's search."
        )


def _given(keys: Json) -> Json:
    """Drop what is None: an older server refuses a new key even so."""
    return {key: value for key, value in keys.items() if value is not None}


def _path(route: str, parameters: spelling.Filters) -> str:
    pairs = spelling.pairs(parameters)
    # Bytes of a command line that are not UTF-8 are the server's to refuse.
    return f"{route}?{urllib.parse.urlencode(pairs, errors='surrogatepass')}"


def _import_path(image_id: str) -> str:
    return f"/v2/images/{urllib.parse.quote(image_id, safe='')}/import"


def _is_outage(error: Exception) -> bool:
    if isinstance(error, errors.Refused):
        return error.status in _GATEWAY_ERRORS
    return isinstance(error, exceptions.RetriableConnectionFailure)

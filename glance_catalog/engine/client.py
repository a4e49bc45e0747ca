"""Requests to the engine, kept to what Elasticsearch and OpenSearch share."""

from collections.abc import Iterator, Mapping, Sequence
import time
from typing import Any

import elastic_transport
from oslo_log import log as logging

from glance_catalog import background
from glance_catalog import conf
from glance_catalog import error_codes
from glance_catalog import errors
from glance_catalog import jsontext
from glance_catalog.engine import connection
from glance_catalog.engine import stamps
from glance_catalog.jsontext import Json

LOG = logging.getLogger(__name__)


# No index can have an upper-case name, so a write to the alias of a dropped
# index fails. Otherwise a versioned delete would create it anew.
_WRITE_ALIAS = "{}-WRITE"
MISSING_INDEX = {"index_not_found_exception", "invalid_index_name_exception"}
_TOO_COSTLY = ("too_many_", "too_complex")


class EngineError(errors.CatalogError):
    """``message`` is for users. ``detail`` and str() are for operators."""

    summary = ""

    def __init__(self, detail: str = "") -> None:
        super().__init__(self.summary)
        self.detail = detail

    def __str__(self) -> str:
        return f"{self.summary} {self.detail}".strip()


class EngineUnavailable(EngineError, errors.Unavailable):
    code = error_codes.ENGINE_UNAVAILABLE
    summary = "The search engine is not available."


class IndexMissing(EngineError, errors.Unavailable):
    code = error_codes.INDEX_MISSING
    summary = (
        "The search index is missing. The operator needs to run "
        "'glance-manage catalog index'."
    )


class QueryRefused(EngineError, errors.BadRequest):
    code = error_codes.QUERY_REFUSED
    summary = "The request is too complex, or has a value that cannot be used."


class _ZoneRefused(QueryRefused):
    # The engine's list of zones is Java's, and may be older than Python's.
    summary = (
        "The search engine does not know this time_zone. Give another name "
        "for it, such as America/New_York, or an offset such as -05:00."
    )


class Engine:
    def __init__(self) -> None:
        try:
            self._transport = connection.connect()
        except connection.BadOptions as error:
            LOG.error("%s", error)
            raise EngineUnavailable(str(error)) from None
        self._warned_at = float("-inf")

    def search(self, index: str, body: Mapping[str, Any]) -> Json:
        """Search, and refuse an answer that is not whole."""
        path = f"/{index}/_search?allow_partial_search_results=false"
        return _whole(self.request("POST", path, body))

    def multi_search(
        self, searches: Sequence[tuple[str, Mapping[str, Any]]]
    ) -> list[Json]:
        if len(searches) < 2:
            return [self.search(index, body) for index, body in searches]
        lines = b"".join(
            jsontext.encode(line) + b"\n"
            for index, body in searches
            for line in ({"index": index}, body)
        )
        answers = self.request("POST", "/_msearch", lines)["responses"]
        for answer in answers:
            if "error" in answer:
                raise _classify(answer.get("status", 500), answer)
        return [_whole(answer) for answer in answers]

    def documents(
        self, index: str, ids: Sequence[str], fields: Sequence[str] = ("*",)
    ) -> dict[str, Json]:
        """Fetch by id, in real time. Those that are absent are left out."""
        if not ids:
            return {}
        path = f"/{index}/_mget?_source_includes={','.join(fields)}"
        found = {}
        for entry in self.request("POST", path, {"ids": ids})["docs"]:
            if "error" in entry:
                raise _classify(503, entry)
            if entry["found"]:
                found[entry["_id"]] = entry["_source"]
        return found

    def id_pages(self, index: str, size: int) -> Iterator[list[str]]:
        body: Json = {
            "size": size,
            "sort": [stamps.ID],
            "_source": False,
            "track_total_hits": False,
        }
        while hits := self.search(index, body)["hits"]["hits"]:
            yield [hit["_id"] for hit in hits]
            body["search_after"] = hits[-1]["sort"]

    def census(self, index: str) -> tuple[int, int]:
        """Return the number of documents, and their highest ticket."""
        answer = self.search(
            index,
            {
                "size": 0,
                "track_total_hits": True,
                "aggs": {"ticket": {"max": {"field": stamps.TICKET}}},
            },
        )
        highest = answer["aggregations"]["ticket"]["value"]
        return answer["hits"]["total"]["value"], int(highest or 0)

    def create_index(self, name: str, mappings: Json, settings: Json) -> None:
        fields = {**mappings.get("properties", {}), **stamps.MAPPING}
        body = {
            "settings": settings,
            "mappings": {**mappings, "properties": fields},
            "aliases": {write_alias(name): {}},
        }
        self.request("PUT", f"/{name}", body, patient=True)

    def change_settings(self, index: str, settings: Json) -> None:
        self.request("PUT", f"/{index}/_settings", settings, patient=True)

    def refresh(self, index: str) -> None:
        _whole(self.request("POST", f"/{index}/_refresh", patient=True))

    def drop_index(self, name: str) -> None:
        self.request(
            "DELETE", f"/{name}?ignore_unavailable=true", patient=True
        )

    def index_names(self, prefix: str) -> list[str]:
        return sorted(self.request("GET", f"/{prefix}*/_alias"))

    def describe(self) -> dict[str, Any]:
        """Return the product, its version and the cluster's health."""
        try:
            # Some builds have no "GET /".
            nodes = self.request("GET", "/_nodes/_local/process")["nodes"]
            health = self.request("GET", "/_cluster/health")
        except EngineUnavailable as error:
            # A user that is kept to our indexes may not ask.
            if not error.detail.startswith("403"):
                raise
            return {}
        node = next(iter(nodes.values()))
        elastic = "build_flavor" in node
        return {
            "product": "Elasticsearch" if elastic else "OpenSearch",
            "version": node["version"],
            "health": health["status"],
            "nodes": health["number_of_nodes"],
        }

    def request(
        self,
        method: str,
        path: str,
        body: Mapping[str, Any] | bytes | None = None,
        *,
        patient: bool = False,
    ) -> Json:
        """Send JSON, or bytes as lines of JSON, and return a 2xx answer."""
        kind = "x-ndjson" if isinstance(body, bytes) else "json"
        if body is not None and not isinstance(body, bytes):
            body = jsontext.encode(body)
        timeout = conf.CONF.catalog.engine_timeout
        try:
            meta, answer = self._transport.perform_request(
                method,
                path,
                body=body,
                headers={
                    "accept": "application/json",
                    "content-type": f"application/{kind}",
                },
                request_timeout=max(timeout, 120) if patient else timeout,
            )
        except elastic_transport.TransportError as failure:
            error: EngineError = EngineUnavailable(_root_cause(failure))
        else:
            if meta.status < 300 and isinstance(answer, dict):
                return answer
            error = _classify(meta.status, answer)
        if isinstance(error, QueryRefused):
            LOG.debug("%s", error)
        elif time.monotonic() - self._warned_at > 10:
            self._warned_at = time.monotonic()
            LOG.warning("%s", error)
        raise error


def write_alias(index: str) -> str:
    return _WRITE_ALIAS.format(index)


def explain(error: object) -> str:
    """Put one of the engine's error objects on a line."""
    if not isinstance(error, dict):
        return str(error)[:300]
    text = f"{error.get('type')}: {str(error.get('reason'))[:300]}"
    cause: Json = error.get("caused_by") or next(
        iter(error.get("root_cause", ())), {}
    )
    if cause and cause.get("reason") != error.get("reason"):
        text += f" ({explain(cause)})"
    return text


def _root_cause(failure: BaseException) -> str:
    while causes := getattr(failure, "errors", None):
        failure = causes[0]
    return f"{type(failure).__name__}: {str(failure)[:300]}"


def _classify(status: int, answer: object) -> EngineError:
    error = answer.get("error") if isinstance(answer, dict) else answer
    detail = f"{status} {explain(error)}"
    kind = error.get("type", "") if isinstance(error, dict) else ""
    if kind in MISSING_INDEX:
        return IndexMissing(detail)
    if kind == "index_closed_exception":
        return EngineUnavailable(detail)
    if status == 400 and "zone_rules_exception" in detail:
        return _ZoneRefused(detail)
    if status in (400, 413) or (
        status != 429 and any(word in str(error) for word in _TOO_COSTLY)
    ):
        return QueryRefused(detail)
    return EngineUnavailable(detail)


def _whole(answer: Json) -> Json:
    if answer.get("timed_out"):
        raise EngineUnavailable("The search timed out.")
    if answer.get("_shards", {}).get("failed"):
        raise EngineUnavailable("Some shards did not answer.")
    return answer


_engine = background.per_process(Engine)


def get() -> Engine:
    if not conf.CONF.catalog.engine_url:
        raise errors.NotConfigured(
            "Search is not set up here: [catalog] engine_url is not set."
        )
    return _engine()

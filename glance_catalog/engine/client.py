"""Requests to the engine, kept to what Elasticsearch and OpenSearch share."""

from collections.abc import Iterator, Mapping, Sequence
import contextlib
import re
import secrets
import time
from typing import Any

import elastic_transport
from oslo_log import log as logging

from glance_catalog import background
from glance_catalog import conf
from glance_catalog import errors
from glance_catalog import jsontext
from glance_catalog.engine import connection
from glance_catalog.engine import faults
from glance_catalog.engine import stamps
from glance_catalog.jsontext import Json

LOG = logging.getLogger(__name__)


# No index can have an upper-case name, so a write to the alias of a dropped
# index fails. Otherwise a versioned delete would create it anew.
_WRITE_ALIAS = "{}-WRITE"
# A move to remote storage changes how an existing index is replicated.
_SECONDS_TO_KEEP_ROUTING = 60

EngineError = faults.EngineError
EngineUnavailable = faults.EngineUnavailable
IndexMissing = faults.IndexMissing
QueryRefused = faults.QueryRefused


class Engine:
    def __init__(self, urls: Sequence[str] = ()) -> None:
        """Use these nodes, or else all of [catalog] engine_url."""
        try:
            self._transport = connection.connect(
                urls or conf.CONF.catalog.engine_url
            )
        except connection.BadOptions as error:
            LOG.error("%s", error)
            raise EngineUnavailable(str(error)) from None
        self._logged_at: dict[str, float] = {}
        self._routings: dict[str, dict[str, str]] = {}
        self._routings_expire = 0.0

    def search(self, index: str, body: Mapping[str, Any]) -> Json:
        """Search, and refuse an answer that is not whole."""
        return self._search(index, body, has_input=True)

    def _search(
        self, index: str, body: Mapping[str, Any], has_input: bool = False
    ) -> Json:
        path = self._read_path(
            index, "_search?allow_partial_search_results=false"
        )
        return self._whole(
            self.request("POST", path, body, has_input=has_input)
        )

    def multi_search(
        self, searches: Sequence[tuple[str, Mapping[str, Any]]]
    ) -> list[Json]:
        if len(searches) < 2:
            return [self.search(index, body) for index, body in searches]
        lines = b"".join(
            jsontext.encode(line) + b"\n"
            for index, body in searches
            for line in ({"index": index, **self._routing(index)}, body)
        )
        answers = self.request("POST", "/_msearch", lines, has_input=True)
        for answer in answers["responses"]:
            if "error" in answer:
                status = answer.get("status", 500)
                error = faults.classify(status, answer, has_input=True)
                raise self._logged(error)
        return [self._whole(answer) for answer in answers["responses"]]

    def documents(
        self, index: str, ids: Sequence[str], fields: Sequence[str] = ("*",)
    ) -> dict[str, Json]:
        """Fetch by id, in real time. Those that are absent are left out."""
        if not ids:
            return {}
        path = self._read_path(
            index, f"_mget?_source_includes={','.join(fields)}"
        )
        found = {}
        for entry in self.request("POST", path, {"ids": ids})["docs"]:
            if "error" in entry:
                raise self._logged(
                    faults.classify(503, entry, has_input=False)
                )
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
        while hits := self._search(index, body)["hits"]["hits"]:
            yield [hit["_id"] for hit in hits]
            body["search_after"] = hits[-1]["sort"]

    def census(self, index: str) -> tuple[int, int]:
        """Return the number of documents, and their highest ticket."""
        answer = self._search(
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
        # Replicas that copy documents can serve searches; see _routing.
        # Elasticsearch has no such setting, and OpenSearch may forbid it.
        copying = {"settings": {**settings, "replication.type": "DOCUMENT"}}
        with contextlib.suppress(faults.CallRefused):
            self._send("PUT", f"/{name}", body | copying, patient=True)
            return
        self.request("PUT", f"/{name}", body, patient=True)

    def change_settings(self, index: str, settings: Json) -> None:
        self.request("PUT", f"/{index}/_settings", settings, patient=True)

    def refresh(self, index: str) -> None:
        self._whole(self.request("POST", f"/{index}/_refresh", patient=True))

    def drop_index(self, name: str) -> None:
        self.request(
            "DELETE", f"/{name}?ignore_unavailable=true", patient=True
        )

    def index_names(self, prefix: str) -> list[str]:
        return sorted(self.request("GET", f"/{prefix}-*/_alias"))

    def describe(self) -> dict[str, Any]:
        """Return the product, its version and the cluster's health."""
        try:
            # Some builds have no "GET /".
            nodes = self._send("GET", "/_nodes/_local/process").get("nodes")
            health = self._send("GET", "/_cluster/health")
        except faults.AccessDenied:
            # A user that is kept to our indexes may not ask.
            return {}
        except EngineError as error:
            raise self._logged(error) from None
        if not nodes:
            raise self._logged(
                faults.classify(200, "Not an engine.", has_input=False)
            )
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
        has_input: bool = False,
    ) -> Json:
        """Send JSON, or bytes as lines of JSON, and return a 2xx answer.

        has_input: the body holds a user's query or documents.
        """
        try:
            return self._send(method, path, body, patient, has_input)
        except EngineError as error:
            raise self._logged(error) from None

    def _send(
        self,
        method: str,
        path: str,
        body: Mapping[str, Any] | bytes | None = None,
        patient: bool = False,
        has_input: bool = False,
    ) -> Json:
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
            raise EngineUnavailable(connection.root_cause(failure)) from None
        if meta.status < 300 and isinstance(answer, dict):
            return answer
        raise faults.classify(meta.status, answer, has_input=has_input)

    def _logged(self, error: EngineError) -> EngineError:
        """Log an error, but each kind only once in ten seconds."""
        now = time.monotonic()
        if now - self._logged_at.get(error.message, float("-inf")) > 10:
            self._logged_at[error.message] = now
            log = LOG.info if isinstance(error, QueryRefused) else LOG.warning
            log("%s", error)
        return error

    def _whole(self, answer: Json) -> Json:
        if answer.get("timed_out"):
            raise self._logged(EngineUnavailable("The search timed out."))
        shards = answer.get("_shards", {})
        # OpenSearch does not count a shard that no node has as failed. In a
        # refresh, which has no hits, the total includes absent replicas.
        is_short = "hits" in answer and shards["successful"] < shards["total"]
        if shards.get("failed") or is_short:
            raise self._logged(
                EngineUnavailable("Some shards did not answer.")
            )
        return answer

    def _read_path(self, index: str, call: str) -> str:
        more = (f"&{k}={v}" for k, v in self._routing(index).items())
        return f"/{index}/{call}{''.join(more)}"

    def _routing(self, index: str) -> dict[str, str]:
        """Return the parameters that keep a read off replicas that lag.

        With OpenSearch's segment replication, a refresh returns before the
        replicas have the change. Its journal entry is then gone too early.
        """
        if time.monotonic() > self._routings_expire:
            self._routings = {}
            self._routings_expire = time.monotonic() + _SECONDS_TO_KEEP_ROUTING
        if (routing := self._routings.get(index)) is None:
            lagging = self._replicas_may_lag(index)
            routing = {"preference": "_primary"} if lagging else {}
            self._routings[index] = routing
        return routing

    def _replicas_may_lag(self, index: str) -> bool:
        name = "index.replication.type"
        path = f"/{index}/_settings/{name}?flat_settings=true&local=true"
        try:
            found = self._send("GET", path)
        except faults.AccessDenied:
            return self._takes_primary(index)
        except EngineError as error:
            raise self._logged(error) from None
        return any(
            each["settings"].get(name, "").upper() == "SEGMENT"
            for each in found.values()
        )

    def _takes_primary(self, index: str) -> bool:
        """Tell OpenSearch from Elasticsearch, with only the right to read."""
        try:
            self._send("GET", f"/{index}/_search?size=0&preference=_primary")
        except faults.CallRefused:
            return False
        except EngineError as error:
            raise self._logged(error) from None
        return True


def new_index_name(doc_type: str) -> str:
    # With no hyphen in the type, no prefix can claim another's indexes.
    slug = re.sub("[^a-z0-9]+", "_", doc_type.lower())
    stamp = time.strftime("%Y%m%d%H%M%S", time.gmtime())
    prefix = conf.CONF.catalog.index_prefix
    return f"{prefix}-{slug}-{stamp}-{secrets.token_hex(3)}"


def write_alias(index: str) -> str:
    return _WRITE_ALIAS.format(index)


_engine = background.per_process(Engine)


def get() -> Engine:
    if not conf.CONF.catalog.engine_url:
        raise errors.NotConfigured(
            "Search is not set up here: [catalog] engine_url is not set."
        )
    return _engine()

"""Tries the engine as the plugin will use it, for the upgrade check."""

from collections.abc import Callable
import contextlib
from typing import Any

from glance_catalog import conf
from glance_catalog.engine import bulk
from glance_catalog.engine import client
from glance_catalog.engine import connection
from glance_catalog.engine import stamps
from glance_catalog.jsontext import Json

_MAPPINGS = {"properties": {"pairs": {"type": "nested"}}}
# These count as expensive, which a cluster can forbid.
_SEARCH = {
    "query": {
        "bool": {
            "should": [
                {"nested": {"path": "pairs", "query": {"match_all": {}}}},
                {"regexp": {stamps.ID: "a.*"}},
            ]
        }
    }
}


def failing_nodes() -> dict[str, str]:
    """Ask each node by itself, and return the errors by address."""
    failing = {}
    for url in dict.fromkeys(conf.CONF.catalog.engine_url):
        engine = client.Engine([url])
        try:
            engine.describe()
        except client.EngineError as error:
            failing[connection.address(url)] = str(error)
    return failing


def failing_call() -> str | None:
    """Make each kind of call on a scratch index, and say which one fails."""
    engine = client.get()
    # With such a name, the next rebuild drops it if this program is killed.
    index = client.new_index_name("upgrade_check")
    settings = {"number_of_shards": conf.CONF.catalog.index_shards}
    settings["auto_expand_replicas"] = f"0-{conf.CONF.catalog.index_replicas}"
    change: Json = {"gc_deletes": "1m"}
    calls: dict[str, Callable[[], Any]] = {
        "create an index": lambda: engine.create_index(
            index, _MAPPINGS, settings
        ),
        # An empty list would need no privilege.
        "list the indexes": lambda: engine.index_names(
            conf.CONF.catalog.index_prefix
        ),
        "change settings": lambda: engine.change_settings(index, change),
        "write in bulk": lambda: _write(index),
        "refresh an index": lambda: engine.refresh(index),
        "get documents": lambda: engine.documents(index, ["a"]),
        "search": lambda: engine.search(index, _SEARCH),
        "multi-search": lambda: engine.multi_search([(index, _SEARCH)] * 2),
        "delete an index": lambda: engine.drop_index(index),
    }
    for name, call in calls.items():
        try:
            call()
        except client.EngineError as error:
            with contextlib.suppress(client.EngineError):
                engine.drop_index(index)
            said = error.detail if error.status == 400 else error
            return f"The plugin cannot {name}. {said}"
    return None


def _write(index: str) -> None:
    writes = [bulk.put("a", 1, {stamps.ID: "a"}), bulk.delete("b", 1)]
    for rejection in bulk.send(index, writes, refresh=True).values():
        raise client.EngineUnavailable(rejection.reason)

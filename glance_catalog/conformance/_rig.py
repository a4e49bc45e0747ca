"""The catalog's indexing and search, set up in this process for one type."""

import atexit
from collections.abc import Callable, Collection, Mapping
import configparser
import contextlib
import functools
from importlib import metadata
import pathlib
import secrets
import shutil
import tempfile
from typing import Any

from glance_catalog import conf
from glance_catalog import errors
from glance_catalog.conf import resources as resource_options
from glance_catalog.db import indexes
from glance_catalog.db import journal
from glance_catalog.db import schema
from glance_catalog.db import session
from glance_catalog.db import tables
from glance_catalog.engine import client
from glance_catalog.indexing import compare
from glance_catalog.indexing import documents
from glance_catalog.indexing import indexer
from glance_catalog.indexing import rebuild
from glance_catalog.jsontext import Json
from glance_catalog.resources import base
from glance_catalog.resources import registry
from glance_catalog.search import execute
from glance_catalog.search import facets
from glance_catalog.search import suggest

Sections = Mapping[str, Mapping[str, object]]

_ROUTES: dict[str, Callable[[Any, Any], Json]] = {
    "search": execute.search,
    "facets": facets.facets,
    "suggest": suggest.suggest,
}


@functools.cache
def _folder() -> pathlib.Path:
    # One for the process, which keeps its connections to the database.
    folder = tempfile.mkdtemp(prefix="glance-catalog-conformance-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return pathlib.Path(folder)


def _configure(entry_name: str, engine_url: str, more: Sections) -> None:
    parser = configparser.ConfigParser(interpolation=None)
    for name in metadata.entry_points(group=registry.NAMESPACE).names:
        parser[resource_options.section(name)] = {
            "enabled": str(name == entry_name)
        }
    parser.read_dict(more)
    parser.read_dict(
        {
            "catalog": {
                "engine_url": engine_url,
                "index_prefix": f"conformance-{secrets.token_hex(6)}",
            },
            "catalog_database": {"connection": f"sqlite:///{_folder()}/db"},
        }
    )
    path = _folder() / "glance-api.conf"
    with path.open("w", encoding="utf-8") as file:
        parser.write(file)
    conf.CONF.reset()
    conf.CONF([], default_config_files=[str(path)], default_config_dirs=[])
    registry.reset()


def _sources(reading: documents.Reading) -> dict[str, base.Document]:
    if reading.faulty:
        raise AssertionError(f"serialize failed: {reading.faulty}")
    return reading.sources


class Rig(contextlib.ExitStack):
    """One type alone, with an empty journal and no index, until closed."""

    def __init__(self, entry_name: str, engine_url: str, more: Sections):
        super().__init__()
        _configure(entry_name, engine_url, more)
        if not registry.enabled():
            why = registry.failures().get(entry_name, "it is not installed")
            raise AssertionError(f"The type {entry_name} did not load: {why}")
        [(self._type, self.plugin)] = registry.enabled().items()
        schema.sync()
        #: The resources that are not the test's.
        self.there_before = set(self.listed())
        self.callback(self._clear)

    def _clear(self) -> None:
        with session.writer() as connection:
            for table in (tables.JOURNAL, tables.INDEXES):
                connection.execute(table.delete())
        for name in client.get().index_names(conf.CONF.catalog.index_prefix):
            client.get().drop_index(name)

    def reserve_for_admins(self, field: str) -> None:
        """Add to admin_only_fields, as an operator would."""
        conf.CONF.set_override(
            "admin_only_fields",
            [field, *self.plugin.options.admin_only_fields],
            resource_options.section(self.plugin.entry_name),
        )

    def listed(self) -> dict[str, base.Document]:
        objects = self.plugin.get_objects()
        return _sources(documents.serialized(self.plugin, objects))

    def looked_up(self, ids: Collection[str]) -> dict[str, base.Document]:
        return _sources(documents.read(self.plugin, sorted(ids)))

    def rebuild(self) -> None:
        with rebuild.exclusive():
            result = rebuild.build(self.plugin, lambda count: None)
        if result.refused:
            self.index_journal()

    def journal(self, ids: Collection[str]) -> None:
        journal.record(self._type, ids)

    def index_journal(self) -> None:
        indexer.Indexer(registry.enabled()).step()
        if failures := journal.failures(self._type, 3):
            raise AssertionError(f"These could not be indexed: {failures}")

    def differences(self) -> dict[str, str]:
        record = indexes.live()[self._type]
        return {
            difference.doc_id: str(difference.kind)
            for batch in compare.of_all(self.plugin, record)
            for difference in batch
        }

    def ask(self, context: Any, route: str, body: Json) -> Json:
        """Return an answer without its timing, or the caller's mistake."""
        try:
            answer = _ROUTES[route](context, {"type": self._type, **body})
        except (errors.BadRequest, errors.Forbidden) as error:
            return {"error": error.message, "status": error.status}
        answer.pop("took", None)
        return answer

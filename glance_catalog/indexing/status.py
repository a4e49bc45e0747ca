"""The state of the mirror, and what an operator should do about it."""

import dataclasses
import time
from typing import Any

from glance_catalog import conf
from glance_catalog.db import indexes
from glance_catalog.db import journal
from glance_catalog.db import leases
from glance_catalog.db import schema
from glance_catalog.db import tickets
from glance_catalog.engine import client
from glance_catalog.indexing import rebuild
from glance_catalog.resources import base
from glance_catalog.resources import layout
from glance_catalog.resources import registry

_STALLED_AFTER = 300
_FAILURES_SHOWN = 10
_REBUILD = "Run 'glance-manage catalog index'."


@dataclasses.dataclass
class TypeStatus:
    index: str | None = None
    building: str | None = None
    documents: int | None = None
    backlog: int = 0
    backlog_age: float = 0.0
    failing: int = 0
    failures: list[dict[str, Any]] = dataclasses.field(default_factory=list)
    # Why a rebuild is needed.
    rebuild: list[str] = dataclasses.field(default_factory=list)
    # Why the index could not be read just now.
    error: str | None = None
    swept_at: float | None = None
    compared_at: float | None = None


@dataclasses.dataclass
class Status:
    # "state" is up, down or off.
    engine: dict[str, Any]
    tables_current: bool
    types: dict[str, TypeStatus] = dataclasses.field(default_factory=dict)
    problems: list[str] = dataclasses.field(default_factory=list)


def gather() -> Status:
    status = Status(_engine(), schema.is_current())
    if status.engine["state"] == "down":
        status.problems.append(status.engine["error"])
    if not status.tables_current:
        status.problems.append(
            "The plugin's tables are missing or out of date. Run "
            "'glance-manage catalog db-sync'."
        )
    if status.engine["state"] == "off" or not status.tables_current:
        return status
    status.problems.extend(
        f"The type {name} failed to load: {reason}"
        for name, reason in registry.failures().items()
    )
    backlogs = journal.backlogs()
    for doc_type, plugin in registry.enabled().items():
        backlog = backlogs.get(doc_type, journal.Backlog())
        found = status.types[doc_type] = TypeStatus(
            backlog=backlog.size,
            backlog_age=round(backlog.age, 3),
            failing=backlog.failing,
            failures=journal.failures(doc_type, _FAILURES_SHOWN),
        )
        _inspect(plugin, found, engine_up=status.engine["state"] == "up")
        status.problems.extend(f"{doc_type}: {p}" for p in _problems(found))
    return status


def _engine() -> dict[str, Any]:
    if not conf.indexing_enabled():
        return {"state": "off"}
    try:
        return {"state": "up", **client.get().describe()}
    except client.EngineError as error:
        return {"state": "down", "error": str(error)}


def _inspect(
    plugin: base.IndexBase, found: TypeStatus, engine_up: bool
) -> None:
    live = None
    for record in indexes.registered():
        if record.doc_type != plugin.get_document_type():
            continue
        if record.is_live:
            live = record
        else:
            found.building = record.name
    if found.building and leases.expiry(rebuild.LEASE) < time.time():
        found.rebuild.append("A rebuild was interrupted.")
    if live is None:
        found.rebuild.append("No index has been built.")
        return
    found.index = live.name
    found.swept_at, found.compared_at = live.swept_at, live.compared_at
    found.rebuild.extend(
        f"{reason[0].upper()}{reason[1:]}."
        for reason in layout.Layout(plugin, live.layout).outdated()
    )
    highest_ticket = 0
    try:
        if engine_up:
            found.documents, highest_ticket = client.get().census(live.name)
    except client.IndexMissing:
        found.rebuild.append(
            "The index is lost, or the database was restored from a backup "
            "that is older than it."
        )
    except client.EngineError as error:
        found.error = error.detail
    if live.was_ahead or highest_ticket > tickets.last():
        found.rebuild.append(
            "The index is ahead of the database, which may have been "
            "restored from a backup."
        )


def _problems(found: TypeStatus) -> list[str]:
    problems = [f"{reason} {_REBUILD}" for reason in found.rebuild]
    if found.error:
        problems.append(f"The index cannot be read: {found.error}")
    for name, ran_at, interval in (
        ("sweep", found.swept_at, conf.CONF.catalog.sweep_interval),
        ("comparison", found.compared_at, conf.CONF.catalog.compare_interval),
    ):
        overdue_after = 2 * interval + _STALLED_AFTER
        if interval and ran_at and time.time() - ran_at > overdue_after:
            problems.append(
                f"The {name} is overdue. Is an indexer running, and what "
                "does it log?"
            )
    if found.failing:
        problems.append(f"{found.failing} could not be indexed so far.")
    elif found.backlog_age > _STALLED_AFTER:
        problems.append(
            f"A change has waited {found.backlog_age:.0f} seconds. Is an "
            "indexer running?"
        )
    return problems

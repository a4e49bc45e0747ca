"""Checks of the plugin's tables, the engine and the indexes."""

from glance_catalog import conf
from glance_catalog.cmd.checks import results
from glance_catalog.db import schema
from glance_catalog.engine import client
from glance_catalog.engine import probe
from glance_catalog.indexing import status


def check_tables() -> results.Result:
    if schema.is_current():
        return results.success()
    return results.failure(
        "The plugin's tables are missing or out of date. Run "
        "'glance-manage catalog db-sync'."
    )


def check_engine() -> results.Result:
    if not conf.indexing_enabled():
        return results.success(
            f"{results.SEARCH_OFF} It needs [catalog] engine_url."
        )
    try:
        client.get().describe()
    except client.EngineError as error:
        return results.failure(
            f"{error} Check that it runs, and engine_url, the credentials "
            "and engine_ca_file in [catalog]."
        )
    nodes = " ".join(
        f"The node {address} in engine_url fails. {error}"
        for address, error in probe.failing_nodes().items()
    )
    if call := probe.failing_call():
        return results.failure(f"{call} {nodes}".strip())
    return results.warning(nodes) if nodes else results.success()


def check_indexes() -> results.Result:
    if not conf.indexing_enabled():
        return results.success(results.SEARCH_OFF)
    found = status.gather()
    if not found.tables_current or found.engine["state"] != "up":
        return results.warning(
            "Mend the tables and the engine, then check again."
        )
    if not found.problems:
        return results.success()
    rebuild_needed = any(state.rebuild for state in found.types.values())
    return (results.failure if rebuild_needed else results.warning)(
        " ".join(found.problems)
    )

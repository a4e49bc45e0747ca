"""The command that adds indexes to Glance's tables, or removes them."""

import time
from typing import Any

from glance_catalog.db import session
from glance_catalog.host import database
from glance_catalog.host.images import tuning

_GALERA = (
    "-- This is a Galera cluster. Each statement stops all writes to the\n"
    "-- cluster, also those of other services, until it has ended."
)


def db_tune(arguments: Any) -> int:
    """Add indexes to Glance's tables that make listing faster."""
    # This explains a URL that is missing or invalid.
    session.connection_url()
    database.connect_once()
    started = time.monotonic()
    with database.read() as conn:
        statements = tuning.statements(conn, arguments.undo)
        if statements and tuning.blocks_cluster(conn):
            print(_GALERA)
        for statement in statements:
            print(f"{statement};", flush=True)
            if not arguments.dry_run:
                tuning.run(conn, statement)
    if not statements:
        state = "none" if arguments.undo else "all"
        print(f"-- Nothing to do: the tables have {state} of the indexes.")
    elif not arguments.dry_run:
        done = "removed" if arguments.undo else "added"
        seconds = time.monotonic() - started
        print(f"-- The indexes were {done} in {seconds:.1f} seconds.")
    return 0

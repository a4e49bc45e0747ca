"""glance-catalog-manage, which is also "glance-manage catalog"."""

import argparse
import collections
from collections.abc import Callable
import dataclasses
import gc
import json
import signal
import sys
from typing import Any

from oslo_config import cfg
from oslo_db import exception as db_exception
import sqlalchemy as sa

from glance_catalog import conf
from glance_catalog import errors
from glance_catalog import preflight
from glance_catalog.cmd import check_stores
from glance_catalog.cmd import db_tune
from glance_catalog.cmd import display
from glance_catalog.conf import audit
from glance_catalog.db import indexes
from glance_catalog.db import schema
from glance_catalog.db import session
from glance_catalog.engine import client
from glance_catalog.host import config
from glance_catalog.host import contract
from glance_catalog.indexing import compare
from glance_catalog.indexing import rebuild
from glance_catalog.indexing import status
from glance_catalog.indexing import verify
from glance_catalog.resources import base
from glance_catalog.resources import registry


def db_sync(arguments: Any) -> int:
    """Create or upgrade the plugin's tables."""
    schema.sync()
    print(f"The catalog's tables are at revision {schema.current()}.")
    return 0


def index(arguments: Any) -> int:
    """Build the search index anew, while search stays up."""
    schema.sync()
    plugins, failed = _chosen_types(arguments)
    # Ends like Ctrl-C, so that the unfinished index is cleared away.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # Or each full collection would walk all of Glance's modules again.
    gc.freeze()
    # A batch is freed without the collector, which need not walk it meanwhile.
    gc.set_threshold(100_000)
    with rebuild.exclusive():
        for plugin in plugins:
            failed |= not _attempt(_index_type, plugin)
    return int(failed)


def _index_type(plugin: base.IndexBase) -> bool:
    doc_type = plugin.get_document_type()
    with display.progress(doc_type, plugin.estimate_count()) as advance:
        result = rebuild.build(plugin, advance)
    print(f"{doc_type}: {result.indexed} indexed in {result.index}")
    if result.refused:
        display.error(
            f"{doc_type}: {result.refused} were refused, and will be retried. "
            "'glance-manage catalog status' gives the reasons."
        )
    return not result.refused


def verify_types(arguments: Any) -> int:
    """Compare the index with its sources; exit 1 if they still differ."""
    plugins, failed = _chosen_types(arguments)
    for plugin in plugins:
        failed |= not _attempt(_verify_type, plugin, arguments.repair)
    return int(failed)


def _verify_type(plugin: base.IndexBase, repair: bool) -> bool:
    doc_type = plugin.get_document_type()
    record = indexes.live().get(doc_type)
    if record is None:
        raise client.IndexMissing()
    counts = collections.Counter(dict.fromkeys(compare.Kind, 0))
    repaired = 0
    for finding in verify.run(plugin, record, repair=repair):
        counts[finding.difference.kind] += 1
        repaired += finding.repaired
        print(display.finding(doc_type, finding))
    summary = ", ".join(f"{count} {kind}" for kind, count in counts.items())
    print(f"{doc_type}: {summary}" + (f"; {repaired} repaired" * repair))
    return repaired == counts.total()


def show_status(arguments: Any) -> int:
    """Show the engine, the indexes, the backlog and any problem."""
    found = status.gather()
    if arguments.json:
        print(json.dumps(dataclasses.asdict(found), indent=2))
    else:
        print("\n".join(display.status_lines(found)))
    return 0


def _chosen_types(arguments: Any) -> tuple[list[base.IndexBase], bool]:
    """Return the types, and whether one that was meant failed to load."""
    if not conf.feature_enabled("search"):
        raise errors.NotConfigured("[catalog] features leaves out search.")
    client.get()
    plugins = list(registry.resolve(arguments.types).values())
    broken = {} if arguments.types else registry.failures()
    for name, reason in broken.items():
        display.error(f"The type {name} failed to load: {reason}")
    return plugins, bool(broken)


def _attempt(
    work: Callable[..., bool], plugin: base.IndexBase, *arguments: object
) -> bool:
    """Work on one type, whose failure must not keep the others waiting."""
    try:
        return work(plugin, *arguments)
    except Exception as error:
        if conf.CONF.debug or isinstance(error, BrokenPipeError):
            raise
        display.error(f"{plugin.get_document_type()}: {_explain(error)}")
        return False


def _explain(error: Exception) -> str:
    if session.is_missing_table(error):
        return "The tables are missing. Run 'glance-manage catalog db-sync'."
    if isinstance(error, errors.CatalogError | contract.UnsupportedGlance):
        return str(error)
    return audit.describe(error).partition("\n")[0]


def add_parsers(subparsers: Any) -> None:
    def add(name: str, command: Callable[[Any], int]) -> Any:
        parser = subparsers.add_parser(
            name, help=command.__doc__, description=command.__doc__
        )
        # glance-manage reads these; up to Glance 31, all must be there.
        parser.set_defaults(
            action_fn=lambda: sys.exit(_run(command)),
            action=name,
            action_args=[],
            action_kwargs=[],
        )
        return parser

    check_stores.add_options(add("check-stores", check_stores.check_stores))
    add("db-sync", db_sync)
    parser = add("db-tune", db_tune.db_tune)
    parser.add_argument(
        "--undo", action="store_true", help="Remove the indexes."
    )
    parser.add_argument(
        "--dry-run",
        action="store_true",
        help="Print the SQL, and change nothing.",
    )
    _add_type_option(add("index", index))
    parser = add("verify", verify_types)
    _add_type_option(parser)
    parser.add_argument(
        "--repair", action="store_true", help="Mend each difference."
    )
    add("status", show_status).add_argument(
        "--json", action="store_true", help="Print JSON."
    )


def _add_type_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--type",
        dest="types",
        action="extend",
        nargs="+",
        metavar="TYPE",
        help="Only these types: names, aliases or wildcards. By default, "
        "all that are enabled.",
    )


def _run(command: Callable[[Any], int]) -> int:
    try:
        contract.check()
        preflight.enforce()
        return command(conf.CONF.command)
    except KeyboardInterrupt:
        display.error("Interrupted.")
        return 130
    except (
        errors.CatalogError,
        contract.UnsupportedGlance,
        cfg.Error,
        db_exception.CantStartEngineError,
        db_exception.DBError,
        sa.exc.SQLAlchemyError,
    ) as error:
        display.error(_explain(error))
        return 1


def main() -> None:
    conf.CONF.register_cli_opt(
        cfg.SubCommandOpt("command", title="Commands", handler=add_parsers)
    )
    try:
        config.load(sys.argv[1:], prog="glance-catalog-manage", to_stderr=True)
    except cfg.Error as error:
        sys.exit(f"ERROR: {error}")
    if not conf.CONF.command.name:
        conf.CONF.print_help()
        sys.exit(2)
    conf.CONF.command.action_fn()

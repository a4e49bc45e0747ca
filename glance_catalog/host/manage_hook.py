"""Adds a "catalog" command to the stock glance-manage.

glance-manage has no plugin hook, so its module is changed as it is imported.
This runs as the interpreter starts, so nothing heavy may be imported here.
"""

from collections.abc import Callable, Sequence
import importlib.machinery
import sys
from typing import Any

_MODULE = "glance.cmd.manage"


class _Finder:
    """Finds glance.cmd.manage as usual, and extends it once it has run."""

    def __init__(self, add_commands: Callable[[Any], None]) -> None:
        self._add_commands = add_commands

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: object = None
    ) -> importlib.machinery.ModuleSpec | None:
        if name != _MODULE:
            return None
        spec = importlib.machinery.PathFinder.find_spec(name, path)
        if spec is None:
            return None
        loader: Any = spec.loader
        execute = loader.exec_module

        def execute_and_extend(module: Any) -> None:
            execute(module)
            _extend(module, self._add_commands)

        loader.exec_module = execute_and_extend
        return spec


def install(add_commands: Callable[[Any], None]) -> None:
    """Have ``add_commands`` called with the subparsers of "catalog"."""
    # The .pth file is read twice where lib64 links to lib.
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Finder(add_commands))


def _extend(module: Any, add_commands: Callable[[Any], None]) -> None:
    # Glance's own commands must not depend on the plugin.
    is_wanted = "catalog" in sys.argv
    option: Any = getattr(module, "command_opt", None)
    if not hasattr(option, "handler"):
        if is_wanted:
            sys.exit(
                "ERROR: This release of glance-manage cannot be given the "
                "catalog commands. Run glance-catalog-manage instead."
            )
        return
    add_glance_parsers = option.handler

    def add_parsers(subparsers: Any) -> None:
        add_glance_parsers(subparsers)
        parser = subparsers.add_parser(
            "catalog", help="Manage glance-catalog."
        )
        if is_wanted:
            add_commands(parser.add_subparsers(required=True))

    option.handler = add_parsers
    getattr(module, "CATEGORIES", {}).setdefault("catalog", None)

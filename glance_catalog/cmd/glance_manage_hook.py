"""Adds the "catalog" commands to the stock glance-manage.

glance-manage has no plugin hook. A .pth file calls ``install`` as the
interpreter starts, for that one program. Nothing heavy may be imported here.
"""

from collections.abc import Sequence
import importlib.machinery
import sys
from typing import Any

_MODULE = "glance.cmd.manage"


class _Finder:
    """Finds glance.cmd.manage as usual, and extends it once it has run."""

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
            _extend(module)

        loader.exec_module = execute_and_extend
        return spec


def install() -> None:
    # The .pth file is read twice where lib64 links to lib.
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Finder())


def _extend(module: Any) -> None:
    option = getattr(module, "command_opt", None)
    if option is None:
        return
    add_glance_parsers = option.handler

    def add_parsers(subparsers: Any) -> None:
        add_glance_parsers(subparsers)
        parser = subparsers.add_parser(
            "catalog", help="Manage glance-catalog."
        )
        # Glance's own commands must not depend on the plugin loading.
        if "catalog" in sys.argv:
            from glance_catalog.cmd import manage

            manage.add_parsers(parser.add_subparsers(required=True))

    option.handler = add_parsers
    getattr(module, "CATEGORIES", {}).setdefault("catalog", None)

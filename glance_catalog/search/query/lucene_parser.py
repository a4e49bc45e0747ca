"""luqum's parser of Lucene's syntax, made safe for threads and processes."""

import functools
import importlib
import threading
from typing import Any

from ply import yacc


def _load() -> Any:
    """Import the parser, with tables that are built in memory.

    PLY would keep them in a file among the installed packages, and rewrites
    that file on Python 3.13. Workers that start together then read half of it.
    Building them takes 20 ms.
    """
    build = yacc.yacc
    yacc.yacc = functools.partial(
        build,
        tabmodule="no_such_module",
        write_tables=False,
        debug=False,
        errorlog=yacc.NullLogger(),
    )
    try:
        return importlib.import_module("luqum.parser")
    finally:
        yacc.yacc = build


_PARSER = _load()
# The parser keeps its stacks on one shared object.
_LOCK = threading.Lock()


def parse(text: str) -> Any:
    """Return the root of luqum's tree for a query string."""
    with _LOCK:
        return _PARSER.parse(text)

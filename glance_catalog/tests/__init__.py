"""Tests; see docs/contributing.md."""

import contextlib
import http.server
import importlib
import sys
import unittest

# Glance 32 imports eventlet.wsgi, which rebinds http.server to a green copy
# that hangs in a real thread. Let that happen now, and undo it.
_plain = http.server
with contextlib.suppress(ImportError):
    importlib.import_module("eventlet.wsgi")
http.server = _plain


def _enter(manager, add_cleanup):
    stack = contextlib.ExitStack()
    add_cleanup(stack.close)
    return stack.enter_context(manager)


if sys.version_info < (3, 11):
    unittest.TestCase.enterContext = lambda self, manager: _enter(
        manager, self.addCleanup
    )
    unittest.TestCase.enterClassContext = classmethod(
        lambda cls, manager: _enter(manager, cls.addClassCleanup)
    )

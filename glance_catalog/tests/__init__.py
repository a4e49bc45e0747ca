"""Tests; see docs/contributing.md."""

import contextlib
import http.server
import importlib

# Glance 32 imports eventlet.wsgi, which rebinds http.server to a green copy
# that hangs in a real thread. Let that happen now, and undo it.
_plain = http.server
with contextlib.suppress(ImportError):
    importlib.import_module("eventlet.wsgi")
http.server = _plain

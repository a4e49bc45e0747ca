"""Keystone's WSGI application, kept from reading the server's arguments."""

import importlib
import sys

del sys.argv[1:]
application = importlib.import_module("keystone.wsgi.api").application

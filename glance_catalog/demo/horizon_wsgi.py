"""Horizon's WSGI application, together with its static files."""

import re
from typing import Any

from django.conf import settings
from openstack_dashboard import wsgi
import whitenoise


def _under_webroot(environ: dict[str, Any], start_response: Any) -> Any:
    """Mount Horizon as Apache's WSGIScriptAlias does."""
    prefix = settings.WEBROOT.rstrip("/")
    environ["SCRIPT_NAME"] = prefix
    environ["PATH_INFO"] = environ["PATH_INFO"].removeprefix(prefix)
    return wsgi.application(environ, start_response)


# Looking for each file when it is asked for starts sooner than listing all.
_files = whitenoise.WhiteNoise(_under_webroot, autorefresh=True)
for _folder in settings.DEMO_STATIC_FOLDERS:
    _files.add_files(_folder, settings.STATIC_URL)


def application(environ: dict[str, Any], start_response: Any) -> Any:
    # One of Horizon's templates asks for a path with "//".
    environ["PATH_INFO"] = re.sub("//+", "/", environ["PATH_INFO"])
    return _files(environ, start_response)

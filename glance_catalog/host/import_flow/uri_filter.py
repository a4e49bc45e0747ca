"""Glance's filter for the URLs of a download, as this release applies it.

Glance 30.0, 30.1 and 31.0 check only the URL that the user gave. Glance 30.2,
31.1 and 32 check each redirect too. Glance 33 also resolves the host for each
request, and connects only to the addresses that it allows.
"""

import urllib.parse

from glance.common import utils
from glance.common.scripts import utils as script_utils
from oslo_log import log as logging

LOG = logging.getLogger(__name__)

# By what Glance has, not by its version: distributions backport these fixes.
_PINS = hasattr(utils, "get_validated_address")
_CHECKS_REDIRECTS = _PINS or hasattr(script_utils, "SafeRedirectHandler")

USES = (
    "glance.common.utils:"
    + ("get_validated_address" if _PINS else "validate_import_uri"),
)


class Filtered(Exception):
    """Glance would not send this request."""


def addresses(url: str, *, redirected: bool) -> list[str] | None:
    """Return the addresses that may be connected to; None allows any."""
    if redirected and not _CHECKS_REDIRECTS:
        return None
    try:
        found = getattr(utils, USES[0].partition(":")[2])(url)
    except ValueError:
        found = None
    if not found:
        # Not Glance's words, which have the URL's password and signature.
        parts = urllib.parse.urlsplit(url)
        server = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}"
        LOG.info("The URI filter refused a download from %r", server)
        raise Filtered()
    if not _PINS:
        return None
    return [found] if isinstance(found, str) else list(dict.fromkeys(found))

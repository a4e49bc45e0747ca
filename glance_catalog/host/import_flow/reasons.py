"""Says why something failed, in words that an image's owner may read.

The text of a driver's exception can hold paths, hosts and credentials, so it
goes to the log only.
"""

import errno
import re
import urllib.error

from cursive import exception as cursive_exception
from glance.async_.flows import api_image_import
from glance.common import exception
from glance_store import exceptions as store_exceptions
from oslo_log import log as logging
from taskflow import exceptions as flow_exceptions

LOG = logging.getLogger(__name__)

USES = (
    "glance.async_.flows.api_image_import:_InvalidGlanceDownloadImageStatus",
    "glance.common.exception:GlanceEndpointNotFound",
    "glance.common.exception:ImageSizeLimitExceeded",
    "glance.common.exception:ImportTaskError",
    "glance.common.exception:InvalidImageData",
    "glance.common.exception:LimitExceeded",
    "glance.common.exception:NotFound",
    "glance.common.exception:StorageQuotaFull",
    "glance_store.exceptions:Duplicate",
    "glance_store.exceptions:Forbidden",
    "glance_store.exceptions:StorageFull",
    "glance_store.exceptions:StorageWriteDenied",
    "glance_store.exceptions:StoreAddDisabled",
)

_DENIED = "The store does not allow the Image service to write."

_KNOWN: tuple[tuple[type[BaseException], str], ...] = (
    (store_exceptions.StorageFull, "The store is full."),
    (store_exceptions.StorageWriteDenied, _DENIED),
    (store_exceptions.Forbidden, _DENIED),
    (store_exceptions.StoreAddDisabled, "The store is not set up to write."),
    (
        store_exceptions.Duplicate,
        "The store holds other data under this image's id.",
    ),
    (
        exception.ImageSizeLimitExceeded,
        "The data is larger than this cloud allows an image to be.",
    ),
    (
        exception.StorageQuotaFull,
        "The data would exceed the project's storage quota.",
    ),
    (
        cursive_exception.SignatureVerificationError,
        "The image's signature could not be verified.",
    ),
    (
        exception.GlanceEndpointNotFound,
        "The catalog has no Image service in that region and interface.",
    ),
    (
        api_image_import._InvalidGlanceDownloadImageStatus,
        "The source image is not active.",
    ),
    (urllib.error.URLError, "The source could not be reached."),
)

# Glance words these for the user. The pattern admits no path, URL or address.
_WORDED = (
    exception.ImportTaskError,
    exception.InvalidImageData,
    exception.LimitExceeded,
    exception.NotFound,
)
_PLAIN = re.compile(r"(?:[\w ,'\[\]()-]|[.:](?= |$)){1,400}", re.ASCII)


class ImportFailure(Exception):
    """An error whose text is meant for the image's owner."""


def _unwrapped(error: BaseException) -> BaseException:
    if isinstance(error, flow_exceptions.WrappedFailure):
        return next(iter(error)).exception or error
    return error


def is_about_format(error: BaseException) -> bool:
    """Whether Glance's inspection or its conversion has refused the data."""
    error = _unwrapped(error)
    inspected = isinstance(error, exception.InvalidImageData)
    return inspected or type(error) is RuntimeError


def log_and_explain(
    task_id: str, image_id: str, error: BaseException, otherwise: str
) -> str:
    LOG.error(
        "Import %s of image %s: %s",
        task_id,
        image_id,
        otherwise,
        exc_info=error,
    )
    return explain(error, otherwise)


def explain(error: BaseException, otherwise: str) -> str:
    error = _unwrapped(error)
    if isinstance(error, ImportFailure):
        return str(error)
    if isinstance(error, urllib.error.HTTPError):
        return f"The source answered with HTTP status {error.code}."
    for kind, reason in _KNOWN:
        if isinstance(error, kind):
            return reason
    if isinstance(error, OSError) and error.errno == errno.ENOSPC:
        return "The staging area is full."
    # The conversion plugin refuses an image with a bare RuntimeError.
    worded = isinstance(error, _WORDED) or type(error) is RuntimeError
    if worded and _PLAIN.fullmatch(str(error)):
        return f"{str(error).rstrip('.')}."
    return f"{otherwise} The Image service's log has the details."

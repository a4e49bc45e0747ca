"""What Glance and the drivers have to say about removing a copy."""

from typing import Any

from glance.api.v2 import policy as api_policy
from glance.common import exception
from glance_store import exceptions

from glance_catalog import errors
from glance_catalog.host import policy

USES = (
    "glance.api.v2.policy:ImageAPIPolicy.delete_locations",
    "glance.api.v2.policy:ImageAPIPolicy.get_image_location",
    "glance.common.exception:Forbidden",
    "glance_store.exceptions:BackendException",
    "glance_store.exceptions:Forbidden",
    "glance_store.exceptions:HasSnapshot",
    "glance_store.exceptions:InUseByStore",
    "glance_store.exceptions:StoreDeleteNotSupported",
)

_IN_USE = "The store refuses to delete the copy, because a clone uses it."
_DENIED = "The store does not allow the Image service to delete the copy."
_REFUSALS = (
    (exceptions.InUseByStore, _IN_USE),
    (exceptions.HasSnapshot, _IN_USE),
    (exceptions.Forbidden, _DENIED),
    (exceptions.StoreDeleteNotSupported, _DENIED),
)


def require_may_remove(context: Any, image: Any) -> None:
    """Apply the rules of Glance's DELETE /v2/stores/{store}/{id}."""
    if context.read_only:
        raise errors.Forbidden("Read-only access")
    rules = api_policy.ImageAPIPolicy(context, image, policy.enforcer())
    try:
        rules.get_image_location()
        rules.delete_locations()
    except exception.Forbidden as error:
        raise errors.Forbidden(error.msg) from None


def _status(error: BaseException | None) -> Any:
    """Return the HTTP status in an error of S3's, Swift's or Cinder's."""
    if isinstance(response := getattr(error, "response", None), dict):
        return response.get("ResponseMetadata", {}).get("HTTPStatusCode")
    return getattr(error, "http_status", None) or getattr(error, "code", None)


def refusal(error: BaseException) -> str | None:
    """Say why a store refused a delete; None if it may yet carry it out."""
    for kind, reason in _REFUSALS:
        if isinstance(error, kind):
            return reason
    wrapped = isinstance(error, exceptions.BackendException)
    status = _status(error.__context__ if wrapped else error)
    if status in (401, 403):
        return _DENIED
    if status in (400, 405, 409):
        return "The store refuses to delete the copy, which may be in use."
    return None

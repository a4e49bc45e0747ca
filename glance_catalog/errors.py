"""The errors that a caller can be given, with their permanent codes."""

import json

_LONGEST_QUOTE = 80


def quote(value: object) -> str:
    """Show a user's value in a message: short, and free of control codes."""
    if isinstance(value, dict):
        return "an object"
    if isinstance(value, list | tuple):
        return "a list"
    if value is None or isinstance(value, bool):
        return json.dumps(value)
    text = str(value)
    if len(text) > _LONGEST_QUOTE:
        text = text[:_LONGEST_QUOTE] + "..."
    return text if isinstance(value, int | float) else repr(text)


class CatalogError(Exception):
    """An error whose message is safe to show to the caller."""

    status = 500
    code = "catalog.internal"

    def __init__(
        self,
        message: str,
        *,
        code: str | None = None,
        headers: dict[str, str] | None = None,
    ) -> None:
        super().__init__(message)
        self.message = message
        self.code = code or self.code
        self.headers = headers or {}


class BadRequest(CatalogError):
    status = 400
    code = "catalog.request.invalid"


class Forbidden(CatalogError):
    status = 403
    code = "catalog.forbidden"


class NotFound(CatalogError):
    status = 404
    code = "catalog.not_found"


class MethodNotAllowed(CatalogError):
    status = 405
    code = "catalog.method.not_allowed"


class Conflict(CatalogError):
    status = 409
    code = "catalog.conflict"


class Gone(CatalogError):
    status = 410
    code = "catalog.gone"


class TooLarge(CatalogError):
    status = 413
    code = "catalog.request.too_large"


class NotConfigured(CatalogError):
    status = 501
    code = "catalog.engine.not_configured"


class Unavailable(CatalogError):
    status = 503
    code = "catalog.unavailable"

"""The errors that a caller can be given, with their permanent codes."""

import json

from glance_catalog import error_codes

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
    code = error_codes.INTERNAL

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
    code = error_codes.REQUEST_INVALID


class Forbidden(CatalogError):
    status = 403
    code = error_codes.FORBIDDEN


class NotFound(CatalogError):
    status = 404
    code = error_codes.NOT_FOUND


class MethodNotAllowed(CatalogError):
    status = 405
    code = error_codes.METHOD_NOT_ALLOWED


class Conflict(CatalogError):
    status = 409
    code = error_codes.CONFLICT


class Gone(CatalogError):
    status = 410
    code = error_codes.GONE


class TooLarge(CatalogError):
    status = 413
    code = error_codes.REQUEST_TOO_LARGE


class NotConfigured(CatalogError):
    status = 501
    code = error_codes.ENGINE_NOT_CONFIGURED


class Unavailable(CatalogError):
    status = 503
    code = error_codes.UNAVAILABLE

"""Reads JSON requests and writes JSON answers."""

import codecs
import json
import math
import re
import sys
from typing import Any

import webob

from glance_catalog import error_codes
from glance_catalog import errors
from glance_catalog import jsontext

MAX_NESTING = 100
#: A web server may have no limit, and WebOb decodes in quadratic time.
MAX_QUERY_BYTES = 512 * 1024

_CHARSETS = {"utf-8", "utf-16", "utf-32", "ascii", "cp1252", "iso8859-1"}
_CHARSET = re.compile(r""";\s*charset\s*=\s*["']?([^\s;"']*)""", re.IGNORECASE)


def json_response(data: object, status: int = 200) -> webob.Response:
    return webob.Response(
        body=jsontext.encode(data),
        status=status,
        content_type="application/json",
    )


def read_parameters(request: webob.Request, code: str) -> Any:
    """Return those of the URL; ``code`` is that of a URL that is too long."""
    if len(request.query_string) > MAX_QUERY_BYTES:
        raise errors.BadRequest(
            f"The URL's parameters are over {MAX_QUERY_BYTES} bytes.",
            code=code,
        )
    return request.GET


def read_json(request: webob.Request, limit: int) -> Any:
    """Parse a body of at most ``limit`` bytes; None if it is empty."""
    body = read_bytes(request, limit)
    if body.startswith(b"\x1f\x8b"):
        raise _invalid("The body is compressed; send plain JSON.")
    text = _decode(body, _charset(request))
    return parse_json(text, "The body") if text.strip() else None


def parse_json(text: str, what: str) -> Any:
    """Parse JSON that has one meaning; ``what`` names it in errors."""
    try:
        data = json.loads(
            text,
            object_pairs_hook=_unique_keys,
            parse_float=_finite,
            parse_constant=_finite,
        )
    except RecursionError:
        raise _too_deep(what) from None
    except json.JSONDecodeError as error:
        raise _invalid(f"{what} is not valid JSON: {error}.") from None
    except ValueError:
        raise _invalid(f"{what} has a number that is too long.") from None
    _check_values(data, what)
    return data


def read_bytes(request: webob.Request, limit: int) -> bytes:
    """Read the body, and leave it readable for Glance."""
    too_large = errors.TooLarge(f"The body is over {limit} bytes.")
    if (request.content_length or 0) > limit:
        raise too_large
    try:
        body = _read_at_most(request, limit + 1)
    except OSError:
        raise _invalid("The body ended early.") from None
    if len(body) > limit:
        raise too_large
    request.headers.pop("Transfer-Encoding", None)
    request.body = body
    return body


def _read_at_most(request: webob.Request, size: int) -> bytes:
    chunked = "chunked" in request.headers.get("Transfer-Encoding", "").lower()
    stream = request.body_file_raw if chunked else request.body_file
    uwsgi = sys.modules.get("uwsgi") if chunked else None
    if request.environ.get("wsgi.input_terminated"):
        uwsgi = None
    body = bytearray()
    while len(body) < size:
        # uWSGI keeps chunked bodies out of wsgi.input.
        part = uwsgi.chunked_read() if uwsgi else stream.read(size - len(body))
        if not part:
            break
        body += part
    return bytes(body)


def _charset(request: webob.Request) -> str | None:
    found = _CHARSET.search(request.headers.get("Content-Type", ""))
    if not (declared := found and found[1]):
        return None
    try:
        name = codecs.lookup(declared).name
    except (LookupError, ValueError):
        name = ""
    if name.removesuffix("-le").removesuffix("-be") not in _CHARSETS:
        raise _invalid(
            f"The charset {errors.quote(declared)} is not supported; "
            "send UTF-8."
        )
    return name


def _decode(body: bytes, declared: str | None) -> str:
    detected = json.detect_encoding(body)
    # A byte-order mark, or the zero bytes of UTF-16, outranks the header.
    charset = detected if detected != "utf-8" else declared or detected
    try:
        return body.decode(charset)
    except UnicodeError:
        raise _invalid(
            f"The body is not valid {charset}; send UTF-8, or name the "
            "charset in Content-Type."
        ) from None


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for key, value in pairs:
        if key in result:
            raise _invalid(
                f"The key {errors.quote(key)} stands twice in one object."
            )
        result[key] = value
    return result


def _finite(text: str) -> float:
    number = float(text)
    if not math.isfinite(number):
        raise _invalid(f"{errors.quote(text)} is not a finite number.")
    return number


def _check_values(data: object, what: str) -> None:
    try:
        for value in jsontext.walk(data, MAX_NESTING + 1):
            if jsontext.has_surrogate(value):
                raise _invalid(
                    f"{errors.quote(value)} has half of a surrogate pair."
                )
    except jsontext.TooDeep:
        raise _too_deep(what) from None


def _too_deep(what: str) -> errors.BadRequest:
    return _invalid(f"{what} is nested more than {MAX_NESTING} deep.")


def _invalid(message: str) -> errors.BadRequest:
    return errors.BadRequest(message, code=error_codes.BODY_INVALID)

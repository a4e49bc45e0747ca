"""Turns an exception into an answer, in the form that the caller accepts."""

import html
import http

from oslo_db import exception as db_exception
from oslo_log import log as logging
import sqlalchemy as sa
import webob
import webob.exc

from glance_catalog import error_codes
from glance_catalog import errors
from glance_catalog.api import bodies
from glance_catalog.db import session

LOG = logging.getLogger(__name__)

_FORMS = ("application/json", "text/html", "text/plain")
_CODES = {
    kind.status: kind.code
    for kind in errors.CatalogError.__subclasses__()
    if kind.__module__ == errors.__name__
}
_DATABASE_DOWN = (
    db_exception.DBConnectionError,
    db_exception.DBDeadlock,
    sa.exc.OperationalError,
    sa.exc.TimeoutError,
)


def render(request: webob.Request, raised: Exception) -> webob.Response:
    error = _classify(request, raised)
    title = http.HTTPStatus(error.status).phrase
    # glanceclient either accepts anything, and then shows text best, or asks
    # for JSON, and then (from 4.14 at the latest) reads a flat "message".
    glanceclient = (request.user_agent or "").startswith("python-glanceclient")
    accepted = request.accept.acceptable_offers(
        _FORMS[::-1] if glanceclient else _FORMS
    )
    content_type = accepted[0][0] if accepted else "text/plain"
    heading = f"{error.status} {title}"
    if content_type == "application/json":
        fields = {"code": error.code, "title": title, "message": error.message}
        flat = {"message": error.message} if glanceclient else {}
        response = bodies.json_response(
            {"error": fields, **flat}, error.status
        )
    else:
        text = f"{heading}\n\n{error.message}\n"
        if content_type == "text/html":
            text = (
                f"<html>\n<head><title>{heading}</title></head>\n<body>\n"
                f"<h1>{heading}</h1>\n{html.escape(error.message, False)}\n"
                "</body>\n</html>\n"
            )
        response = webob.Response(
            body=text.encode(errors="backslashreplace"),
            status=error.status,
            content_type=content_type,
        )
    response.headers.update(error.headers)
    return response


def _has_valid_url(request: webob.Request) -> bool:
    try:
        _ = request.path_info, request.GET
    except UnicodeDecodeError:
        return False
    return True


def _classify(
    request: webob.Request, raised: Exception
) -> errors.CatalogError:
    if isinstance(raised, errors.CatalogError):
        return raised
    if isinstance(raised, webob.exc.WSGIHTTPException):
        error = errors.CatalogError(
            str(raised.detail or raised.explanation or raised.title),
            code=_CODES.get(raised.code, errors.BadRequest.code),
            headers={
                name: value
                for name, value in raised.headers.items()
                if not name.lower().startswith("content-")
            },
        )
        error.status = raised.code
        return error
    if isinstance(raised, UnicodeDecodeError) and not _has_valid_url(request):
        return errors.BadRequest("The URL is not valid UTF-8.")
    if session.is_missing_table(raised):
        return errors.Unavailable(
            "The catalog's tables are missing or out of date. The operator "
            "needs to run 'glance-manage catalog db-sync'.",
            code=error_codes.DATABASE_OUTDATED,
        )
    LOG.error("A catalog request failed", exc_info=raised)
    if isinstance(raised, _DATABASE_DOWN):
        return errors.Unavailable("The database is not available.")
    return errors.CatalogError("The request failed; the log says why.")

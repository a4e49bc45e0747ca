"""The engine's errors, and whose fault each one is."""

from glance_catalog import error_codes
from glance_catalog import errors
from glance_catalog.jsontext import Json

MISSING_INDEX = {"index_not_found_exception", "invalid_index_name_exception"}
_TOO_COSTLY = ("too_many_", "too_complex")
_WRONG_URL = "[catalog] engine_url does not lead to the root of its API."
# Words of the engine's, and the cause in words that any user may see.
_CLUSTER_FAULTS = {
    "no handler found for uri": _WRONG_URL,
    "Incorrect HTTP method for uri": _WRONG_URL,
    "'search.allow_expensive_queries' is set to false": (
        "Its setting search.allow_expensive_queries must be true."
    ),
    "shards open": "It has reached cluster.max_shards_per_node.",
    "explicit index in ": (
        "Its setting rest.action.multi.allow_explicit_index must be true."
    ),
    "pipeline with id [": (
        "An index template gives the index an ingest pipeline that is missing."
    ),
    "index_closed_exception": "The index is closed.",
    "cluster_block_exception": (
        "The cluster or the index is blocked, as when a disk is nearly full."
    ),
}


class EngineError(errors.CatalogError):
    """``message`` is for users. ``detail`` and str() are for operators."""

    summary = ""

    def __init__(self, detail: str = "", cause: str = "") -> None:
        super().__init__(f"{self.summary} {cause}".strip())
        self.detail = detail

    def __str__(self) -> str:
        return f"{self.message} {self.detail}".strip()


class EngineUnavailable(EngineError, errors.Unavailable):
    code = error_codes.ENGINE_UNAVAILABLE
    summary = "The search engine is not available."


class AccessDenied(EngineUnavailable):
    """The account's role lacks a privilege."""


class CallRefused(EngineUnavailable):
    """The engine will not take a call that holds nothing of a user's."""


class BodyTooLarge(EngineUnavailable):
    """The request passes the size limit of the engine, or of its proxy."""


class IndexMissing(EngineError, errors.Unavailable):
    code = error_codes.INDEX_MISSING
    summary = (
        "The search index is missing. The operator needs to run "
        "'glance-manage catalog index'."
    )


class QueryRefused(EngineError, errors.BadRequest):
    code = error_codes.QUERY_REFUSED
    summary = "The request is too complex, or has a value that cannot be used."


class _ZoneRefused(QueryRefused):
    # The engine's list of zones is Java's, and may be older than Python's.
    summary = (
        "The search engine does not know this time_zone. Give another name "
        "for it, such as America/New_York, or an offset such as -05:00."
    )


def explain(error: object) -> str:
    """Put one of the engine's error objects on a line."""
    if not isinstance(error, dict):
        return " ".join(str(error)[:300].split())
    text = f"{error.get('type')}: {explain(error.get('reason'))}"
    cause: Json = error.get("caused_by") or next(
        iter(error.get("root_cause", ())), {}
    )
    if cause and cause.get("reason") != error.get("reason"):
        text += f" ({explain(cause)})"
    return text


def cluster_fault(error: object) -> str:
    """Name the fault of the cluster that an error shows, if it shows one."""
    text = explain(error)
    return next(
        (c for words, c in _CLUSTER_FAULTS.items() if words in text), ""
    )


def classify(status: int, answer: object, *, has_input: bool) -> EngineError:
    """Return the error for an answer that is not a success.

    has_input: the call held a user's query or documents. Only then can it be
    the user's fault.
    """
    error = answer.get("error") if isinstance(answer, dict) else answer
    detail = f"{status} {explain(error)}"
    if isinstance(error, dict) and error.get("type") in MISSING_INDEX:
        return IndexMissing(detail)
    if status == 403 and "security_exception" in detail:
        return AccessDenied(detail, "The plugin's role lacks a privilege.")
    if cause := cluster_fault(error):
        return EngineUnavailable(detail, cause)
    if status == 413:
        return BodyTooLarge(
            detail, "Its limit on a request's size is too low."
        )
    # The engine's own refusals are objects. Anything else is a proxy's.
    if has_input and isinstance(error, dict):
        if status == 400 and "zone_rules_exception" in detail:
            return _ZoneRefused(detail)
        too_costly = any(word in str(error) for word in _TOO_COSTLY)
        if status == 400 or (too_costly and status != 429):
            return QueryRefused(detail)
    if status == 400 and isinstance(error, dict):
        return CallRefused(detail)
    if status == 403:
        return AccessDenied(detail)
    is_elsewhere = status < 400 or status in (404, 405)
    return EngineUnavailable(detail, _WRONG_URL if is_elsewhere else "")

"""Reads the body and the header of an import call."""

from collections.abc import Collection, Mapping
import dataclasses
from typing import Any
import urllib.parse

from glance_catalog import digests
from glance_catalog import error_codes
from glance_catalog import errors

STAGED = "glance-direct"
COPY = "copy-image"
WEB = "web-download"
REMOTE = "glance-download"
# The fields that each method reads, besides "checksum" and "decompress" for
# all but a copy. Others in "method" are left out.
METHODS = {
    STAGED: (),
    COPY: (),
    WEB: ("uri",),
    REMOTE: (
        "glance_region",
        "glance_image_id",
        "glance_service_interface",
    ),
}
HEADER = "X-Image-Meta-Store"
MAX_BODY_BYTES = 32 * 1024
MAX_TEXT = 8192

_WITH_FILE = (STAGED, WEB, REMOTE)
_TRUE_OR_FALSE = "the JSON value true or false"
_FIELDS = ("method", "stores", "all_stores", "all_stores_must_succeed")


@dataclasses.dataclass(frozen=True)
class Offer:
    """What this node can do."""

    methods: Collection[str]
    writable: Mapping[str, bool]
    default_store: str


@dataclasses.dataclass(frozen=True)
class Request:
    method: Mapping[str, str]
    # Empty: the default store of the node that does the work, or all.
    stores: tuple[str, ...]
    all_stores: bool
    strict: bool
    checksum: digests.Digest | None = None
    # None: as the cloud is set up.
    decompress: bool | None = None

    @property
    def is_download(self) -> bool:
        return self.method["name"] in (WEB, REMOTE)

    def body(self) -> dict[str, Any]:
        """Return the call in the one form that Glance cannot misread."""
        body: dict[str, Any] = {
            "method": dict(self.method),
            "all_stores_must_succeed": self.strict,
        }
        if self.checksum is not None:
            body["method"]["checksum"] = str(self.checksum)
        if self.decompress is not None:
            body["method"]["decompress"] = self.decompress
        if self.all_stores:
            body["all_stores"] = True
        elif self.stores:
            body["stores"] = list(self.stores)
        return body


def _invalid(message: str) -> errors.BadRequest:
    return errors.BadRequest(message, code=error_codes.IMPORT_INVALID)


def _wrong(field: str, value: object, wanted: str) -> errors.BadRequest:
    return _invalid(f"'{field}' must be {wanted}, not {errors.quote(value)}.")


def _flag(body: Mapping[str, Any], field: str, default: bool) -> bool:
    value = body.get(field, default)
    if not isinstance(value, bool):
        raise _wrong(field, value, _TRUE_OR_FALSE)
    return value


def _method(given: object, offered: Collection[str]) -> dict[str, str]:
    if not isinstance(given, dict):
        raise _wrong("method", given, f'an object like {{"name": "{STAGED}"}}')
    name = given.get("name")
    if not isinstance(name, str) or name not in offered:
        raise _wrong("method.name", name, f"one of {', '.join(offered)}")
    method = {"name": name}
    for field in METHODS.get(name, ()):
        if field not in given and field != "uri":
            continue  # Glance says which of these it cannot do without.
        value = given.get(field)
        if not (
            isinstance(value, str)
            and 0 < len(value) <= MAX_TEXT
            and value.isprintable()
        ):
            wanted = f"text of 1 to {MAX_TEXT} printable characters"
            raise _wrong(f"method.{field}", value, wanted)
        method[field] = value
    try:
        _ = urllib.parse.urlsplit(method.get("uri", "")).port
    except ValueError:
        raise _wrong("method.uri", method["uri"], "a valid URL") from None
    return method


def _checksum(method: Mapping[str, Any]) -> digests.Digest | None:
    if "checksum" not in method:
        return None
    value = method["checksum"]
    if not isinstance(value, str):
        raise _wrong("method.checksum", value, 'text like "sha256:HEX"')
    try:
        return digests.parse(value)
    except ValueError as error:
        raise _invalid(
            f"'method.checksum' is not a digest: {error}."
        ) from None


def _decompress(method: Mapping[str, Any]) -> bool | None:
    value = method.get("decompress")
    if "decompress" in method and not isinstance(value, bool):
        raise _wrong("method.decompress", value, _TRUE_OR_FALSE)
    return value


def require_plain(body: object) -> None:
    """Refuse a digest or unpacking, which Glance's own import would ignore."""
    method = body.get("method") if isinstance(body, dict) else None
    if not isinstance(method, dict) or method.get("name") not in _WITH_FILE:
        return
    for field in ("checksum", "decompress"):
        if method.get(field):
            raise _invalid(
                f"'method.{field}' is not available, because this cloud "
                "leaves imports to Glance."
            )


def _named_stores(body: Mapping[str, Any], header: str | None) -> list[str]:
    if "stores" not in body:
        return [] if header is None else [header]
    stores = body["stores"]
    if not isinstance(stores, list):
        raise _wrong("stores", stores, "a list of store ids")
    if not stores:
        raise _invalid(
            "'stores' is empty. Name at least one store, or leave it out to "
            "use the default store."
        )
    for position, store in enumerate(stores):
        if not isinstance(store, str):
            raise _wrong(f"stores[{position}]", store, "a store id")
    return list(dict.fromkeys(stores))


def _check_store(store: str, method: str, offer: Offer) -> None:
    if offer.writable.get(store):
        return
    known = store in offer.writable
    usable = ", ".join(name for name, can in offer.writable.items() if can)
    # Nova takes a 400 from copy-image for "it is there already", and waits.
    refusal = errors.Conflict if method == COPY else errors.BadRequest
    raise refusal(
        f"Store {errors.quote(store)} "
        f"{'is read-only' if known else 'does not exist'}. "
        f"Images can be imported into: {usable or 'no store'}.",
        code=error_codes.IMPORT_STORE_READ_ONLY
        if known
        else error_codes.IMPORT_STORE_UNKNOWN,
    )


def parse(body: object, header: str | None, offer: Offer) -> Request:
    if not isinstance(body, dict):
        raise _wrong("body", body, "a JSON object with a 'method'")
    for field in body:
        if field not in _FIELDS:
            raise _invalid(
                f"Unknown field {errors.quote(field)}. An import takes: "
                f"{', '.join(_FIELDS)}."
            )
    method = _method(body.get("method"), offer.methods)
    all_stores = _flag(body, "all_stores", False)
    strict = _flag(body, "all_stores_must_succeed", True)
    selectors = {
        "'all_stores'": all_stores,
        "'stores'": "stores" in body,
        f"the {HEADER} header": header is not None,
    }
    used = [name for name, is_used in selectors.items() if is_used]
    if len(used) > 1:
        raise _invalid(
            f"Choose the stores in one way, not by {' and '.join(used)}."
        )
    stores = _named_stores(body, header)
    if not (all_stores and any(offer.writable.values())):
        for store in stores or [offer.default_store]:
            _check_store(store, method["name"], offer)
    given = body["method"] if method["name"] in _WITH_FILE else {}
    return Request(
        method,
        tuple(stores),
        all_stores,
        strict,
        _checksum(given),
        _decompress(given),
    )

"""Versioned writes in bulk, with an outcome for each."""

from collections.abc import Iterable, Iterator, Mapping
import dataclasses
import re
from typing import Any

from glance_catalog import conf
from glance_catalog import jsontext
from glance_catalog.engine import client
from glance_catalog.engine import faults

_BYTES_PER_REQUEST = 5 * 1024 * 1024
_CURRENT_VERSION = re.compile(r"current version \[(\d+)\]")
_ONLY_FAILURES = "errors,items.*.error,items.*.status"


@dataclasses.dataclass(frozen=True)
class Write:
    doc_id: str
    lines: bytes


@dataclasses.dataclass(frozen=True)
class Rejection:
    reason: str
    # The document itself is at fault.
    refused: bool = False
    # The index holds this ticket for the id, and it is not below ours.
    newer_ticket: int | None = None


def put(doc_id: str, ticket: int, document: Mapping[str, Any]) -> Write:
    action = _action("index", doc_id, ticket)
    return Write(doc_id, action + jsontext.encode(document) + b"\n")


def delete(doc_id: str, ticket: int) -> Write:
    return Write(doc_id, _action("delete", doc_id, ticket))


def _action(name: str, doc_id: str, ticket: int) -> bytes:
    # "_gte" lets a request that timed out be sent again.
    fields = {"_id": doc_id, "version": ticket, "version_type": "external_gte"}
    return jsontext.encode({name: fields}) + b"\n"


def send(
    index: str, writes: Iterable[Write], *, refresh: bool
) -> dict[str, Rejection]:
    """Apply the writes, and return those that did not land, by id."""
    rejections = {}
    for part in _parts(writes):
        rejections.update(_send(index, part, refresh))
    return rejections


def _parts(writes: Iterable[Write]) -> Iterator[list[Write]]:
    part: list[Write] = []
    size = 0
    for write in writes:
        if part and size + len(write.lines) > _BYTES_PER_REQUEST:
            yield part
            part, size = [], 0
        part.append(write)
        size += len(write.lines)
    if part:
        yield part


def _send(
    index: str, part: list[Write], refresh: bool
) -> dict[str, Rejection]:
    wait_for_shards = int(conf.CONF.catalog.engine_timeout * 500)
    path = (
        f"/{client.write_alias(index)}/_bulk?refresh={str(refresh).lower()}"
        f"&timeout={wait_for_shards}ms&filter_path={_ONLY_FAILURES}"
    )
    body = b"".join(write.lines for write in part)
    try:
        answer = client.get().request(
            "POST", path, body, patient=not refresh, has_input=True
        )
    except (faults.QueryRefused, faults.BodyTooLarge) as error:
        # One write can spoil a whole request, by its size for one.
        if len(part) == 1:
            return {part[0].doc_id: Rejection(error.detail, refused=True)}
        half = len(part) // 2
        return _send(index, part[:half], refresh) | _send(
            index, part[half:], refresh
        )
    if not answer["errors"]:
        return {}
    outcomes = (next(iter(item.values())) for item in answer["items"])
    return {
        write.doc_id: _rejection(outcome["status"], outcome["error"])
        for write, outcome in zip(part, outcomes, strict=True)
        # Deleting an unknown id gives 404 with no error, and still counts.
        if "error" in outcome
    }


def _rejection(status: int, error: dict[str, Any]) -> Rejection:
    reason = faults.explain(error)
    if error.get("type") in faults.MISSING_INDEX:
        raise client.IndexMissing(reason)
    if status == 409 and (found := _CURRENT_VERSION.findall(error["reason"])):
        # The id stands first in the text, and could imitate the phrase.
        return Rejection(reason, newer_ticket=int(found[-1]))
    if cause := faults.cluster_fault(error):
        return Rejection(f"{cause} {reason}")
    return Rejection(reason, refused=status == 400)

"""The fields that the indexer adds to every document."""

from collections.abc import Mapping
import hashlib
from typing import Any

from glance_catalog import jsontext

ID = "catalog_id"
TICKET = "catalog_ticket"
DIGEST = "catalog_digest"
# Present only on a document that was written through /v2/index.
MANUAL = "catalog_manual"

MAPPING = {
    ID: {"type": "keyword"},
    TICKET: {"type": "long"},
    DIGEST: {"type": "keyword", "index": False},
    MANUAL: {"type": "boolean"},
}


def digest(source: Mapping[str, Any]) -> str:
    """Sum up a serialized resource, to tell whether a document is stale."""
    data = jsontext.encode(source, sort_keys=True)
    return hashlib.sha256(data).hexdigest()[:32]

"""Fetches the data for copy-image from the first store that has it whole."""

from collections.abc import Generator, Mapping
from concurrent import futures
import contextlib
import hashlib
import os
from typing import Any

from oslo_log import log as logging

from glance_catalog import background
from glance_catalog.host.images import updates as image_updates
from glance_catalog.host.import_flow import checks
from glance_catalog.host.import_flow import reasons
from glance_catalog.host.import_flow import sources
from glance_catalog.host.stores import file as file_store
from glance_catalog.host.stores import hashing
from glance_catalog.host.stores import native
from glance_catalog.host.stores import transfers
from glance_catalog.importing import state

LOG = logging.getLogger(__name__)

_TICK = 1.0


class _BadSource(Exception):
    """Its text completes "The copy in store 'name' ..."."""


def _chunks(source: sources.Source) -> Generator[bytes, None, None]:
    """Tell the store's errors from those of the staging area."""
    try:
        yield from source.read()
    except sources.NotFound as error:
        raise _BadSource("is missing.") from error
    except Exception as error:
        raise _BadSource("could not be read.") from error


def _expected_hash(columns: Mapping[str, Any]) -> tuple[str, str | None]:
    if columns["os_hash_algo"] and columns["os_hash_value"]:
        return columns["os_hash_algo"], columns["os_hash_value"]
    return "md5", columns["checksum"]


def _read(
    source: sources.Source,
    columns: Mapping[str, Any],
    path: str,
    transfer: transfers.Transfer,
) -> None:
    size = columns["size"]
    algorithm, expected = _expected_hash(columns)
    hasher = hashlib.new(algorithm, usedforsecurity=False)
    with (
        native.open_for_writing(path) as file,
        hashing.on_another_core(hasher.update) as update,
        contextlib.closing(_chunks(source)) as chunks,
    ):
        for chunk in chunks:
            transfer.advance(len(chunk))
            if size is not None and transfer.bytes > size:
                raise _BadSource(f"is damaged: it has more than {size} bytes.")
            checks.enforce_size_cap(transfer.bytes)
            update(chunk)
            file.write(chunk)
    if size not in (None, transfer.bytes):
        raise _BadSource(
            f"is damaged: it has {transfer.bytes} bytes, not {size}."
        )
    if expected not in (None, hasher.hexdigest()):
        raise _BadSource("is damaged: its checksum differs from the image's.")


def _try(
    source: sources.Source,
    job: state.Job,
    path: str,
    whole: transfers.Transfer,
) -> None:
    """Read in a thread and into a file that a hung store may keep."""
    draft = f"{path}.{source.position}"
    transfer = transfers.Transfer(lambda: True)
    reading = background.spawn(_read, source, job.columns, draft, transfer)
    try:
        while futures.wait([reading], _TICK).not_done:
            whole.checkpoint()
            whole.bytes = transfer.bytes
            if stall := transfer.stall():
                raise _BadSource(stall)
        reading.result()
        whole.checkpoint()
        whole.bytes = transfer.bytes
        os.rename(draft, path)
    finally:
        transfer.stop()
        # Frees the space even while the file is open.
        with contextlib.suppress(OSError):
            os.truncate(draft, 0)
        file_store.discard(draft)


def fetch(
    job: state.Job,
    image: image_updates.Snapshot,
    context: Any,
    path: str,
    transfer: transfers.Transfer,
) -> str:
    """Fill the file, and return what was wrong with the copies passed over."""
    faults = []
    for source in sources.of_image(image, context):
        try:
            _try(source, job, path, transfer)
        except _BadSource as error:
            faults.append(f"The copy in store '{source.store}' {error}")
            LOG.error(
                "Import %s of image %s: %s",
                job.task_id,
                job.image_id,
                faults[-1],
                exc_info=error.__cause__,
            )
        else:
            return " ".join(faults)
    raise reasons.ImportFailure(
        " ".join(faults) or "The image was not found in any configured store."
    )

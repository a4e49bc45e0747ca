"""Lets copy-image take data that an operator has put in the store by hand.

No claim is made on it. So if the import fails, the data stays as it was.
"""

import contextlib
import dataclasses
import hashlib

from oslo_log import log as logging

from glance_catalog.host.images import updates as image_updates
from glance_catalog.host.import_flow import reasons
from glance_catalog.host.stores import base as store_base
from glance_catalog.host.stores import hashing
from glance_catalog.host.stores import locations
from glance_catalog.host.stores import transfers
from glance_catalog.host.stores import verification

LOG = logging.getLogger(__name__)


def _expected(
    image: image_updates.Snapshot,
    data: store_base.Data,
    transfer: transfers.Transfer,
) -> verification.Expected:
    """For an image without a hash, take that of the data being copied."""
    expected = verification.Expected.of(image.columns)
    if expected.digest is not None:
        return dataclasses.replace(expected, size=data.size)
    hasher = hashlib.sha512()
    file = transfers.ReportingFile(data.path, lambda _: transfer.checkpoint())
    with (
        contextlib.closing(file),
        hashing.on_another_core(hasher.update) as update,
    ):
        for chunk in file:
            update(chunk)
    return verification.Expected(data.size, hasher.name, hasher.hexdigest())


def adopt(
    writer: store_base.StoreWriter,
    url: str,
    data: store_base.Data,
    transfer: transfers.Transfer,
) -> store_base.Written:
    """Read what lies at the URL, and raise unless it is a copy of ``data``."""
    found = writer.location_of(url)
    image = image_updates.read(writer.image_id)
    # Removing either location would then take the data of both.
    if writer.is_link(url) or any(
        locations.may_share_data(found, at, writer.context)
        for at in image.locations
    ):
        raise reasons.ImportFailure(
            "The store holds no copy of its own under this image's id, but a "
            "link, or data that another location of the image uses."
        )
    verdict = verification.verify(
        found,
        _expected(image, data, transfer),
        writer.context,
        progress=lambda count: transfer.advance(count - transfer.bytes),
    )
    if verdict.is_bad:
        raise store_base.Duplicate(image=writer.image_id)
    if not verdict.is_whole:
        raise reasons.ImportFailure(
            f"The store holds data under this image's id. {verdict.reason}"
        )
    LOG.info(
        "Import %s found a whole copy of image %s in store %s, and adopts it",
        writer.task_id,
        writer.image_id,
        verdict.store,
    )
    return store_base.Written(found, {"size": data.size})

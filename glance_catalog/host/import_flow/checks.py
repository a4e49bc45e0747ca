"""The checks that Glance makes on data that it stores, made once for all."""

from collections.abc import Iterable, Iterator, Mapping
import contextlib
import hashlib
import types
from typing import Any

from cryptography import exceptions as crypto_exceptions
from cursive import exception as cursive_exception
from glance import location
from glance.api import common as api_common
from glance.common import exception
import glance.db
from glance.quota import keystone as keystone_quota
from oslo_config import cfg
from oslo_utils import units

from glance_catalog.host.import_flow import reasons
from glance_catalog.host.stores import hashing
from glance_catalog.host.stores import native

USES = (
    "glance.api.common:check_quota",
    "glance.common.exception:ImageSizeLimitExceeded",
    "glance.common.exception:LimitExceeded",
    "glance.db:get_api",
    "glance.location:ImageProxy._upload_to_store",
    "glance.location:ImageProxy.set_data",
    "glance.quota.keystone:enforce_image_count_uploading",
    "glance.quota.keystone:enforce_image_size_total",
    "glance.quota.keystone:enforce_image_staging_total",
)
PATCHES = {"glance.location:ImageProxy.set_data": ("self._upload_to_store",)}
SIGNATURES = {
    "glance.location:ImageProxy._upload_to_store": (
        "self, data, verifier, store, size"
    )
}


class _Inspection(location.ImageProxy):
    """Glance's ``set_data`` with all of its checks and without a store."""

    hashes: dict[str, str] | None = None
    known_hash: str | None = None

    def _upload_to_store(
        self, data: Any, verifier: Any, store: Any = None, size: Any = None
    ) -> None:
        algorithm = self.image.os_hash_algo
        hasher = hashlib.new(algorithm, usedforsecurity=False)
        md5 = hashlib.md5(usedforsecurity=False)
        with (
            hashing.on_another_core(md5.update) as update_md5,
            native.Batches() as batches,
        ):
            while chunk := data.read(units.Mi):
                update_md5(chunk)
                if not self.known_hash:
                    batches.call(hasher.update, chunk)
                if verifier is not None:
                    batches.call(verifier.update, chunk)
        if verifier is not None:
            try:
                verifier.verify()
            except crypto_exceptions.InvalidSignature:
                raise cursive_exception.SignatureVerificationError(
                    "Signature verification failed"
                ) from None
        self.hashes = {
            "checksum": md5.hexdigest(),
            "os_hash_algo": algorithm,
            "os_hash_value": self.known_hash or hasher.hexdigest(),
        }


def inspect(
    context: Any,
    columns: Mapping[str, Any],
    properties: Mapping[str, str],
    data: Iterable[bytes],
    known_hash: str | None = None,
) -> tuple[int | None, dict[str, str]]:
    """Check format, safety and signature; return virtual size and hashes.

    ``known_hash`` is the data's ``os_hash_value``, if it was just computed.
    """
    image = types.SimpleNamespace(
        **columns, image_id=columns["id"], extra_properties=properties
    )
    image.os_hash_algo = image.os_hash_algo or cfg.CONF.hashing_algorithm
    inspection = _Inspection(image, context, None, None)
    inspection.known_hash = known_hash
    inspection.set_data(data, columns["size"], set_active=False)
    if inspection.hashes is None:
        raise RuntimeError("Glance did not read the data to be inspected")
    return image.virtual_size, inspection.hashes


def mismatch(
    expected: Mapping[str, Any], found: Mapping[str, Any]
) -> str | None:
    """Say which of the data's size and hashes is not the image's, if any."""
    for name, value in found.items():
        if expected[name] not in (None, value):
            return f"The data's {name} differs from the image's."
    return None


def has_decompression_plugin() -> bool:
    """Whether Glance itself will unpack gzip and zip."""
    plugins = cfg.CONF.image_import_opts.image_import_plugins
    return "image_decompression" in plugins


@contextlib.contextmanager
def _naming_the_limit() -> Iterator[None]:
    try:
        yield
    except exception.LimitExceeded as error:
        # oslo.limit's words name the limit; Glance's speak of an HTTP 413.
        raise reasons.ImportFailure(
            f"{error.__context__ or error}."
        ) from error


def enforce_limits(context: Any, size: int | None, *, staged: bool) -> None:
    """Enforce the project's Keystone limits, as an import sets out."""
    delta = (size or 0) // units.Mi
    owner = context.owner
    with _naming_the_limit():
        if staged:
            keystone_quota.enforce_image_size_total(context, owner, delta)
        else:
            keystone_quota.enforce_image_staging_total(context, owner, delta)
            keystone_quota.enforce_image_count_uploading(context, owner)


def enforce_quotas(context: Any, image_id: str, size: int) -> None:
    """Enforce both kinds of quota on data that Glance has not counted."""
    delta, owner = size // units.Mi, context.owner
    with _naming_the_limit():
        keystone_quota.enforce_image_size_total(context, owner, delta)
        keystone_quota.enforce_image_staging_total(context, owner, delta)
    enforce_storage_quota(context, image_id, size)


def enforce_size_cap(size: int) -> None:
    if size > cfg.CONF.image_size_cap:
        raise exception.ImageSizeLimitExceeded()


def enforce_storage_quota(context: Any, image_id: str, size: int) -> None:
    api_common.check_quota(context, size, glance.db.get_api(), image_id)

"""Checks the digest of data as it arrives, unpacks it and writes it."""

from collections.abc import Callable, Iterable, Iterator, Mapping
import contextlib
import dataclasses
from typing import Any

from oslo_utils import units

from glance_catalog import background
from glance_catalog import conf
from glance_catalog import digests
from glance_catalog import error_codes
from glance_catalog import errors
from glance_catalog.host.import_flow import checks
from glance_catalog.host.import_flow import reasons
from glance_catalog.host.stores import transfers
from glance_catalog.importing import request
from glance_catalog.importing.sources import content
from glance_catalog.importing.sources import decoders
from glance_catalog.importing.sources import sparse

CHECKSUM_PROPERTY = "catalog_source_checksum"

_NOT_DISKS = ("aki", "ari")
# The quotas cost a query or a call to Keystone, so they are asked after each
# eighth of growth, and at least this far apart.
_QUOTA_STEP = 8 * units.Mi


@dataclasses.dataclass(frozen=True)
class Plan:
    """What is to be done to the data on its way into staging."""

    checksum: digests.Digest | None
    decompress: bool
    is_bare_disk: bool


def plan(
    call: request.Request,
    columns: Mapping[str, Any],
    properties: Mapping[str, str],
) -> Plan:
    """Combine the call, the image and the cloud's default."""
    method, checksum = call.method["name"], call.checksum
    is_bare_disk = (
        columns["container_format"] == "bare"
        and columns["disk_format"] not in _NOT_DISKS
    )
    if method == request.COPY:
        return Plan(None, False, is_bare_disk)
    if checksum is None and CHECKSUM_PROPERTY in properties:
        try:
            checksum = digests.parse(properties[CHECKSUM_PROPERTY])
        except ValueError as error:
            raise errors.BadRequest(
                f"The image's property {CHECKSUM_PROPERTY} is not a digest: "
                f"{error}.",
                code=error_codes.IMPORT_INVALID,
            ) from None
    decompress = call.decompress
    if decompress is None:
        # Another region's image is ready for use, in formats not yet known.
        decompress = (
            conf.CONF.catalog.import_decompress
            and is_bare_disk
            and method != request.REMOTE
        )
    return Plan(checksum, decompress, is_bare_disk)


class Intake:
    """``enforce_quotas`` is given the size of unpacked data as it grows."""

    def __init__(
        self,
        plan: Plan,
        transfer: transfers.Transfer,
        enforce_quotas: Callable[[int], None],
    ) -> None:
        self._plan = plan
        self._transfer = transfer
        self._enforce_quotas = enforce_quotas
        # The compression of the data that was written, if it still has one.
        self._compression: str | None = None
        self.unpacked = False

    def hint(self) -> str:
        """Return what may explain a refusal of the data's format."""
        name = self._compression
        if not name or (name == "gzip" and checks.has_decompression_plugin()):
            return ""
        if self._plan.decompress:
            return f"The unpacked data is compressed again, with {name}."
        return (
            f"The data is compressed with {name}. Set method.decompress to "
            "true to have it unpacked."
        )

    def format_to_unpack(self, head: bytes) -> decoders.Format | None:
        """Look at the first bytes, and refuse what cannot be unpacked."""
        form = decoders.detect(head)
        if self._plan.decompress and form:
            return form
        self._look_at_output(head)
        return None

    def _look_at_output(self, head: bytes) -> None:
        form = decoders.detect(head)
        self._compression = form.name if form else None
        kind = content.archive(head)
        if kind == "zip" and checks.has_decompression_plugin():
            return
        if kind and self._plan.decompress and self._plan.is_bare_disk:
            raise reasons.ImportFailure(
                f"The data is a {kind} archive, not a disk image. Only a disk "
                "image that is compressed with gzip, bzip2, xz or zstd can "
                "be unpacked."
            )

    def verify(self, chunks: Iterable[bytes]) -> None:
        """Read data that is to stay as it is, for its digest alone."""
        if self._plan.checksum:
            for _ in self._verified(chunks):
                self._transfer.checkpoint()

    def write(
        self, chunks: Iterable[bytes], path: str, begun: Callable[[], None]
    ) -> None:
        """Make the file. ``begun`` says that the first bytes are in order."""
        published = self._verified(chunks)
        head, output = content.peek(published)
        form = self.format_to_unpack(head)
        self.unpacked = form is not None
        try:
            if form is not None:
                head, output = content.peek(self._unpack(form, output))
            begun()
            with contextlib.closing(sparse.SparseFile(path)) as file:
                for chunk in output:
                    self._transfer.checkpoint()
                    checks.enforce_size_cap(file.size + len(chunk))
                    file.write(chunk)
                file.finish()
        except decoders.Damaged:
            # A wrong digest tells a bad download from a bad archive.
            if self._plan.checksum:
                for _ in published:
                    self._transfer.checkpoint()
            raise

    def _verified(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        expected, size = self._plan.checksum, 0
        hasher = expected.hasher() if expected else None
        for chunk in chunks:
            size += len(chunk)
            checks.enforce_size_cap(size)
            if hasher is not None:
                background.offload(hasher.update, chunk)
            yield chunk
        # A source that was cut off seems to have ended.
        self._transfer.raise_if_stopped()
        if expected and hasher and hasher.hexdigest() != expected.value:
            raise reasons.ImportFailure(
                f"The source's digest is {expected.algorithm}:"
                f"{hasher.hexdigest()}, but {expected} was expected."
            )

    def _unpack(
        self, form: decoders.Format, chunks: Iterable[bytes]
    ) -> Iterator[bytes]:
        head, output = content.peek(decoders.unpack(form, chunks))
        if not head:
            raise reasons.ImportFailure(
                f"The {form.name} data unpacks to an empty file."
            )
        self._look_at_output(head)
        size = asked_at = 0
        for chunk in output:
            size += len(chunk)
            if size - asked_at >= max(_QUOTA_STEP, asked_at // 8):
                self._enforce_quotas(size)
                asked_at = size
            yield chunk
        self._enforce_quotas(size)

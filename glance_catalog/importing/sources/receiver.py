"""Fills an import's file from where its data is, and says how far it is."""

from collections.abc import Callable, Iterable, Iterator
import contextlib
import threading

from glance_catalog.host.import_flow import reasons
from glance_catalog.host.stores import transfers
from glance_catalog.importing import state
from glance_catalog.importing.sources import content
from glance_catalog.importing.sources import download
from glance_catalog.importing.sources import intake
from glance_catalog.importing.sources import read_ahead


class Receiver:
    """Each of the three ways returns once the digest has passed."""

    def __init__(
        self, writer: intake.Intake, transfer: transfers.Transfer, path: str
    ) -> None:
        self._intake = writer
        self._transfer = transfer
        self._path = path
        self._download: download.Download | None = None
        self._total: int | None = None
        self._state = state.WAITING
        # The first bytes have come, and nothing is wrong with them.
        self.answered = threading.Event()

    def progress(self) -> state.Source:
        count, total = self._transfer.bytes, self._total
        if self._state == state.SUCCEEDED:
            total = count
        elif self._download is not None:
            total = self._download.total
        return state.Source(self._state, count, total)

    def download(self, url: str) -> None:
        self._download = source = download.Download(url, self._transfer)
        self._transfer.interrupt = source.hang_up
        self._transfer.raise_if_stopped()
        chunks = read_ahead.ReadAhead(source.pieces())
        try:
            while self._state != state.SUCCEEDED:
                with contextlib.suppress(read_ahead.StartedOver):
                    head, whole = content.peek(chunks)
                    _require_file(head, source.content_type)
                    self._write(whole)
        finally:
            chunks.close()
            source.hang_up()

    def take(
        self, chunks: Iterable[bytes], hang_up: Callable[[], None]
    ) -> int:
        """Read what Glance's own download has opened; return its size."""
        self._transfer.interrupt = hang_up
        self._transfer.raise_if_stopped()

        def counted() -> Iterator[bytes]:
            for chunk in chunks:
                self._transfer.advance(len(chunk))
                yield chunk

        self._write(counted())
        return self._transfer.bytes

    def read_staged(self, size: int) -> None:
        """Leave the link to the staged file, unless it is to be unpacked."""
        self._total = size
        file = transfers.ReportingFile(self._path, self._transfer.advance)
        with contextlib.closing(file):
            head, chunks = content.peek(file)
            if self._intake.format_to_unpack(head):
                self._write(chunks)
                return
            self._state = state.READING
            self._intake.verify(chunks)
        self._transfer.bytes, self._state = size, state.SUCCEEDED

    def _write(self, chunks: Iterable[bytes]) -> None:
        self._state = state.READING
        self._intake.write(chunks, self._path, self.answered.set)
        self._state = state.SUCCEEDED


def _require_file(head: bytes, content_type: str) -> None:
    if not head:
        raise reasons.ImportFailure("The source sent an empty file.")
    if content.is_web_page(head, content_type):
        raise reasons.ImportFailure(
            "The source sent a web page (HTML), not an image. The URL may be "
            "that of a sign-in page or of a list of downloads."
        )

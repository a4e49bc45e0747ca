"""Writes an image to an S3 store.

The driver reads the whole image into its queue of parts, however slowly they
leave, and abandons a multipart upload on most errors. So progress is taken
from what is sent, the reader waits for the parts, and uploads are aborted.
"""

from collections.abc import Callable
from concurrent import futures
import contextlib
import copy
import functools
import io
import math
import threading
import types
from typing import Any

from glance_store._drivers import s3
from oslo_log import log as logging

from glance_catalog import background
from glance_catalog.host.stores import base
from glance_catalog.host.stores import transfers

LOG = logging.getLogger(__name__)

USES = (
    "glance_store._drivers.s3:MAX_PART_NUM",
    "glance_store._drivers.s3:Store._add_multipart",
    "glance_store._drivers.s3:Store._operation_set",
    "glance_store._drivers.s3:StoreLocation.get_uri",
)
PATCHES = {
    "glance_store._drivers.s3:Store.add": (
        "self._add_multipart",
        "self._object_exists",
        "self._operation_set",
    ),
    "glance_store._drivers.s3:Store._add_multipart": (
        "futures.ThreadPoolExecutor|eventlet.greenpool.GreenPool",
        "s3_client.create_multipart_upload",
        "self.WRITE_CHUNKSIZE",
    ),
    "glance_store._drivers.s3:Store._add_singlepart": (
        "s3_client.put_object",
        "self.WRITE_CHUNKSIZE",
    ),
    "glance_store._drivers.s3:run_upload": ("s3_client.upload_part",),
}
SIGNATURES = {
    "glance_store._drivers.s3:Store._operation_set": "self, loc",
    # It is rebuilt with other globals, which would not reach past a decorator.
    "glance_store._drivers.s3:Store._add_multipart": (
        "self, s3_client, image_file, image_size, bucket, key, loc, "
        "hashing_algo, verifier"
    ),
}

# One spare client for each store: making one reads S3's whole API model, and
# holds the interpreter for a tenth of a second.
_idle_clients: dict[str, Any] = {}


class _Body(io.BufferedIOBase):
    """A request's body, which boto may read for a digest before sending."""

    def __init__(self, data: Any, report: Callable[[int], None]) -> None:
        self._data = io.BytesIO(data) if isinstance(data, bytes) else data
        self._report = report
        self._sent = 0
        self.sending = False

    def read(self, size: int | None = -1) -> bytes:
        chunk: bytes = self._data.read(size)
        reached = max(self._sent, self.tell() if self.sending else 0)
        self._report(reached - self._sent)
        self._sent = reached
        return chunk

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._data.seek(offset, whence)

    def seekable(self) -> bool:
        return True

    def readable(self) -> bool:
        return True


class _WatchedClient:
    """The boto client as the driver sees it during one write."""

    def __init__(
        self, client: Any, transfer: transfers.Transfer, window: int
    ) -> None:
        self._client = client
        self._transfer = transfer
        self._window = window
        self._changed = threading.Condition()
        self._current = threading.local()
        self._in_memory = 0
        self.error: Exception | None = None
        self.upload_id: str | None = None
        client.meta.events.register("before-send.s3", self._before_send)

    def detach(self) -> None:
        events = self._client.meta.events
        events.unregister("before-send.s3", self._before_send)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._client, name)

    def _before_send(self, event_name: str, **details: Any) -> None:
        if not event_name.endswith("AbortMultipartUpload"):
            self._transfer.checkpoint()
        if body := getattr(self._current, "body", None):
            body.sending = True

    def _sent(self, count: int) -> None:
        with self._changed:
            self._transfer.advance(count)

    def _send(self, call: Any, request: dict[str, Any]) -> Any:
        self._current.body = _Body(request["Body"], self._sent)
        try:
            return call(**{**request, "Body": self._current.body})
        except Exception as error:
            self.error = self.error or error
            raise
        finally:
            self._current.body = None
            with self._changed:
                self._in_memory -= request.get("ContentLength", 0)
                self._changed.notify_all()

    def put_object(self, **request: Any) -> Any:
        return self._send(self._client.put_object, request)

    def upload_part(self, **request: Any) -> Any:
        return self._send(self._client.upload_part, request)

    def create_multipart_upload(self, **request: Any) -> Any:
        answer = self._client.create_multipart_upload(**request)
        self.upload_id = answer["UploadId"]
        return answer

    def pace(self, count: int) -> None:
        """Hold the driver's reader back until parts have left."""
        with self._changed:
            self._in_memory += count
            while self.upload_id and self._in_memory > self._window:
                if self.error or self._transfer.stopped:
                    break
                self._changed.wait(1)
        if self.error:
            raise self.error
        self._transfer.checkpoint()


class _PartThreads(futures.Executor):
    """A thread for each part. ``_WatchedClient.pace`` bounds their number.

    The driver's own pool refuses work once the worker begins a graceful stop.
    In glance_store 4.9 it is a GreenPool, which outside eventlet would send
    nothing while ``pace`` waits.
    """

    def __init__(self, **size: int) -> None:
        self._started: list[futures.Future[Any]] = []

    def submit(
        self, call: Callable[..., Any], /, *args: Any, **kwargs: Any
    ) -> futures.Future[Any]:
        future = background.spawn(functools.partial(call, *args, **kwargs))
        self._started.append(future)
        return future

    def __exit__(self, *exc_info: object) -> None:
        futures.wait(self._started)

    spawn_n = submit

    def waitall(self) -> None:
        """Raise a part's error, or the driver would complete without it."""
        futures.wait(self._started)
        for future in self._started:
            future.result()


def _multipart_in_own_threads(driver: Any) -> Any:
    """Return the driver's method, with ``_PartThreads`` for its pool."""
    method = type(driver)._add_multipart
    module = types.SimpleNamespace(**vars(futures))
    module.ThreadPoolExecutor = _PartThreads
    greenpool = types.SimpleNamespace(GreenPool=_PartThreads)
    names = {
        **method.__globals__,
        "futures": module,
        "eventlet": types.SimpleNamespace(greenpool=greenpool),
    }
    rebound = types.FunctionType(
        method.__code__, names, None, method.__defaults__, method.__closure__
    )
    return types.MethodType(rebound, driver)


class S3Writer(base.StoreWriter):
    _NEEDS_MD5 = False

    def _location(self) -> Any:
        driver = self.driver
        specs = {
            "scheme": driver.scheme,
            "bucket": driver.bucket,
            "key": self.image_id,
            "s3serviceurl": driver.full_s3_host,
            # Older drivers keep these in the location.
            "accesskey": driver.access_key,
            "secretkey": driver.secret_key,
        }
        return s3.StoreLocation(specs, driver.conf, driver.backend_group)

    @functools.cached_property
    def _client(self) -> Any:
        idle = _idle_clients.pop(self.driver.backend_group, None)
        return idle or self.driver._operation_set(self._location())[0]

    @property
    def _object(self) -> dict[str, str]:
        return {"Bucket": self.driver.bucket, "Key": self.image_id}

    def urls(self) -> list[str]:
        return [self._location().get_uri()]

    def holds(self, url: str) -> bool:
        with self._unless("404"):
            self._client.head_object(**self._object)
            return True
        return False

    def write(
        self, data: base.Data, transfer: transfers.Transfer
    ) -> base.Written:
        # Other threads may hold the same driver.
        driver = self.driver = copy.copy(self.driver)
        part = max(
            driver.s3_store_large_object_chunk_size,
            math.ceil(data.size / s3.MAX_PART_NUM),
        )
        # Given each request's body in one piece, the driver does not build it
        # from ever longer copies, which take time and fragment the heap.
        whole = data.size < driver.s3_store_large_object_size
        driver.WRITE_CHUNKSIZE = data.size + 1 if whole else part
        window = driver.s3_store_thread_pools * part
        upload = _WatchedClient(self._client, transfer, window)
        driver._operation_set = lambda at: (upload, at.bucket, at.key)
        driver._add_multipart = _multipart_in_own_threads(driver)
        reader = transfers.ReportingFile(data.path, upload.pace)
        try:
            with contextlib.closing(reader):
                written = self._add(self.image_id, reader, data)
            upload.detach()
            # Its connections would go stale; it opens new ones when used.
            self._client.close()
            _idle_clients[driver.backend_group] = self._client
            return written
        except Exception as error:
            if upload.upload_id:
                # If this fails too, remove_partial finds the upload.
                with contextlib.suppress(Exception):
                    self._abort(upload.upload_id)
            # The driver reports a part that was not sent as a KeyError.
            raise upload.error or error from None
        finally:
            # They refer to each other, and a client takes megabytes.
            del driver._operation_set, driver._add_multipart, self._client

    def rewrite(
        self,
        url: str,
        data: base.Data,
        transfer: transfers.Transfer,
        guard: base.Guard,
    ) -> None:
        # S3 replaces an object only once it has all of the new one.
        self.driver = copy.copy(self.driver)
        self.driver._object_exists = lambda *args, **kwargs: False
        guard()
        self.write(data, transfer)

    def remove_partial(self, guard: base.Guard) -> None:
        with self._unless("NoSuchBucket", "AccessDenied", "NotImplemented"):
            listed = self._client.list_multipart_uploads(
                Bucket=self.driver.bucket, Prefix=self.image_id
            )
            for upload in listed.get("Uploads", ()):
                if upload["Key"] == self.image_id:
                    guard()
                    self._abort(upload["UploadId"])

    def remove(self, url: str, guard: base.Guard) -> None:
        if base.address(url) not in self.identities():
            # It was not written under the store's present options.
            super().remove(url, guard)
        elif self.holds(url):
            guard()
            self.log_delete("the object")
            self._client.delete_object(**self._object)

    def _abort(self, upload_id: str) -> None:
        self.log_delete(f"the unfinished upload {upload_id}")
        with self._unless("NoSuchUpload"):
            self._client.abort_multipart_upload(
                **self._object, UploadId=upload_id
            )

    @contextlib.contextmanager
    def _unless(self, *codes: str) -> Any:
        """Take these error codes for "there is nothing"."""
        try:
            yield
        except self._client.exceptions.ClientError as error:
            if error.response["Error"]["Code"] not in codes:
                raise
            LOG.debug("S3 answered for image %s: %s", self.image_id, error)

"""A slow web server on loopback with one compressed disk to import."""

import contextlib
import hashlib
import http.server
import lzma
import random
import threading
import time

from glance_catalog.demo import process

_FILE = "example-linux-1.0.raw.xz"
_MIB = 1 << 20
# About five seconds in all, so that one can watch the bar and cancel.
_CHUNK, _PAUSE_SECONDS = 32 << 10, 0.07


class Mirror(http.server.ThreadingHTTPServer):
    def __init__(self) -> None:
        super().__init__((process.HOST, process.free_port()), _Handler)
        # Text, which Glance cannot mistake for another disk format.
        filler = random.Random(0).randbytes(2 * _MIB).hex().encode()
        self.data = lzma.compress(filler + bytes(28 * _MIB), preset=0)
        self.url = f"http://{process.HOST}:{self.server_port}/{_FILE}"
        self.checksum = f"sha256:{hashlib.sha256(self.data).hexdigest()}"
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def __exit__(self, *exc_info: object) -> None:
        self.shutdown()
        self.server_close()


class _Handler(http.server.BaseHTTPRequestHandler):
    server: Mirror

    def do_GET(self) -> None:
        if self.path != f"/{_FILE}":
            self.send_error(404)
            return
        data = self.server.data
        self.send_response(200)
        self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        with contextlib.suppress(ConnectionError):
            for start in range(0, len(data), _CHUNK):
                self.wfile.write(data[start : start + _CHUNK])
                time.sleep(_PAUSE_SECONDS)

    def log_message(self, format: str, *args: object) -> None:
        pass

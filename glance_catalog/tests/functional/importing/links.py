"""A network link to a loopback server, of limited speed or capacity."""

import contextlib
import socket
import socketserver
import threading
import time
import urllib.parse

HOST = "127.0.0.1"


class Link(socketserver.ThreadingTCPServer):
    """All connections share `rate`, in bytes a second towards the server."""

    daemon_threads = True
    request_queue_size = 128

    def __init__(self, url, rate=None):
        super().__init__((HOST, 0), None)
        self._target = (HOST, urllib.parse.urlsplit(url).port)
        self._rate = rate
        self._lock = threading.Lock()
        self._free_at = 0.0
        self._allowance = None
        self._open = threading.Event()
        self.holding = False
        self.url = f"http://{HOST}:{self.server_address[1]}"
        threading.Thread(
            target=self.serve_forever, args=[0.1], daemon=True
        ).start()

    def __exit__(self, *exc_info):
        self.release()
        self.shutdown()
        self.server_close()

    def hold_after(self, count):
        """Hold each connection that has carried this many bytes."""
        self._open.clear()
        self._allowance = count

    def release(self):
        self._allowance, self.holding = None, False
        self._open.set()

    def _delay(self, count):
        with self._lock:
            # The slack makes up for sleeps that overshoot.
            now = time.monotonic()
            self._free_at = max(self._free_at, now - 0.05) + count / self._rate
            pause = self._free_at - now
        time.sleep(max(pause, 0))

    def _pump(self, source, sink, limited):
        carried = 0
        with contextlib.suppress(OSError):
            while data := source.recv(1 << 18):
                carried += len(data)
                if limited and carried > (self._allowance or carried):
                    self.holding = True
                    self._open.wait()
                if limited and self._rate:
                    self._delay(len(data))
                sink.sendall(data)
        with contextlib.suppress(OSError):
            sink.shutdown(socket.SHUT_WR)

    def finish_request(self, client, address):
        with socket.create_connection(self._target) as server:
            back = threading.Thread(
                target=self._pump, args=(server, client, False), daemon=True
            )
            back.start()
            self._pump(client, server, True)
            back.join()

"""A TCP proxy that makes a shared server fail for one test alone."""

import contextlib
import select
import socket
import socketserver
import threading
import urllib.parse

from glance_catalog.demo import process


class _Server(socketserver.ThreadingTCPServer):
    allow_reuse_address = True
    daemon_threads = True
    request_queue_size = 128


class Proxy:
    """Stands before a loopback URL. Its own `url` differs in the port."""

    def __init__(self, url):
        target = urllib.parse.urlsplit(url).port
        self._target = (process.HOST, target)
        self._port = process.free_port()
        self.url = url.replace(
            f"{process.HOST}:{target}", f"{process.HOST}:{self._port}"
        )
        self._flowing = threading.Event()
        self._clients = set()
        self._server = None
        self.start()

    def __enter__(self):
        return self

    def __exit__(self, *exc_info):
        self.stop()

    def start(self):
        """Pass traffic on, after stop() or hang() too."""
        self._flowing.set()
        if self._server is None:
            self._server = _Server((process.HOST, self._port), self._relay)
            threading.Thread(
                target=self._server.serve_forever, args=[0.1], daemon=True
            ).start()

    def hang(self):
        """Take connections, but hold all data back until start()."""
        self._flowing.clear()

    def stop(self):
        """Cut the connections, with what they hold, and refuse new ones."""
        if self._server is not None:
            self._server.shutdown()
            self._server.server_close()
            self._server = None
        for client in list(self._clients):
            self._clients.discard(client)
            with contextlib.suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)
        self._flowing.set()

    def _relay(self, client, address, server):
        self._clients.add(client)
        with (
            contextlib.suppress(OSError),
            socket.create_connection(self._target) as upstream,
        ):
            peers = {client: upstream, upstream: client}
            for end in peers:
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while server is self._server:
                source = select.select(peers, [], [])[0][0]
                data = source.recv(1 << 16)
                self._flowing.wait()
                if not data or client not in self._clients:
                    break
                peers[source].sendall(data)
        self._clients.discard(client)

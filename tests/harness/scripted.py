"""An app that sends the very bytes that a test gives it."""

import contextlib
import itertools
import socket
import socketserver
import struct
import threading
import time

CLOSE, RESET = "close", "reset"


def whole(body, more=b""):
    return b"HTTP/1.1 200 OK\r\nContent-Length: %d\r\n%b\r\n%b" % (len(body), more, body)


class Scripted(socketserver.ThreadingTCPServer):
    """A path's script holds bytes, seconds to wait, CLOSE or RESET. Other paths are answered with themselves.

    It never reads a request's body as one.
    """

    daemon_threads, request_queue_size = True, 128

    def __init__(self, tls=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url, self.scripts, self.tls = f"http://127.0.0.1:{self.server_address[1]}", {}, tls
        # Each request's connection, by number, its method and its path.
        self.seen, self.numbers = [], itertools.count()
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def connections(self, *paths):
        return [number for number, _, path in self.seen if path in paths]


class _Handler(socketserver.BaseRequestHandler):
    def handle(self):
        number, peer = next(self.server.numbers), self.request
        peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with contextlib.suppress(OSError, ValueError):
            peer = self.server.tls.wrap_socket(peer, server_side=True) if self.server.tls else peer
            with peer.makefile("rb") as lines:
                self._converse(number, peer, lines)
        peer.close()

    def _converse(self, number, peer, lines):
        for turn, line in enumerate(lines):
            method, path, _ = line.decode().split()
            while lines.readline().strip():
                pass
            self.server.seen.append((number, method, path))
            script = self.server.scripts.get(path, [whole(path.encode())])
            for step in script(turn) if callable(script) else script:
                if step == RESET:
                    peer.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
                if step in (CLOSE, RESET):
                    return
                peer.sendall(step) if isinstance(step, bytes) else time.sleep(step)

"""Plain http: a redirect to https, and the answers to the CA's challenges (RFC 8555, section 8.3)."""

import asyncio
import contextlib
import signal
import socket
from collections.abc import Iterable

import h11

from lethegate.base.origins import MAX_TARGET_BYTES, Origin

# One request for each connection, and no body.
REQUEST_SECONDS = 10
MAX_HEAD_BYTES = 4 * MAX_TARGET_BYTES
MAX_CONNECTIONS = 1024


class Redirects:
    def __init__(self, origins: Iterable[Origin]) -> None:
        # By path.
        self.challenges: dict[bytes, bytes] = {}
        by_port = sorted(origins, key=lambda each: each.port == 443)
        self._urls = {each.host.encode(): str(each).encode() for each in by_port if each.scheme == "https"}
        # Oldest first.
        self._open: dict[asyncio.StreamWriter, None] = {}

    async def serve(self, listener: socket.socket) -> None:
        stopped = asyncio.Event()
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, stopped.set)
        server = await asyncio.start_server(self._converse, sock=listener)
        await stopped.wait()
        server.close()
        for _ in range(10):
            await asyncio.sleep(0.1 * bool(self._open))
        for writer in self._open:
            writer.transport.abort()

    async def _converse(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if len(self._open) >= MAX_CONNECTIONS:  # Idle ones must not keep the CA out.
            del self._open[oldest := next(iter(self._open))]
            oldest.transport.abort()
        self._open[writer] = None
        http = h11.Connection(h11.SERVER, MAX_HEAD_BYTES)
        with contextlib.suppress(OSError, h11.ProtocolError):
            async with asyncio.timeout(REQUEST_SECONDS):
                while (request := http.next_event()) is h11.NEED_DATA:
                    http.receive_data(await reader.read(MAX_TARGET_BYTES))
                if isinstance(request, h11.Request):
                    status, headers, body = self._answer(request)
                    headers += [(b"content-length", b"%d" % len(body)), (b"connection", b"close")]
                    writer.write(
                        http.send(h11.Response(status_code=status, headers=headers))
                        + body * (request.method != b"HEAD")
                    )
        self._open.pop(writer, None)
        writer.close()

    def _answer(self, request: h11.Request) -> tuple[int, list[tuple[bytes, bytes]], bytes]:
        if (answer := self.challenges.get(request.target)) is not None:
            return 200, [(b"content-type", b"application/octet-stream")], answer
        url = self._urls.get(dict(request.headers).get(b"host", b"").lower().partition(b":")[0])
        if url is None or not request.target.startswith(b"/"):
            return 421, [(b"content-type", b"text/plain")], b"No app is configured under this host name.\n"
        return 308, [(b"location", url + request.target)], b""

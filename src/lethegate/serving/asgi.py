"""Serving an ASGI application under granian, within limits."""

import asyncio
import contextlib
import multiprocessing
import os
import signal
import socket
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar, cast

from cryptography.hazmat.primitives import serialization
from granian.constants import Interfaces, Loops, RuntimeModes, SSLProtocols
from granian.http import HTTP1Settings, HTTP2Settings
from granian.log import LogLevels
from granian.net import SocketHolder  # type: ignore[attr-defined]
from granian.server.mp import MPServer
from starlette.requests import ClientDisconnect, Request
from starlette.types import ASGIApp

from lethegate.base import files, processes
from lethegate.base.origins import Address
from lethegate.ca.authority import chain_pem
from lethegate.config.certificates import load_key_pair
from lethegate.config.model import Tls
from lethegate.errors import Refusal

# How long requests in flight may take to finish at shutdown.
DRAIN_SECONDS = 5
# A worker's open connections; further ones wait in the listener's queue.
MAX_CONNECTIONS = 8192
# Browsers send under 16 KiB of headers, even with a full jar of cookies.
MAX_HEAD_BYTES = 64 * 1024
HEAD_SECONDS = 20
BODY_SECONDS = 60

T = TypeVar("T")


class Queue:
    """Runs slow work off the event loop, one job at a time. When too many wait, the next is refused at once."""

    def __init__(self, room: int, *, gives_way: bool = False) -> None:
        """`gives_way`: for work that a stranger can cause. On a busy core it then gets about 3% of the time."""
        self._room = room
        self._worker = ThreadPoolExecutor(1, initializer=_give_way if gives_way else None)

    async def run(self, job: Callable[[], T]) -> T:
        if self._room <= 0:
            raise Refusal("busy", "Too many checks are waiting. Try again in a moment.", 503)
        self._room -= 1
        try:
            return await asyncio.get_running_loop().run_in_executor(self._worker, job)
        finally:
            self._room += 1


def _give_way() -> None:
    if sys.platform == "linux":  # Elsewhere this would slow the whole process, not one thread.
        with contextlib.suppress(OSError):
            os.nice(15)


async def read_body(request: Request, limit: int) -> bytes:
    data = bytearray()
    with contextlib.suppress(TimeoutError, ClientDisconnect):
        async with asyncio.timeout(BODY_SECONDS):
            async for piece in request.stream():
                data += piece
                if len(data) > limit:
                    raise Refusal("too_large", f"This request is at most {limit // 1024} KiB.", 413)
        return bytes(data)
    raise Refusal("upload_stopped", "The request stopped before its end. Send it again.", 408)


class _Server(MPServer):
    listener: int | None = None

    def _init_shared_socket(self) -> None:
        if self.listener is None:
            super()._init_shared_socket()  # type: ignore[no-untyped-call]
            return
        # granian would give each worker a socket of its own, whose waiting connections are reset when it stops.
        held: Any = self
        held._ssp, held._sfd, held._sso = None, self.listener, socket.socket(fileno=self.listener)
        held._shd = cast(Any, SocketHolder)(self.listener, False, processes.LISTEN_BACKLOG)

    def signal_handler_reload(self, *_: object, **__: object) -> None:
        """Its own reload would cut requests."""


def stop_accepting(listener: int) -> None:
    """granian cannot, short of closing every connection. So its descriptors get a socket that nobody knows."""
    wanted = os.fstat(listener)
    with socket.create_server(("127.0.0.1", 0), backlog=0) as unknown:
        unknown.setblocking(False)
        for descriptor in [int(each.name) for each in Path("/dev/fd").iterdir()]:
            with contextlib.suppress(OSError):
                if os.path.samestat(os.fstat(descriptor), wanted):
                    os.dup2(unknown.fileno(), descriptor, inheritable=False)


def serve_asgi(
    load: Callable[[], ASGIApp],
    listen: Address,
    workers: int = 1,
    tls: Tls | None = None,
    *,
    with_parent: bool = True,
    listener: int | None = None,
) -> None:
    """Serve until SIGTERM; or, `with_parent`, until standard input closes.

    `listener` is a socket that listens at that address already.
    """
    # Workers also stop when this process is killed: only it keeps the writing end.
    from_parent, held = os.pipe()
    multiprocessing.set_start_method("fork")

    def start_worker() -> ASGIApp:
        os.close(held)
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
        processes.stop_with(from_parent)
        return load()

    with _tls_files(tls) as (certificate, key):
        server = _Server(
            "lethegate",
            address=listen.ip,
            port=listen.port,
            interface=Interfaces.ASGI,
            loop=Loops.uvloop,
            runtime_mode=RuntimeModes.st,
            workers=workers,
            workers_kill_timeout=DRAIN_SECONDS,
            respawn_failed_workers=True,
            backlog=processes.LISTEN_BACKLOG,
            backpressure=MAX_CONNECTIONS,
            http1_settings=HTTP1Settings(header_read_timeout=HEAD_SECONDS * 1000, max_buffer_size=MAX_HEAD_BYTES),
            http2_settings=HTTP2Settings(max_headers_size=MAX_HEAD_BYTES, keep_alive_interval=60_000),
            log_level=LogLevels.error,
            log_dictconfig={"handlers": {}, "loggers": {"_granian": {"handlers": [], "propagate": True}}},
            ssl_cert=certificate,
            ssl_key=key,
            ssl_protocol_min=SSLProtocols.tls12,
        )
        server.listener = listener
        if with_parent:
            processes.stop_with(os.dup(sys.stdin.fileno()))
        server.serve(target_loader=start_worker, wrap_loader=False)


def tls_identity(tls: Tls) -> tuple[bytes, bytes]:
    """The operator's chain and key, from any common form into the one that granian reads."""
    chain, key = load_key_pair(tls)
    pem = key.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    return chain_pem(chain).encode(), pem


@contextlib.contextmanager
def _tls_files(tls: Tls | None) -> Iterator[tuple[Path | None, Path | None]]:
    if tls is None:
        yield None, None
        return
    # granian reads only clean PEM, by path. The copies lie in memory where the system offers that.
    with tempfile.TemporaryDirectory(dir=files.memory_folder(), prefix="lethegate-") as folder:
        paths = Path(folder, "chain.pem"), Path(folder, "key.pem")
        for path, data in zip(paths, tls_identity(tls), strict=True):
            files.write(path, data)
        yield paths

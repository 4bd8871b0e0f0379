"""Streaming an admitted request to its app, and the answer back."""

import asyncio
import contextlib
import functools
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine, Iterator
from typing import Any

import aiohttp
from starlette.types import Receive, Scope, Send
from yarl import URL

from lethegate.base.logs import log
from lethegate.config.certificates import upstream_context
from lethegate.config.model import App
from lethegate.errors import Refusal
from lethegate.gate.web import headers
from lethegate.passkeys.scope import forbidding_passkeys

CONNECT_SECONDS = 10
# Below the 5 s after which common app servers close an idle connection.
KEEP_ALIVE_SECONDS = 4
# The longest pause in an upload.
UPLOAD_PAUSE_SECONDS = 60
MAX_RESPONSE_FIELD_BYTES = 64 * 1024

# Runs for as long as a stream may stay open, and returns when it must close.
Watch = Callable[[], Coroutine[Any, Any, None]]


class StreamCut(Exception):
    """The answer has begun and cannot be finished. The connection is reset, so it does not look whole."""


class Upstream:
    def __init__(self, app: App, forbids_passkeys: bool) -> None:
        self.app = app
        self._forbids_passkeys = forbids_passkeys
        # The Host header is the public one; the certificate must match the upstream's own name.
        self.tls_name = app.upstream.host if app.upstream and app.upstream.scheme == "https" else None
        self._down = False
        connector = aiohttp.TCPConnector(
            limit=0,
            keepalive_timeout=KEEP_ALIVE_SECONDS,
            ssl=upstream_context(app.upstream_ca) if self.tls_name else True,
        )
        session = functools.partial(
            aiohttp.ClientSession,
            connector=connector,
            cookie_jar=aiohttp.DummyCookieJar(),
            auto_decompress=False,
            skip_auto_headers=("Accept", "Accept-Encoding", "User-Agent", "Content-Type"),
            timeout=aiohttp.ClientTimeout(sock_connect=CONNECT_SECONDS, sock_read=app.idle_seconds),
            max_line_size=MAX_RESPONSE_FIELD_BYTES,
            max_field_size=MAX_RESPONSE_FIELD_BYTES,
        )
        self.client = session()
        # Apart, because a middleware slows every request that passes it.
        self.sockets = session(connector_owner=False, middlewares=(_no_redirect,))
        self._base = str(app.upstream)

    async def close(self) -> None:
        await self.sockets.close()
        await self.client.close()

    def url(self, target: str) -> URL:
        return URL(self._base + target, encoded=True)

    @contextlib.contextmanager
    def reaching(self) -> Iterator[None]:
        """Turn a failure to get the app's answer into a refusal, and log the first of a run."""
        try:
            yield
        except (aiohttp.ClientError, TimeoutError) as error:
            if isinstance(error.__cause__, Refusal):  # The visitor's upload failed, not the app.
                raise error.__cause__ from None
            if not self._down:
                log.error("app %r does not answer at %s (%s)", self.app.name, self.app.upstream, type(error).__name__)
            self._down = True
            if isinstance(error, aiohttp.SocketTimeoutError):
                raise Refusal("app_timeout", "The app behind the gate took too long. Try again later.", 504) from None
            raise Refusal("app_down", "The app behind the gate is not answering. Try again later.", 502) from None
        self._down = False

    async def forward(
        self, scope: Scope, receive: Receive, send: Send, target: str, fields: list[tuple[str, str]], watch: Watch
    ) -> None:
        uploaded = asyncio.Event()
        with self.reaching():
            response = await self.client.request(
                scope["method"],
                self.url(target),
                headers=fields,
                data=await _request_body(scope, receive, uploaded),
                allow_redirects=False,
                server_hostname=self.tls_name,
            )
        async with response:
            if ",".join(response.headers.getall("transfer-encoding", ["chunked"])).lower() != "chunked":
                raise Refusal("bad_answer", "The app's answer has a transfer coding that the gate cannot pass on.", 502)
            pairs = headers.to_visitor(response.raw_headers)
            if "location" in response.headers:
                pairs = [(name, self._outward(name, value)) for name, value in pairs]
            if self._forbids_passkeys:
                pairs = forbidding_passkeys(pairs)
            await send({"type": "http.response.start", "status": response.status, "headers": pairs})
            if response.content.is_eof():
                await send({"type": "http.response.body", "body": response.content.read_nowait()})
                return
            download = _download(response, send)
            if await first_of(download, _departure(receive, uploaded), watch()) != 0:
                raise StreamCut

    def _outward(self, name: bytes, value: bytes) -> bytes:
        """An app is not told the public scheme, so its redirects to itself are corrected."""
        if name == b"location":
            for inner in (str(self.app.upstream), f"http://{self.app.origin.authority}"):
                rest = value.removeprefix(inner.encode())
                if rest != value and rest[:1] in b"/?#":
                    return str(self.app.origin).encode() + rest
        return value


async def first_of(*jobs: Coroutine[Any, Any, None]) -> int:
    """Run jobs until one ends, cancel the others, and return its position."""
    tasks = [asyncio.create_task(job) for job in jobs]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
    position = min(map(tasks.index, done))
    tasks[position].result()
    return position


async def _no_redirect(
    request: aiohttp.ClientRequest, handler: Callable[[aiohttp.ClientRequest], Awaitable[aiohttp.ClientResponse]]
) -> aiohttp.ClientResponse:
    # aiohttp follows redirects in a WebSocket handshake, and would take the identity headers along.
    response = await handler(request)
    if 300 <= response.status < 400:
        response.close()
        raise Refusal("websocket_refused", "The app did not accept the WebSocket.", 403)
    return response


async def _request_body(scope: Scope, receive: Receive, uploaded: asyncio.Event) -> bytes | AsyncIterator[bytes] | None:
    framed = any(name in (b"content-length", b"transfer-encoding") for name, _ in scope["headers"])
    bodiless = not framed and (scope["http_version"] != "2" or scope["method"] in ("GET", "HEAD"))
    first, more = (b"", False) if bodiless else await _next_piece(receive)
    if not more:
        uploaded.set()
        return first or None

    async def pieces() -> AsyncIterator[bytes]:
        yield first
        going = True
        while going:
            piece, going = await _next_piece(receive)
            yield piece
        uploaded.set()

    return pieces()


async def _next_piece(receive: Receive) -> tuple[bytes, bool]:
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(UPLOAD_PAUSE_SECONDS):
            message = await receive()
        if message["type"] == "http.request":
            return message.get("body", b""), message.get("more_body", False)
    raise Refusal("upload_stopped", "The upload stopped before its end. Send it again.", 408)


async def _download(response: aiohttp.ClientResponse, send: Send) -> None:
    try:
        async for piece in response.content.iter_any():
            await send({"type": "http.response.body", "body": piece, "more_body": True})
            # A send to a visitor who has left returns at once; give their departure a turn.
            await asyncio.sleep(0)
    except (aiohttp.ClientError, TimeoutError):
        raise StreamCut from None
    await send({"type": "http.response.body"})


async def _departure(receive: Receive, uploaded: asyncio.Event) -> None:
    await uploaded.wait()
    while (await receive())["type"] != "http.disconnect":
        pass

"""Streaming an admitted request to its app, and the answer back."""

import asyncio
from dataclasses import dataclass

from starlette.types import Receive, Scope, Send

from lethegate.base.origins import Origin, UnixSocket
from lethegate.config.certificates import upstream_context
from lethegate.config.model import App
from lethegate.gate.fronts.streams import StreamCut, Watch, first_of
from lethegate.gate.fronts.upstream import uploads
from lethegate.gate.fronts.upstream.connection import AppConnection
from lethegate.gate.fronts.upstream.failures import AppFailed, Cause, Outages
from lethegate.gate.fronts.upstream.pool import Pool
from lethegate.gate.web import headers
from lethegate.gate.web.headers import Headers, Pairs
from lethegate.passkeys.scope import forbidding_passkeys

# RFC 9110, section 9.2.2: only these may be sent again without the visitor's word.
_IDEMPOTENT = frozenset({"GET", "HEAD", "OPTIONS", "PUT", "DELETE"})


@dataclass(slots=True, repr=False)
class Forwarded:
    """An admitted request, as its app will get it."""

    method: str
    target: str
    fields: Pairs
    # Empty for a stranger.
    subject: str
    watch: Watch


class Upstream:
    def __init__(self, app: App, address: Origin | UnixSocket, forbids_passkeys: bool) -> None:
        self.address = address
        self.origin = origin = address if isinstance(address, Origin) else Origin("http", "localhost", 80)
        self.outages = Outages(app)
        # The Host header is the public one; the certificate must match the upstream's own name.
        self.tls = upstream_context(app.upstream_ca) if origin.scheme == "https" else None
        self.pool = Pool(app.name, address, self.tls, app.idle_seconds)
        self._forbids_passkeys = forbids_passkeys
        self._public_url = str(app.origin).encode()
        self._inner_urls = (str(origin).encode(), f"http://{app.origin.authority}".encode())

    async def forward(self, scope: Scope, receive: Receive, send: Send, request: Headers, forwarded: Forwarded) -> None:
        method, pool = forwarded.method, self.pool
        body = uploads.absent_body(scope, request) or await uploads.begin_body(request, receive)
        fields = (
            [pair for pair in forwarded.fields if pair[0] != b"content-length"] if body.framing else forwarded.fields
        )
        lines = b"\r\n".join(map(b": ".join, fields))
        data = b"%b HTTP/1.1\r\n%b\r\n%b\r\n%b" % (
            f"{method} {forwarded.target}".encode("latin-1"),
            lines,
            body.framing,
            body.start,
        )
        connection, upload, is_done = pool.take(forwarded.subject), None, False
        try:
            while True:
                connection = connection or await pool.connect()
                connection.send_request(data, method == "HEAD")
                if not body.is_whole:
                    upload = asyncio.create_task(uploads.send_rest(body, receive, connection))
                await connection.progress()
                if connection.failure is None:
                    break
                if not (body.is_whole and method in _IDEMPOTENT and _was_closed_while_idle(connection)):
                    raise connection.failure
                connection = None
            self.outages.causes.clear()
            if method == "HEAD" != scope["method"]:  # The visitor sent a POST, and would wait for the body.
                connection.headers = [pair for pair in connection.headers if pair[0] != b"content-length"]
            await send(
                {"type": "http.response.start", "status": connection.status, "headers": self._headers(connection)}
            )
            if connection.is_complete:
                await send({"type": "http.response.body", "body": connection.take_body()})
            elif await first_of(_download(connection, send), _departure(receive, upload), forwarded.watch()) != 0:
                raise StreamCut
            is_done = upload is None or (upload.done() and upload.result())
        except AppFailed as failed:
            raise self.outages.refusal(failed.cause) from None
        finally:
            if upload:
                upload.cancel()
            if connection and is_done:
                # An app may have left a body unread, or may yet send one that its status forbids.
                is_clean = body.is_whole and not body.start and method != "HEAD" and connection.status not in (204, 304)
                pool.put_back(connection, forwarded.subject, may_share=is_clean)
            elif connection:
                connection.close()

    def _headers(self, connection: AppConnection) -> Pairs:
        pairs = headers.to_visitor(connection.headers)
        if b"location" in dict(pairs):
            pairs = [(name, self._outward(value) if name == b"location" else value) for name, value in pairs]
        if connection.status == 204:
            pairs = [(name, value) for name, value in pairs if name != b"content-length"]
        return forbidding_passkeys(pairs) if self._forbids_passkeys else pairs

    def _outward(self, location: bytes) -> bytes:
        """Not every app heeds X-Forwarded-Proto, so its redirects to itself are corrected."""
        for inner in self._inner_urls:
            rest = location.removeprefix(inner)
            if rest != location and rest[:1] in b"/?#":
                return self._public_url + rest
        return location


def _was_closed_while_idle(connection: AppConnection) -> bool:
    closed = isinstance(connection.failure, AppFailed) and connection.failure.cause is Cause.CLOSED
    return closed and connection.requests > 1 and not connection.has_begun


async def _download(connection: AppConnection, send: Send) -> None:
    while not connection.is_complete:
        if piece := connection.take_body():
            await send({"type": "http.response.body", "body": piece, "more_body": True})
        elif connection.failure:
            raise StreamCut
        await connection.progress()
    await send({"type": "http.response.body", "body": connection.take_body()})


async def _departure(receive: Receive, upload: "asyncio.Task[bool] | None") -> None:
    if upload:
        await asyncio.wait([upload])
    while (await receive())["type"] != "http.disconnect":
        pass

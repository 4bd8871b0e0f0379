"""A visitor's request body, framed anew for the app."""

import asyncio
import contextlib
from dataclasses import dataclass

from starlette.types import Receive, Scope

from lethegate.errors import Refusal
from lethegate.gate.fronts.upstream.connection import AppConnection
from lethegate.gate.web.headers import Headers

# The longest pause in an upload.
PAUSE_SECONDS = 60


@dataclass(frozen=True, slots=True, repr=False)
class Body:
    # The header line that frames it, and what is here of it already, framed.
    framing: bytes
    start: bytes = b""
    is_whole: bool = True
    # What is still to come; None if it comes in chunks.
    remaining: int | None = 0


_NONE, _EMPTY = Body(b""), Body(b"content-length: 0\r\n")


def absent_body(scope: Scope, request: Headers) -> Body | None:
    """None if the request has a body, or may have one: HTTP/2 needs no header for that."""
    if b"content-length" in request or b"transfer-encoding" in request:
        return None
    if scope["method"] in ("GET", "HEAD"):
        return _NONE
    return None if scope["http_version"] == "2" else _EMPTY


async def begin_body(request: Headers, receive: Receive) -> Body:
    declared = None if b"transfer-encoding" in request else request.get(b"content-length")
    length = None if declared is None else int(declared.partition(b",")[0])
    piece, more = await _next_piece(receive)
    if length is None and more:
        return Body(b"transfer-encoding: chunked\r\n", _chunk(piece), False, None)
    remaining = 0 if length is None else _left(length, piece, more)
    return Body(b"content-length: %d\r\n" % (len(piece) + remaining), piece, not remaining, remaining)


async def send_rest(body: Body, receive: Receive, connection: AppConnection) -> bool:
    """Return whether all of it was sent. A body that stops short ends the connection, so that it cannot look whole."""
    remaining, more = body.remaining, True
    try:
        while more and remaining != 0 and not connection.is_closed:
            connection.awaits_upload = True
            piece, more = await _next_piece(receive)
            connection.awaits_upload = False
            if remaining is None:
                await connection.send_more(_chunk(piece) + (b"" if more else b"0\r\n\r\n"))
            else:
                remaining = _left(remaining, piece, more)
                await connection.send_more(piece)
    except Refusal as refusal:
        connection.fail(refusal)
    return not connection.is_closed


def _left(expected: int, piece: bytes, more: bool) -> int:
    if len(piece) > expected or (len(piece) < expected and not more):
        raise _stopped()
    return expected - len(piece)


def _chunk(piece: bytes) -> bytes:
    return b"%x\r\n%b\r\n" % (len(piece), piece) if piece else b""


async def _next_piece(receive: Receive) -> tuple[bytes, bool]:
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(PAUSE_SECONDS):
            message = await receive()
        if message["type"] == "http.request":
            return message.get("body", b""), message.get("more_body", False)
    raise _stopped()


def _stopped() -> Refusal:
    return Refusal("upload_stopped", "The upload stopped before its end. Send it again.", 408)

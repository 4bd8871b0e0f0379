"""Relaying a WebSocket between a visitor and an app."""

import contextlib
import string
from collections.abc import Awaitable, Callable
from urllib.parse import quote

import aiohttp
from starlette.types import Receive, Send
from yarl import URL

from lethegate.base.origins import UnixSocket
from lethegate.errors import Refusal
from lethegate.gate.fronts.streams import Watch, first_of
from lethegate.gate.fronts.upstream.failures import Cause, cause_of
from lethegate.gate.fronts.upstream.forwarding import Forwarded, Upstream
from lethegate.gate.fronts.upstream.pool import CONNECT_SECONDS

MAX_HEADER_BYTES = 64 * 1024
# The limit that granian puts on the visitor's side.
MAX_MESSAGE_BYTES = 64 * 1024 * 1024

# RFC 6455, section 7.4.1.
_NORMAL, _GOING_AWAY, _POLICY_VIOLATION = 1000, 1001, 1008


async def relay(upstream: Upstream, idle_seconds: int, receive: Receive, send: Send, forwarded: Forwarded) -> None:
    # A client of its own, so that a refused handshake leaves no connection for another visitor.
    async with aiohttp.ClientSession(
        connector=aiohttp.UnixConnector(upstream.address.path) if isinstance(upstream.address, UnixSocket) else None,
        cookie_jar=aiohttp.DummyCookieJar(),
        skip_auto_headers=("Accept", "Accept-Encoding", "User-Agent", "Content-Type"),
        timeout=aiohttp.ClientTimeout(sock_connect=CONNECT_SECONDS, sock_read=idle_seconds),
        max_line_size=MAX_HEADER_BYTES,
        max_field_size=MAX_HEADER_BYTES,
        middlewares=(_no_redirect,),
    ) as client:
        socket = await _connect(client, upstream, forwarded)
        upstream.outages.causes.clear()
        await _carry(socket, receive, send, forwarded.watch)


async def _connect(
    client: aiohttp.ClientSession, upstream: Upstream, forwarded: Forwarded
) -> aiohttp.ClientWebSocketResponse:
    try:
        fields = [(name.decode(), value.decode()) for name, value in forwarded.fields]
    except UnicodeDecodeError:
        raise Refusal("bad_header", "A request header is not UTF-8. Clear this site's cookies and retry.") from None
    offered = [each.strip() for name, value in fields if name == "sec-websocket-protocol" for each in value.split(",")]
    try:
        return await client.ws_connect(
            URL(f"{upstream.origin}{quote(forwarded.target, string.punctuation, 'latin-1')}", encoded=True),
            headers=[(name, value) for name, value in fields if not name.startswith("sec-websocket-")],
            protocols=offered,
            max_msg_size=MAX_MESSAGE_BYTES,
            ssl=upstream.tls or True,
            server_hostname=upstream.origin.host if upstream.tls else None,
        )
    except aiohttp.WSServerHandshakeError as error:
        status = error.status if 400 <= error.status < 600 else 502
        raise Refusal("websocket_refused", "The app did not accept the WebSocket.", status) from None
    except aiohttp.SocketTimeoutError:
        raise upstream.outages.refusal(Cause.SILENT) from None
    except aiohttp.ClientConnectorError as error:
        raise upstream.outages.refusal(cause_of(getattr(error, "certificate_error", None) or error.os_error)) from None
    except (aiohttp.ClientError, TimeoutError):
        raise upstream.outages.refusal(Cause.UNREACHABLE) from None


async def _no_redirect(
    request: aiohttp.ClientRequest, handler: Callable[[aiohttp.ClientRequest], Awaitable[aiohttp.ClientResponse]]
) -> aiohttp.ClientResponse:
    # aiohttp follows redirects in a WebSocket handshake, and would take the identity headers along.
    response = await handler(request)
    if 300 <= response.status < 400:
        response.close()
        raise Refusal("websocket_refused", "The app did not accept the WebSocket.", 403)
    return response


async def _carry(socket: aiohttp.ClientWebSocketResponse, receive: Receive, send: Send, watch: Watch) -> None:
    async with socket:
        await send({"type": "websocket.accept", "subprotocol": socket.protocol})
        # Either side may vanish at any step; granian then raises RuntimeError.
        with contextlib.suppress(aiohttp.ClientError, ConnectionError, RuntimeError):
            ended_by = await first_of(_inward(receive, socket), _outward(socket, send), watch())
            if ended_by == 2:
                await send({"type": "websocket.close", "code": _POLICY_VIOLATION, "reason": "session ended"})


async def _inward(receive: Receive, socket: aiohttp.ClientWebSocketResponse) -> None:
    while (message := await receive())["type"] == "websocket.receive":
        if message.get("text") is not None:
            await socket.send_str(message["text"])
        else:
            await socket.send_bytes(message["bytes"])
    await socket.close(code=_sendable(message.get("code")))


async def _outward(socket: aiohttp.ClientWebSocketResponse, send: Send) -> None:
    while (message := await socket.receive()).type in (aiohttp.WSMsgType.TEXT, aiohttp.WSMsgType.BINARY):
        kind = "text" if message.type is aiohttp.WSMsgType.TEXT else "bytes"
        await send({"type": "websocket.send", kind: message.data})
    closed = message.type is aiohttp.WSMsgType.CLOSE
    code, reason = (message.data or _NORMAL, message.extra) if closed else (None, "")
    await send({"type": "websocket.close", "code": _sendable(code), "reason": reason or ""})


def _sendable(code: int | None) -> int:
    """Some codes only describe an ending, and may not be sent."""
    return code if code and (1000 <= code <= 1003 or 1007 <= code <= 1014 or 3000 <= code <= 4999) else _GOING_AWAY

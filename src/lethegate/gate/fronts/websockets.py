"""Relaying a WebSocket between a visitor and an app."""

import contextlib

import aiohttp
from starlette.types import Receive, Scope, Send

from lethegate.errors import Refusal
from lethegate.gate.fronts.upstream import Upstream, Watch, first_of

# The limit that granian puts on the visitor's side.
MAX_MESSAGE_BYTES = 64 * 1024 * 1024

# RFC 6455, section 7.4.1.
_NORMAL, _GOING_AWAY, _POLICY_VIOLATION = 1000, 1001, 1008


async def relay(
    upstream: Upstream,
    scope: Scope,
    receive: Receive,
    send: Send,
    target: str,
    fields: list[tuple[str, str]],
    watch: Watch,
) -> None:
    offered = [each.strip() for name, value in fields if name == "sec-websocket-protocol" for each in value.split(",")]
    with upstream.reaching():
        try:
            socket = await upstream.sockets.ws_connect(
                upstream.url(target),
                headers=[(name, value) for name, value in fields if not name.startswith("sec-websocket-")],
                protocols=offered,
                max_msg_size=MAX_MESSAGE_BYTES,
                server_hostname=upstream.tls_name,
            )
        except aiohttp.WSServerHandshakeError as error:
            status = error.status if 400 <= error.status < 600 else 502
            raise Refusal("websocket_refused", "The app did not accept the WebSocket.", status) from None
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

"""A CORS preflight needs no session, so nothing but the question and its answer may pass with it."""

from starlette.types import Message, Receive, Send

from lethegate.gate.web.headers import Headers

_ASKING = (b"host", b"origin", b"accept", b"user-agent", b"access-control-", b"sec-fetch-")


def bare(request: Headers) -> Headers:
    return {name: value for name, value in request.items() if name.startswith(_ASKING)}


def without_body(receive: Receive) -> Receive:
    """HTTP/2 can send one that no header announces."""
    pending: list[Message] = [{"type": "http.request", "body": b"", "more_body": False}]

    async def emptied() -> Message:
        while not pending:
            if (message := await receive())["type"] != "http.request":
                return message
        return pending.pop()

    return emptied


def headers_only(send: Send) -> Send:
    """Many apps answer OPTIONS as they answer GET, and any program can claim a trusted origin."""

    async def trimmed(message: Message) -> None:
        if message["type"] == "http.response.start":
            kept = [pair for pair in message["headers"] if pair[0].startswith(b"access-control-") or pair[0] == b"vary"]
            await send({**message, "headers": kept})
        elif not message.get("more_body"):
            await send({"type": "http.response.body"})

    return trimmed

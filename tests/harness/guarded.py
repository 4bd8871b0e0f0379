"""An ASGI app behind `GateMiddleware`, which tells what reached it."""

import sys

from starlette.requests import Request
from starlette.responses import JSONResponse
from starlette.websockets import WebSocket

from lethegate.base.origins import Address
from lethegate.sdk import GateMiddleware
from lethegate.serving.asgi import serve_asgi


async def echo(scope, receive, send):
    if scope["type"] == "lifespan":
        for _ in range(2):
            await send({"type": (await receive())["type"] + ".complete"})
    elif scope["type"] == "websocket":
        socket = WebSocket(scope, receive, send)
        await socket.accept()
        await socket.send_json(dict(socket.headers))
        await socket.receive()
    else:
        request = Request(scope)
        identity = request.state.lethegate
        assert (identity and identity.subject) == request.headers.get("lethegate-subject")
        target = b"?".join(filter(None, (scope["raw_path"], scope["query_string"]))).decode()
        seen = {"method": request.method, "target": target, "headers": request.headers.items()}
        await JSONResponse(seen)(scope, receive, send)


if __name__ == "__main__":
    gate, url, port = sys.argv[1:]
    serve_asgi(lambda: GateMiddleware(echo, gate=gate, url=url), Address("127.0.0.1", int(port)))

"""An ASGI handler that does nothing, under the gate's own server settings."""

import sys

from lethegate.base.origins import Address
from lethegate.serving.asgi import serve_asgi


async def empty(scope, _receive, send):
    if scope["type"] == "http":
        await send({"type": "http.response.start", "status": 200, "headers": []})
        await send({"type": "http.response.body"})


if __name__ == "__main__":
    serve_asgi(lambda: empty, Address("127.0.0.1", int(sys.argv[1])))

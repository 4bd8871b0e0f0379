"""The gate's policy in front of an ASGI app, with no proxy between them."""

import json
from urllib.parse import quote

from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from lethegate.base.origins import OWN_PATHS, parse_origin
from lethegate.errors import Refusal
from lethegate.gate.fronts import preflights
from lethegate.gate.web import headers
from lethegate.sdk.assertion import Identity
from lethegate.sdk.link import Link

MAX_FORM_BYTES = 64 * 1024

# The gate's routes that a browser or wallet needs on an app's host.
_RELAYED = frozenset(
    {"/.well-known/lethegate"}
    | {
        OWN_PATHS + name
        for name in ("sign-in", "arrive", "sign-out", "whoami", "prove", "proved", "account", "style.css", "icon.svg")
    }
)
_ASKED_WITH = (
    b"cookie authorization lethegate-authorization accept origin referer sec-fetch-site sec-fetch-mode user-agent "
    b"content-type access-control-request-method destination overwrite depth"
).split()


class GateMiddleware:
    """Asks the gate about every request. The app finds an `Identity`, or None, in `request.state.lethegate`.

    `gate` is where this process reaches the gate, and `url` is the app's public address.
    """

    def __init__(self, app: ASGIApp, *, gate: str, url: str) -> None:
        self._app = app
        self._link = Link(gate)
        self._origin = parse_origin(url)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._app(scope, receive, self._closing(send))
            return
        request = headers.index(list(scope["headers"]))
        try:
            if scope["type"] == "http" and scope["path"] in _RELAYED:
                answer = await self._relay(scope, receive, request)
            else:
                answer = await self._ask(scope, request)
            if answer.status_code == 200 and "lethegate-subject" in answer.headers:
                scope, app = self._admitted(scope, request, answer), self._app
                if _is_strangers_preflight(scope, request):
                    scope["headers"] = [*preflights.bare(request).items()]
                    receive, send = preflights.without_body(receive), preflights.headers_only(send)
            else:
                app = answer
        except Refusal as refusal:
            app = JSONResponse(refusal.to_json(), refusal.status)
        await app(scope, receive, send)

    async def _ask(self, scope: Scope, request: dict[bytes, bytes]) -> Response:
        websocket = scope["type"] == "websocket"
        question = {
            "X-Forwarded-Method": scope.get("method", "GET"),
            "X-Forwarded-Proto": self._origin.scheme.replace("http", "ws") if websocket else self._origin.scheme,
            "X-Forwarded-Host": self._origin.authority,
            "X-Forwarded-Uri": _target(scope, scope.get("raw_path") or quote(scope["path"]).encode()),
            "X-Forwarded-For": (scope.get("client") or [""])[0],
        }
        return await self._call("GET", f"{OWN_PATHS}forward-auth", request, question, None)

    async def _relay(self, scope: Scope, receive: Receive, request: dict[bytes, bytes]) -> Response:
        body = b""
        async for piece in Request(scope, receive).stream():
            if len(body := body + piece) > MAX_FORM_BYTES:
                raise Refusal("too_large", f"This request is at most {MAX_FORM_BYTES // 1024} KiB.", 413)
        return await self._call(scope["method"], _target(scope, scope["path"].encode()), request, {}, body or None)

    async def _call(
        self, method: str, target: str, request: dict[bytes, bytes], more: dict[str, str], body: bytes | None
    ) -> Response:
        fields = {name.decode(): request[name].decode(errors="replace") for name in _ASKED_WITH if name in request}
        fields |= {"Host": self._origin.authority, **more}
        async with self._link.request(method, target, headers=fields, data=body) as reply:
            response = Response(await reply.read(), reply.status)
        dropped = (b"date", b"server", b"connection", b"transfer-encoding")
        response.raw_headers = [
            (name.lower(), value) for name, value in reply.raw_headers if name.lower() not in dropped
        ]
        return response

    @staticmethod
    def _admitted(scope: Scope, request: dict[bytes, bytes], answer: Response) -> Scope:
        told = [(name, value) for name, value in answer.raw_headers if name.startswith(b"lethegate-") and value]
        fields = headers.to_app(request, told)
        identity = None
        if subject := answer.headers["lethegate-subject"]:
            claims, context = json.loads(answer.headers["lethegate-claims"]), answer.headers["lethegate-context"]
            identity = Identity(subject, claims, context or None)
        return {**scope, "headers": fields, "client": None, "state": {**scope.get("state", {}), "lethegate": identity}}

    def _closing(self, send: Send) -> Send:
        async def close_at_shutdown(message: Message) -> None:
            if message["type"].startswith("lifespan.shutdown"):
                await self._link.close()
            await send(message)

        return close_at_shutdown


def _is_strangers_preflight(scope: Scope, request: dict[bytes, bytes]) -> bool:
    is_preflight = scope.get("method") == "OPTIONS" and b"access-control-request-method" in request
    return is_preflight and scope["state"]["lethegate"] is None


def _target(scope: Scope, path: bytes) -> str:
    query = scope["query_string"]
    return quote(path + b"?" + query if query else path, safe="%/:?@!$&'()*+,;=[]|^\\#")

"""The gate as an ASGI application: its own routes first, the proxy for all else."""

import asyncio
import contextlib
import gc

from starlette.types import Receive, Scope, Send

from lethegate.base.logs import log
from lethegate.base.origins import OWN_PATHS
from lethegate.config.model import Config
from lethegate.errors import Refusal
from lethegate.folder.layout import Folder
from lethegate.gate.fronts import authzen, forward_auth
from lethegate.gate.fronts.streams import StreamCut
from lethegate.gate.oidc.metadata import DISCOVERY
from lethegate.gate.parts import Parts
from lethegate.gate.routes import WELL_KNOWN, own_routes
from lethegate.gate.web import headers
from lethegate.gate.web.headers import Headers
from lethegate.gate.web.metrics import Metrics
from lethegate.gate.web.refusals import refusal_response

_OWN_PATHS = OWN_PATHS.encode()
_OPENID = DISCOVERY.encode()
_YOUNG_OBJECTS = 20_000


class Gate:
    def __init__(self, folder: Folder, config: Config, metrics: Metrics) -> None:
        self._folder = folder
        self._config = config
        self._metrics = metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        kind = scope["type"]
        if kind == "lifespan":
            await self._live(receive, send)
            return
        request, path = headers.index(scope["headers"]), scope["raw_path"]
        try:
            if kind == "websocket":
                await receive()
            if path in forward_auth.DIALECTS:
                await self._parts.forward_auth.answer(scope, receive, send, request)
                return
            if path in authzen.PATHS:
                send = authzen.echoing_request_id(send, request)
            if b"transfer-encoding" in request:
                headers.require_plain_framing(request)
            if kind == "http" and (path.startswith(_OWN_PATHS) or (path in WELL_KNOWN and self._owns(path, request))):
                await self._routes(scope, receive, send)
            else:
                await self._parts.proxy.answer(scope, receive, send, request)
        except Refusal as refusal:
            self._metrics.faults[""] += refusal.status >= 500 and refusal.status != 501
            await refusal_response(refusal, request)(scope, receive, send)
        except StreamCut:
            pass  # granian resets a connection whose answer is left unfinished.
        except Exception as error:
            self._metrics.faults[""] += 1
            log.error("a request failed", exc_info=error)
            fault = Refusal("fault", "The gate failed on this request. Tell its operator.", 500)
            await refusal_response(fault, request)(scope, receive, send)

    def _owns(self, well_known: bytes, request: Headers) -> bool:
        # An app on a host of its own may be an OpenID provider itself.
        return well_known != _OPENID or self._parts.sites.by_host(request.get(b"host", b"")).is_gate

    async def _live(self, receive: Receive, send: Send) -> None:
        await receive()
        try:
            parts = self._parts = Parts(self._folder, self._config, self._metrics)
            self._routes = own_routes(parts)
            await parts.storage.refresh()
        except Refusal as refusal:
            log.error("%s", refusal.message)
            await send({"type": "lifespan.startup.failed"})
            return
        chores = asyncio.gather(
            parts.storage.keep_fresh(),
            parts.rulebook.watch(),
            parts.rulebook.keep_log(),
            parts.keys.watch(),
            self._metrics.keep_publishing(),
            *(upstream.pool.watch() for upstream in parts.upstreams.values()),
        )
        await parts.passports.load_verifier()
        # Requests make many short-lived objects, and a collection should not walk all that start-up left.
        gc.freeze()
        gc.set_threshold(_YOUNG_OBJECTS)
        await send({"type": "lifespan.startup.complete"})
        await receive()
        chores.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await chores
        parts.storage.database.close()
        await send({"type": "lifespan.shutdown.complete"})

"""Where a request goes: the gate's own routes first, the proxy for all else."""

import asyncio
from collections.abc import Callable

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
from lethegate.gate.web.sending import with_header

_OWN_PATHS = OWN_PATHS.encode()
_OPENID = DISCOVERY.encode()


class Application:
    """The gate under one reading of its settings. `current` gives the one that has replaced it, if any has."""

    def __init__(self, folder: Folder, config: Config, metrics: Metrics, current: Callable[[], "Application"]) -> None:
        self.open_requests = 0
        self._metrics = metrics
        self._hsts = b"max-age=%d" % config.hsts_seconds if config.hsts_seconds else None
        self._parts = Parts(folder, config, metrics, lambda: current()._parts.proxy)
        self._routes = own_routes(self._parts)
        self._following: list[asyncio.Task[None]] = []
        self._chores: list[asyncio.Task[None]] = []

    @property
    def has_policy(self) -> bool:
        return self._parts.rulebook.policy is not None

    async def start(self) -> None:
        parts = self._parts
        await parts.storage.refresh()
        await parts.passports.load_verifier()
        await asyncio.to_thread(parts.verifier.start)
        pools = (upstream.pool.watch() for upstream in parts.upstreams.values())
        self._chores = list(map(asyncio.create_task, (parts.storage.keep_fresh(), parts.rulebook.keep_log(), *pools)))
        self._following = list(map(asyncio.create_task, (parts.rulebook.watch(), parts.keys.watch())))

    def stop_following_files(self) -> None:
        for task in self._following:
            task.cancel()

    async def stop(self) -> None:
        for task in (*self._following, *self._chores):
            task.cancel()
        await asyncio.gather(*self._following, *self._chores, return_exceptions=True)
        await asyncio.to_thread(self._parts.verifier.stop)
        self._parts.storage.database.close()

    async def answer(self, scope: Scope, receive: Receive, send: Send) -> None:
        kind, request, path = scope["type"], headers.index(scope["headers"]), scope["raw_path"]
        self.open_requests += 1
        try:
            if kind == "websocket":
                await receive()
            if path in forward_auth.DIALECTS:
                await self._parts.forward_auth.answer(scope, receive, send, request)
                return
            if self._hsts:
                send = with_header(send, b"strict-transport-security", self._hsts)
            if path in authzen.PATHS and b"x-request-id" in request:  # Errors carry it too.
                send = with_header(send, b"x-request-id", request[b"x-request-id"])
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
        finally:
            self.open_requests -= 1

    def _owns(self, well_known: bytes, request: Headers) -> bool:
        # An app on a host of its own may be an OpenID provider itself.
        return well_known != _OPENID or self._parts.sites.by_host(request.get(b"host", b"")).is_gate

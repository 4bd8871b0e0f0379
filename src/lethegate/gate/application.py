"""The gate as an ASGI application: its own routes first, the proxy for all else."""

import asyncio
import contextlib
import functools
import gc

from starlette.types import Receive, Scope, Send

from lethegate.base.logs import log
from lethegate.base.origins import OWN_PATHS
from lethegate.config.model import App, Config
from lethegate.config.targets import read_target
from lethegate.errors import Refusal, no_such_page
from lethegate.folder.layout import Folder
from lethegate.gate.access.admission import Admitted, Attempt, admit, identity_headers, still_admitted
from lethegate.gate.fronts import authzen, forward_auth, websockets
from lethegate.gate.fronts.proxy import StreamCut, Upstream
from lethegate.gate.node import Node
from lethegate.gate.oidc.token_endpoints import DISCOVERY
from lethegate.gate.routes import WELL_KNOWN, own_routes
from lethegate.gate.sessions.visitors import POLL_SECONDS
from lethegate.gate.web import headers
from lethegate.gate.web.metrics import Metrics
from lethegate.gate.web.pages import redirect, refusal_response, sign_in_url
from lethegate.proofs import statement

_OWN_PATHS = OWN_PATHS.encode()
_OPENID = DISCOVERY.encode()
_YOUNG_OBJECTS = 20_000


class Gate:
    def __init__(self, folder: Folder, config: Config, metrics: Metrics) -> None:
        self._node = Node(folder, config, metrics)
        self._routes = own_routes(self._node)
        self._upstreams: dict[str, Upstream] = {}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._live(receive, send)
            return
        request = headers.index(scope["headers"])
        try:
            if scope["type"] == "websocket":
                await receive()
            path = scope["raw_path"]
            if path in authzen.PATHS:
                send = authzen.echoing_request_id(send, request)
            if path in forward_auth.DIALECTS:
                await forward_auth.answer(self._node, scope, receive, send, request)
                return
            headers.require_plain_framing(request)
            if scope["type"] == "http" and (path.startswith(_OWN_PATHS) or self._publishes(path, request)):
                await self._routes(scope, receive, send)
            else:
                await self._proxy(scope, receive, send, request)
        except Refusal as refusal:
            self._node.metrics.faults[""] += refusal.status >= 500 and refusal.status != 501
            await refusal_response(refusal, request)(scope, receive, send)
        except StreamCut:
            pass  # granian resets a connection whose answer is left unfinished.
        except Exception as error:
            self._node.metrics.faults[""] += 1
            log.error("a request failed", exc_info=error)
            fault = Refusal("fault", "The gate failed on this request. Tell its operator.", 500)
            await refusal_response(fault, request)(scope, receive, send)

    def _publishes(self, path: bytes, request: dict[bytes, bytes]) -> bool:
        # An app on a host of its own may be an OpenID provider itself.
        if path == _OPENID:
            return self._node.sites.by_host(request.get(b"host", b"")).is_gate
        return path in WELL_KNOWN

    async def _proxy(self, scope: Scope, receive: Receive, send: Send, request: dict[bytes, bytes]) -> None:
        site = self._node.sites.by_host(request.get(b"host", b""))
        if site.app is None and scope["raw_path"] == b"/":
            await redirect(f"{OWN_PATHS}account")(scope, receive, send)
            return
        if site.app is None or site.app.upstream is None:
            raise no_such_page()
        method = scope.get("method", "GET")
        # Many apps upper-case the method, and would then act on one that was never judged.
        if method in ("CONNECT", "TRACE") or not method.isupper():
            raise Refusal("wrong_method", "The gate does not forward this method.", 405)
        target = read_target(site.app, scope["raw_path"], scope["query_string"])
        scheme = site.origin.scheme if scope["type"] == "http" else site.origin.scheme.replace("http", "ws")
        attempt = Attempt(site, site.app, method, target, request, scope["client"][0], scheme)
        try:
            admitted = await admit(self._node, attempt)
        except Refusal as refusal:
            if not (url := sign_in_url(refusal, attempt.method, request, site, target.forward)):
                raise
            await redirect(url)(scope, receive, send)
            return
        fields = headers.to_app(request, identity_headers(self._node, attempt, admitted))
        upstream = self._upstreams[site.app.name]
        watch = functools.partial(self._until_ended, site.app, admitted)
        if scope["type"] == "websocket":
            await websockets.relay(upstream, scope, receive, send, target.forward, fields, watch)
        else:
            await upstream.forward(scope, receive, send, target.forward, fields, watch)

    async def _until_ended(self, app: App, admitted: Admitted) -> None:
        """Return once the session has ended, or the policy no longer permits the request."""
        while True:
            await asyncio.sleep(POLL_SECONDS)
            try:
                await still_admitted(self._node, app, admitted)
            except Refusal:
                return

    async def _live(self, receive: Receive, send: Send) -> None:
        await receive()
        node = self._node
        try:
            await node.visitors.refresh()
            self._upstreams = {
                app.name: Upstream(app, app in node.config.apps_within_passkey_scope)
                for app in node.config.apps
                if app.upstream
            }
        except Refusal as refusal:
            log.error("%s", refusal.message)
            await send({"type": "lifespan.startup.failed"})
            return
        chores = asyncio.gather(
            node.visitors.keep_fresh(),
            node.rulebook.watch(),
            node.rulebook.keep_log(),
            node.follow_keyring(),
            node.metrics.keep_publishing(),
        )
        if node.config.proofs.mediators:
            await node.verifications.run(statement.system)
        # Requests make many short-lived objects, and a collection should not walk all that start-up left.
        gc.freeze()
        gc.set_threshold(_YOUNG_OBJECTS)
        await send({"type": "lifespan.startup.complete"})
        await receive()
        chores.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await chores
        for upstream in self._upstreams.values():
            await upstream.close()
        node.database.close()
        await send({"type": "lifespan.shutdown.complete"})

"""The gate's own proxy: judging a request for an app, and handing it on."""

import asyncio
import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from starlette.types import Receive, Scope, Send

from lethegate.base.origins import OWN_PATHS
from lethegate.errors import Refusal, no_such_page
from lethegate.gate.access.admission import Admission, Attempt
from lethegate.gate.access.claims import IdentityHeaders
from lethegate.gate.access.precedents import Precedents
from lethegate.gate.fronts import preflights, websockets
from lethegate.gate.fronts.upstream.forwarding import Forwarded, Upstream
from lethegate.gate.sessions.storage import POLL_SECONDS
from lethegate.gate.web import headers
from lethegate.gate.web.headers import Headers
from lethegate.gate.web.methods import grpc_refusal, is_grpc, meant_method
from lethegate.gate.web.pages import redirect
from lethegate.gate.web.refusals import app_refusal_response
from lethegate.gate.web.sites import Sites
from lethegate.identity.sessions import Session
from lethegate.policy.model import Request


@dataclass(frozen=True, slots=True)
class Proxy:
    sites: Sites
    admission: Admission
    identity_headers: IdentityHeaders
    precedents: Precedents
    upstreams: Mapping[str, Upstream]
    # This one, or the one that a reload has put in its place.
    current: Callable[[], "Proxy"]

    async def answer(self, scope: Scope, receive: Receive, send: Send, request: Headers) -> None:
        site = self.sites.by_host(request.get(b"host", b""))
        if site.app is None and scope["raw_path"] == b"/":
            await redirect(f"{OWN_PATHS}account")(scope, receive, send)
            return
        if (app := site.app) is None or app.upstream is None:
            raise no_such_page()
        method, is_http = scope.get("method", "GET"), scope["type"] == "http"
        if is_grpc(request):
            await grpc_refusal(request, scope["http_version"])(scope, receive, send)
            return
        method = meant_method(method, request)
        target = self.admission.read_target(app, scope["raw_path"], scope["query_string"])
        scheme = site.origin.scheme if is_http else site.origin.scheme.replace("http", "ws")
        attempt = Attempt(site, app, method, target, request, scope["client"][0], scheme)
        session: Session | None
        if is_http and (clearance := self.precedents.admit(site, method.encode(), scope["raw_path"], request)):
            session, judged, identity = clearance.session, clearance.request, clearance.identity_headers
        else:
            try:
                admitted = await self.admission.admit(attempt)
            except Refusal as refusal:
                self.admission.metrics.faults[""] += refusal.status >= 500
                await app_refusal_response(refusal, method, request, site, target.forward)(scope, receive, send)
                return
            session, judged = admitted.visitor.session if admitted.visitor else None, admitted.request
            identity = self.identity_headers.of(attempt, admitted)
            self.precedents.record(site, method.encode(), scope["raw_path"], admitted, identity)
        watch = functools.partial(self._until_ended, attempt, session, judged)
        if attempt.is_preflight:
            request, receive, send = (
                preflights.bare(request),
                preflights.without_body(receive),
                preflights.headers_only(send),
            )
        fields = headers.to_app(request, [*site.forwarding_headers, *identity])
        forwarded = Forwarded(method, target.forward, fields, judged.subject, watch)
        if is_http:
            await self.upstreams[app.name].forward(scope, receive, send, request, forwarded)
        else:
            await websockets.relay(self.upstreams[app.name], app.idle_seconds, receive, send, forwarded)

    async def _until_ended(self, attempt: Attempt, session: Session | None, judged: Request) -> None:
        """Return once the session has ended, or the policy no longer permits the request."""
        while True:
            await asyncio.sleep(POLL_SECONDS)
            try:
                current = self.current()
                site, _ = current.sites.by_url(attempt.site.url)
                if site.app is None or site.app.name != attempt.app.name:
                    return
                await current.admission.admit_again(replace(attempt, site=site, app=site.app), session, judged)
            except Refusal:
                return

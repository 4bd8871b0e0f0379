"""Answering a front proxy that asks whether to let a request through.

The front proxy, not the gate, forwards the request. So whatever the gate's own proxy would correct or
drop before the app sees it is refused here.
"""

from collections.abc import Callable
from dataclasses import dataclass

from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from lethegate.base.origins import MAX_TARGET_BYTES
from lethegate.config.model import App
from lethegate.config.targets import Target, ambiguous, could_change_method
from lethegate.errors import Refusal
from lethegate.gate.access.admission import Admission, Attempt
from lethegate.gate.access.claims import IdentityHeaders
from lethegate.gate.access.environment import Environment
from lethegate.gate.access.precedents import MAX_PATH_BYTES, Precedents
from lethegate.gate.web import headers
from lethegate.gate.web.authorization import OWN_HEADER, mentions_session_token
from lethegate.gate.web.headers import Headers
from lethegate.gate.web.refusals import app_refusal_response, refusal_response, sign_in_url
from lethegate.gate.web.sites import Sites

# Method, scheme, host and request target.
Original = tuple[bytes, bytes, bytes, bytes]

FORWARD_AUTH = b"/.lethegate/forward-auth"
AUTH_REQUEST = b"/.lethegate/auth-request"

# Caddy overwrites a header only if the answer has it. Traefik always does, and passes an empty one on.
_BLANK = {b"lethegate-" + name: b"" for name in b"subject claims assertion context name authorization".split()}
_NO_STORE = (b"cache-control", b"no-store")
_SCHEMES = {b"http": "http", b"https": "https", b"ws": "ws", b"wss": "wss"}
_NO_BODY = {"type": "http.response.body"}


def _caddy_and_traefik(request: Headers) -> Original:
    method, scheme = request[b"x-forwarded-method"], request[b"x-forwarded-proto"]
    return method, scheme, request[b"x-forwarded-host"], request[b"x-forwarded-uri"]


def _nginx(request: Headers) -> Original:
    scheme, _, rest = request.pop(b"x-original-url").partition(b"://")
    host, slash, target = rest.partition(b"/")
    return request[b"x-original-method"], scheme, host, slash + target


DIALECTS: dict[bytes, Callable[[Headers], Original]] = {FORWARD_AUTH: _caddy_and_traefik, AUTH_REQUEST: _nginx}


@dataclass(frozen=True, slots=True)
class ForwardAuth:
    sites: Sites
    environment: Environment
    admission: Admission
    identity_headers: IdentityHeaders
    precedents: Precedents

    async def answer(self, scope: Scope, receive: Receive, send: Send, request: Headers) -> None:
        attempt = None
        try:
            method, scheme, host, raw_target = _original(scope["raw_path"], request)
            site, peer = self.sites.by_host(host), scope["client"][0]
            if (app := site.app) is None:
                raise Refusal("unknown_host", "No app is configured under this host name. Check the address.", 421)
            # Anyone may ask about their own session. Only the app's own front proxy gets what an app would trust.
            is_proxy = self.environment.is_proxy(peer)
            is_trusted, pairs = is_proxy and app.upstream is None, None
            path, _, query = raw_target.partition(b"?")
            if is_trusted and scheme == site.origin.scheme and (not query or _is_harmless(app, query)):
                clearance = self.precedents.admit(site, method, path, request)
                pairs = clearance.identity_headers if clearance else None
            if pairs is None:
                target = _unchanged(self.admission.read_target(app, path, query))
                attempt = Attempt(
                    site, app, method.decode("latin-1"), target, request, peer if is_proxy else None, scheme
                )
                admitted = await self.admission.admit(attempt)
                is_for_this_app = admitted.visitor.session.origin if admitted.visitor else OWN_HEADER not in request
                if not is_for_this_app and app.upstream is None:
                    # A front proxy may pass the token on, and this app could then act as the visitor at others.
                    raise Refusal("wrong_audience", "This app needs a token made for its own address.", 401)
                told = dict(self.identity_headers.of(attempt, admitted, signed=is_trusted))
                pairs = [*(_BLANK | told).items(), _NO_STORE]
                if is_trusted:
                    self.precedents.record(site, method, path, admitted, pairs)
        except Refusal as refusal:
            await _refuse(refusal, attempt, request, scope["raw_path"] == AUTH_REQUEST)(scope, receive, send)
            return
        if is_trusted:
            authorization = request.get(b"authorization", b"")
            pairs = [
                *pairs,
                (b"cookie", headers.without_our_cookies(request.get(b"cookie", b""))),
                (
                    b"authorization",
                    b"" if not authorization or mentions_session_token(authorization) else authorization,
                ),
            ]
            if app.omit_empty_headers:
                pairs = [(name, value) for name, value in pairs if value]
        if scope["type"] == "http":
            await send({"type": "http.response.start", "status": 200, "headers": pairs})
            await send(_NO_BODY)
        else:  # Caddy copies a WebSocket's upgrade headers into its question.
            await send({"type": "websocket.http.response.start", "status": 200, "headers": pairs})
            await send({"type": "websocket.http.response.body"})


def _original(route: bytes, request: Headers) -> tuple[bytes, str, bytes, bytes]:
    """The method, the scheme as policies see it, the host and the request target."""
    try:
        method, scheme, host, raw_target = DIALECTS[route](request)
        protocol = _SCHEMES[scheme]
    except KeyError:
        advice = "Configure the front proxy as in the operator guide."
        raise Refusal("bad_request", f"A header that this route needs is missing or wrong. {advice}") from None
    if headers.any_misleads_apps(tuple(request)):
        raise Refusal("forged_header", "The request has an identity or override header. Send it without.", 403)
    if b"upgrade" in request and request[b"upgrade"].lower() == b"websocket":
        protocol = protocol.replace("http", "ws")
    return method, protocol, host, raw_target


def _is_harmless(app: App, query: bytes) -> bool:
    """Whether `read_target` would take it after a short path."""
    return len(query) <= MAX_TARGET_BYTES - MAX_PATH_BYTES and not could_change_method(app, query)


def _unchanged(target: Target) -> Target:
    if target.rewritten:
        raise ambiguous("it has dot segments or doubled slashes")
    return target


def _refuse(refusal: Refusal, attempt: Attempt | None, request: Headers, for_nginx: bool) -> Response:
    if attempt is None:
        response = refusal_response(refusal, request)
    else:
        asked = attempt.method, request, attempt.site, attempt.target.forward
        response = app_refusal_response(refusal, *asked)
        if for_nginx and (url := sign_in_url(refusal, *asked)):  # It makes the redirect itself.
            response.headers["location"] = url
    if for_nginx:  # It understands only 401 and 403.
        response.status_code = 403 if 401 < refusal.status < 500 or refusal.status == 400 else refusal.status
    return response

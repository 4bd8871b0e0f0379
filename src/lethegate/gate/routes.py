"""The table of the gate's own routes."""

from collections.abc import Callable
from typing import NoReturn

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route, Router
from starlette.types import ASGIApp, Receive, Scope, Send

from lethegate.ca.invites import INVITE_PATH
from lethegate.errors import Refusal, no_such_page
from lethegate.gate.console.entry import CONSOLE_PATH
from lethegate.gate.facts.codes import CODE_PATH, RETURN_PATH
from lethegate.gate.facts.mdocs import offers
from lethegate.gate.facts.requests import REQUEST_PATH
from lethegate.gate.fronts import authzen
from lethegate.gate.oidc import metadata as oidc
from lethegate.gate.oidc.parameters import repeat_as_get
from lethegate.gate.oidc.token_endpoints import preflight
from lethegate.gate.parts import Parts
from lethegate.gate.web.assets import asset
from lethegate.gate.web.requests import Handler, WebRequest
from lethegate.gate.web.sites import Sites
from lethegate.identity.sessions import TICKET_PATH

# Methods, path, and which handler answers.
_ROUTES: list[tuple[str, str, Callable[[Parts], Handler]]] = [
    ("GET", "/.well-known/lethegate", lambda parts: parts.discovery.for_wallets),
    ("GET", "/.lethegate/health", lambda parts: parts.monitoring.health),
    ("GET", "/.lethegate/metrics", lambda parts: parts.monitoring.metrics),
    ("GET", "/.lethegate/jwks.json", lambda parts: parts.discovery.key_set),
    ("GET", "/.lethegate/whoami", lambda parts: parts.account.whoami),
    ("GET", "/.lethegate/account", lambda parts: parts.account.show),
    ("POST", "/.lethegate/account/remove-passkey", lambda parts: parts.account.remove_passkey),
    ("POST", "/.lethegate/account/codes", lambda parts: parts.account.new_codes),
    ("POST", "/.lethegate/account/link", lambda parts: parts.account.link_wallet),
    ("POST", "/.lethegate/account/delete", lambda parts: parts.account.delete),
    ("POST", "/.lethegate/passkey/begin", lambda parts: parts.passkeys.begin),
    ("POST", "/.lethegate/passkey/complete", lambda parts: parts.passkeys.complete),
    ("GET", "/.lethegate/recover", lambda parts: parts.recovery.show),
    ("POST", "/.lethegate/recover", lambda parts: parts.recovery.recover),
    ("GET", "/.lethegate/sign-in", lambda parts: parts.entrance.sign_in),
    ("GET", INVITE_PATH, lambda parts: parts.entrance.invited),
    ("GET", "/.lethegate/arrive", lambda parts: parts.tickets.arrive),
    ("GET", TICKET_PATH, lambda parts: parts.tickets.show),
    ("POST", TICKET_PATH, lambda parts: parts.tickets.use),
    ("GET", "/.lethegate/sign-out", lambda parts: parts.sign_out.show),
    ("POST", "/.lethegate/sign-out", lambda parts: parts.sign_out.sign_out),
    ("GET", "/.lethegate/prove", lambda parts: parts.asking.ask),
    ("GET", REQUEST_PATH, lambda parts: parts.answering.show_question),
    ("POST", REQUEST_PATH, lambda parts: parts.answering.take_answer),
    ("POST", CODE_PATH, lambda parts: parts.codes.enter),
    ("POST", offers.BROWSER_PATH, lambda parts: parts.mdocs.from_browser),
    ("POST", offers.DIRECT_POST_PATH, lambda parts: parts.mdocs.from_wallet),
    ("GET", RETURN_PATH, lambda parts: parts.codes.come_back),
    ("GET", "/.lethegate/proved", lambda parts: parts.results.show),
    ("POST", "/.lethegate/proved", lambda parts: parts.results.use),
    ("GET", authzen.METADATA, lambda _: authzen.metadata),
    ("POST", authzen.EVALUATION, lambda parts: parts.authzen.evaluation),
    ("POST", authzen.EVALUATIONS, lambda parts: parts.authzen.evaluations),
    ("POST", authzen.FILTER, lambda parts: parts.authzen.row_filter),
    ("GET", oidc.DISCOVERY, lambda _: oidc.discovery),
    ("GET", oidc.AUTHORIZE, lambda parts: parts.authorization.authorize),
    ("POST", oidc.AUTHORIZE, lambda _: repeat_as_get),
    ("GET", oidc.LOGOUT, lambda parts: parts.end_session.logout),
    ("POST", oidc.LOGOUT, lambda _: repeat_as_get),
    ("POST", oidc.TOKEN, lambda parts: parts.token_endpoints.token),
    ("POST", oidc.DEVICE_AUTHORIZATION, lambda parts: parts.token_endpoints.authorize_device),
    ("GET", oidc.DEVICE_PAGE, lambda parts: parts.device_page.show),
    ("POST", oidc.DEVICE_PAGE, lambda parts: parts.device_page.decide),
    ("POST", oidc.INTROSPECT, lambda parts: parts.token_endpoints.introspect),
    ("POST", oidc.REVOKE, lambda parts: parts.token_endpoints.revoke),
    ("GET POST", oidc.USERINFO, lambda parts: parts.token_endpoints.userinfo),
    ("OPTIONS", oidc.USERINFO, lambda _: preflight),
    ("GET POST", CONSOLE_PATH, lambda parts: parts.console.guard(parts.invite_desk.screen)),
    ("GET POST", f"{CONSOLE_PATH}/accounts", lambda parts: parts.console.guard(parts.account_desk.screen)),
    ("GET POST", f"{CONSOLE_PATH}/clients", lambda parts: parts.console.guard(parts.client_desk.screen)),
    ("GET POST", f"{CONSOLE_PATH}/decisions", lambda parts: parts.console.guard(parts.decision_desk.screen)),
    ("GET", f"{CONSOLE_PATH}/health", lambda parts: parts.console.guard(parts.finding_desk.screen)),
    ("GET", "/.lethegate/passkey.js", lambda _: asset("passkey.js", "text/javascript")),
    ("GET", "/.lethegate/invite.js", lambda _: asset("invite.js", "text/javascript")),
    ("GET", "/.lethegate/mdoc.js", lambda _: asset("mdoc.js", "text/javascript")),
    ("GET", "/.lethegate/copy.js", lambda _: asset("copy.js", "text/javascript")),
    ("GET", "/.lethegate/style.css", lambda _: asset("style.css", "text/css")),
    ("GET", "/.lethegate/icon.svg", lambda _: asset("icon.svg", "image/svg+xml")),
]
WELL_KNOWN = frozenset(path.encode() for _, path, _ in _ROUTES if path.startswith("/.well-known/"))


def own_routes(parts: Parts) -> ASGIApp:
    routes = [_route(parts.sites, methods, path, choose(parts)) for methods, path, choose in _ROUTES]
    router = Router(routes, redirect_slashes=False, default=_not_found)

    async def application(scope: Scope, receive: Receive, send: Send) -> None:
        try:
            await router({**scope, "app": router}, receive, send)
        except HTTPException:
            raise Refusal("wrong_method", "This page does not take that method.", 405) from None

    return application


def _route(sites: Sites, methods: str, path: str, handler: Handler) -> Route:
    async def endpoint(raw: Request) -> Response:
        request = WebRequest(raw, sites)
        return request.with_new_cookies(await handler(request))

    return Route(path, endpoint, methods=methods.split())


async def _not_found(_scope: Scope, _receive: Receive, _send: Send) -> NoReturn:
    raise no_such_page()

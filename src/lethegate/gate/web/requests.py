"""One request to the gate's own routes, with its cookies, its form and the checks against forgery."""

import base64
import contextlib
import functools
import hashlib
import hmac
import secrets
import time
from collections.abc import Awaitable, Callable, Hashable, Iterable
from urllib.parse import parse_qsl, unquote_to_bytes

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from lethegate.errors import Refusal
from lethegate.gate.node import Node
from lethegate.gate.sessions.visitors import Visitor
from lethegate.gate.web import headers
from lethegate.gate.web.sites import Site
from lethegate.identity.sessions import Session
from lethegate.serving.asgi import read_body
from lethegate.store import clients

# A form holds one token and one URL.
MAX_FORM_BYTES = 64 * 1024
MAX_FORM_FIELDS = 32
FRESH_SECONDS = 300
# An app that sees the cookie must not tell from its length what was proved to others. About ten facts fit.
_COOKIE_BYTES = 512


class Call:
    def __init__(self, node: Node, request: Request) -> None:
        self.node = node
        self.request = request
        self.query = request.query_params
        self.headers = headers.index(request.scope["headers"])
        self._new_cookies: dict[str, str] = {}

    @functools.cached_property
    def site(self) -> Site:
        return self.node.sites.by_host(self.headers.get(b"host", b""))

    @property
    def has_token(self) -> bool:
        return headers.bearer(self.headers.get(b"authorization", b"")) is not None

    def require_gate_host(self) -> None:
        if not self.site.is_gate:
            raise Refusal("not_found", "This page exists only under the gate's own address.", 404)

    async def visitor(self) -> Visitor:
        return await self.node.visitors.identify(self.site, self.headers)

    async def token_holder(self, app_url: str) -> Visitor:
        """Whoever shows a token that holds at this app. Wallets show it to the gate's host, not to the app's."""
        site = self.node.sites.by_url(app_url)[0]
        return await self.node.visitors.identify(site, self.headers | {b"cookie": b""})

    async def fresh_visitor(self) -> Visitor:
        """For changes to the account: a browser that was left open, or a bearer token, is not enough."""
        visitor = await self.node.visitors.identify(self.site, self.headers | {b"authorization": b""})
        if visitor.session.method == "guest":
            raise Refusal("guest", "A guest has no account to change. Sign out, then sign up.", 403)
        if time.time() - visitor.session.started >= FRESH_SECONDS:
            raise Refusal("stale_session", "Changes need a recent sign-in. Sign in again from the account page.", 403)
        return visitor

    def surroundings(self, session: Session | None) -> dict[str, Hashable]:
        wanted, peer = self.node.rulebook.current().context_read, self.request.scope["client"][0]
        return self.node.environment.describe(wanted, session, self.headers, peer, self.node.config.origin.scheme)

    async def visitor_if_any(self) -> Visitor | None:
        try:
            return await self.visitor()
        except Refusal as refusal:
            if refusal.status >= 500:
                raise
            return None

    def client(self) -> clients.Client:
        """The app that this request comes from, by its secret: as a bearer token, or with its name in Basic."""
        scheme, _, secret = self.headers.get(b"authorization", b"").partition(b" ")
        name = None
        if scheme.lower() == b"basic":
            with contextlib.suppress(ValueError):
                name, secret = map(unquote_to_bytes, base64.b64decode(secret).split(b":", 1))
        shown = clients.digest(secret.strip())
        for client in self.node.visitors.clients.values():
            if hmac.compare_digest(client.secret_digest, shown) and name in (None, client.name.encode()):
                return client
        raise Refusal("invalid_client", "Send the secret from `lethegate client add` as a bearer token.", 401)

    def destination(self, url: str | None) -> tuple[Site, str]:
        """Where to go afterwards, and its site: always one of this gate's."""
        if not url or url.startswith("/"):
            url = self.site.url + (url or "/")
        site, target = self.node.sites.by_url(url)
        return site, site.url + target

    @functools.cached_property
    def browser_mark(self) -> str:
        """A value that only this browser can show here. It goes into forms and hand-overs."""
        secret = headers.cookie(self.headers.get(b"cookie", b""), self.site.browser_cookie)
        if not secret:
            secret = secrets.token_urlsafe(32).encode()
            self._new_cookies[self.site.browser_cookie] = secret.decode()
        return hashlib.sha256(secret).hexdigest()

    def require_mark(self, shown: str) -> None:
        if not hmac.compare_digest(shown.encode(errors="replace"), self.browser_mark.encode()):
            raise Refusal("forged_request", "This step began in another browser, or cookies are off. Start again.", 403)

    async def body(self, limit: int) -> bytes:
        return await read_body(self.request, limit)

    async def fields(self) -> dict[str, str]:
        """A form's fields, from anyone."""
        return unique_fields(await self.pairs())

    async def pairs(self) -> list[tuple[str, str]]:
        try:
            text = (await self.body(MAX_FORM_BYTES)).decode()
            return parse_qsl(text, keep_blank_values=True, max_num_fields=MAX_FORM_FIELDS)
        except ValueError:
            raise Refusal("bad_request", "The form cannot be read. Go back and send it again.") from None

    async def form(self) -> dict[str, str]:
        """The fields of a form that this site showed to this browser."""
        own = {str(alias).encode() for alias in self.site.origin.aliases}
        caller = self.headers.get(b"origin")
        if (caller and caller not in own) or self.headers.get(b"sec-fetch-site", b"same-origin") != b"same-origin":
            raise Refusal("forged_request", "Another site sent this form. Open the page yourself and retry.", 403)
        fields = await self.fields()
        self.require_mark(fields.get("mark", ""))
        return fields

    def begin_session(self, session: Session) -> None:
        sealed = self.node.seals.cookie.close(session.at(self.site.url).to_json(), session.expires, _COOKIE_BYTES)
        self._new_cookies[self.site.session_cookie] = sealed

    def forget_session(self) -> None:
        self._new_cookies[self.site.session_cookie] = ""

    def finish(self, response: Response) -> Response:
        for name, value in self._new_cookies.items():
            # No lifetime: the cookie goes when the browser closes, which matters on a shared computer.
            secure = self.site.origin.scheme == "https"
            response.set_cookie(name, value, None if value else 0, secure=secure, httponly=True, samesite="lax")
        return response


def unique_fields(pairs: list[tuple[str, str]]) -> dict[str, str]:
    if len(dict(pairs)) != len(pairs):
        raise Refusal("invalid_request", "A field is repeated. Send each once.")
    return dict(pairs)


def oauth_fields(pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    """RFC 6749, sections 3.1 and 3.2: a parameter without a value counts as omitted."""
    return unique_fields([(name, value) for name, value in pairs if value])


Handler = Callable[[Call], Awaitable[Response]]


def route(node: Node, methods: str, path: str, handler: Handler) -> Route:
    async def endpoint(request: Request) -> Response:
        call = Call(node, request)
        return call.finish(await handler(call))

    return Route(path, endpoint, methods=methods.split())

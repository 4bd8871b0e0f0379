"""One request to the gate's own routes, with its cookies, its form and the checks against forgery."""

import functools
import hashlib
import hmac
import secrets
from collections.abc import Awaitable, Callable
from urllib.parse import parse_qsl, urlencode

from starlette.requests import Request
from starlette.responses import Response

from lethegate.base.origins import OWN_PATHS
from lethegate.errors import Refusal
from lethegate.gate.web import authorization, headers
from lethegate.gate.web.sites import Site, Sites
from lethegate.serving.asgi import read_body

# A form holds a URL, escaped, and two tokens that each hold it too.
MAX_FORM_BYTES = 256 * 1024
MAX_FORM_FIELDS = 32


class WebRequest:
    def __init__(self, request: Request, sites: Sites) -> None:
        self.sites = sites
        self.method = request.method
        self.path: str = request.scope["path"]
        self.query = request.query_params
        self.headers = headers.index(request.scope["headers"])
        self.peer: str = request.scope["client"][0]
        self._request = request
        self._new_cookies: dict[bytes, str] = {}

    @functools.cached_property
    def site(self) -> Site:
        return self.sites.by_host(self.headers.get(b"host", b""))

    @property
    def authorization(self) -> bytes:
        return self.headers.get(b"authorization", b"")

    @property
    def has_token(self) -> bool:
        return authorization.session_token(self.headers) is not None

    @property
    def has_session_cookie(self) -> bool:
        return self.site.session_cookie.decode() in self._request.cookies

    def require_gate_host(self) -> None:
        if not self.site.is_gate:
            raise Refusal("not_found", "This page exists only under the gate's own address.", 404)

    def url_after_sign_in(self, wanted: str | None) -> str:
        """Another host is reached by way of its sign-in route, which replaces any session there."""
        site, url = self.destination(wanted)
        return url if site is self.site else f"{site.url}{OWN_PATHS}sign-in?{urlencode({'next': url})}"

    def destination(self, url: str | None) -> tuple[Site, str]:
        """Where to go afterwards, and its site: always one of this gate's."""
        if not url or url.startswith("/"):
            url = self.site.url + (url or "/")
        site, target = self.sites.by_url(url)
        return site, site.url + target

    @functools.cached_property
    def browser_mark(self) -> str:
        """A value that only this browser can show here. It goes into forms and hand-overs."""
        secret = headers.cookie(self.headers.get(b"cookie", b""), self.site.browser_cookie)
        if not secret:
            secret = secrets.token_urlsafe(32).encode()
            self._new_cookies[self.site.browser_cookie] = secret.decode()
        return mark_of(secret)

    def require_mark(self, shown: str) -> None:
        if not hmac.compare_digest(shown.encode(errors="replace"), self.browser_mark.encode()):
            raise Refusal("forged_request", "This step began in another browser, or cookies are off. Start again.", 403)

    async def body(self, limit: int) -> bytes:
        return await read_body(self._request, limit)

    async def fields(self, limit: int = MAX_FORM_BYTES) -> dict[str, str]:
        """A form's fields, from anyone."""
        return unique_fields(await self.pairs(limit))

    async def pairs(self, limit: int = MAX_FORM_BYTES) -> list[tuple[str, str]]:
        try:
            text = (await self.body(limit)).decode()
            return parse_qsl(text, keep_blank_values=True, max_num_fields=MAX_FORM_FIELDS)
        except ValueError:
            raise Refusal("bad_request", "The form cannot be read. Go back and send it again.") from None

    def require_own_page(self) -> None:
        own = {str(alias).encode() for alias in self.site.origin.aliases}
        caller = self.headers.get(b"origin")
        if (caller and caller not in own) or self.headers.get(b"sec-fetch-site", b"same-origin") != b"same-origin":
            raise Refusal("forged_request", "Another site sent this form. Open the page yourself and retry.", 403)

    async def form(self, limit: int = MAX_FORM_BYTES) -> dict[str, str]:
        """The fields of a form that this site showed to this browser."""
        self.require_own_page()
        fields = await self.fields(limit)
        self.require_mark(fields.get("mark", ""))
        return fields

    def set_session_cookie(self, value: str) -> None:
        """An empty value removes it."""
        self._new_cookies[self.site.session_cookie] = value

    def with_new_cookies(self, response: Response) -> Response:
        for name, value in self._new_cookies.items():
            # No lifetime: the cookie goes when the browser closes, which matters on a shared computer.
            secure = self.site.origin.scheme == "https"
            response.set_cookie(
                name.decode(), value, None if value else 0, secure=secure, httponly=True, samesite="lax"
            )
        return response


def mark_of(browser_cookie: bytes) -> str:
    return hashlib.sha256(browser_cookie).hexdigest()


def unique_fields(pairs: list[tuple[str, str]]) -> dict[str, str]:
    if len(dict(pairs)) != len(pairs):
        raise Refusal("invalid_request", "A field is repeated. Send each once.")
    return dict(pairs)


Handler = Callable[[WebRequest], Awaitable[Response]]

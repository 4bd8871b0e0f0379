"""How a refusal is shown, and where a browser is sent if it can lift one."""

from urllib.parse import quote, urlencode

from starlette.responses import Response

from lethegate.base.origins import MAX_TARGET_BYTES, OWN_PATHS
from lethegate.errors import Refusal
from lethegate.gate.web.authorization import session_token
from lethegate.gate.web.headers import Headers
from lethegate.gate.web.pages import data, page, redirect
from lethegate.gate.web.sites import Site

_PLAIN_IN_URLS = "%/:?@!$&'()*+,;=[]|^"
_TITLES = {401: "Sign in to continue", 403: "Not allowed", 404: "Nothing here", 502: "The app is not answering"}


class StepUp(Refusal):
    """A denial that signing in again, by one of these methods, would lift."""

    def __init__(self, methods: list[str]) -> None:
        ways = " or ".join(methods)
        super().__init__("step_up_required", f"This needs a stronger or more recent sign-in, by {ways}.", 401)
        self.methods = methods


class ProofWanted(Refusal):
    """A denial that a proof would lift. `ask` says which, sealed."""

    def __init__(self, ask: str, instead_of: Refusal | None = None) -> None:
        message = "This needs a proof from your passport. `lethegate prove` with this address gives a token."
        super().__init__(
            instead_of.code if instead_of else "proof_required", instead_of.message if instead_of else message, 401
        )
        self.ask = ask


def wants_page(request: Headers) -> bool:
    is_navigation = request.get(b"sec-fetch-mode", b"navigate") == b"navigate"
    return is_navigation and b"text/html" in request.get(b"accept", b"") and b"upgrade" not in request


def _is_browser(request: Headers) -> bool:
    """Over plain http, browsers send no Sec-Fetch headers."""
    return (
        b"sec-fetch-site" in request or request.get(b"user-agent", b"").startswith(b"Mozilla/") or wants_page(request)
    )


def refusal_response(refusal: Refusal, request: Headers, sign_in: str | None = None) -> Response:
    if wants_page(request):
        title = _TITLES.get(refusal.status, "That did not work")
        response = page("refusal.html", refusal.status, title=title, refusal=refusal, sign_in=sign_in)
    else:
        response = data(refusal.to_json(), refusal.status)
    if isinstance(refusal, ProofWanted):
        response.headers["lethegate-ask"] = refusal.ask
    if refusal.status == 401:
        response.headers["www-authenticate"] = "Bearer"
    return response


def app_refusal_response(refusal: Refusal, method: str, request: Headers, site: Site, target: str) -> Response:
    """For a request to an app. A browser is sent to sign in, if nothing that it sent is lost that way."""
    url = sign_in_url(refusal, method, request, site, target)
    if url and method == "GET":
        return redirect(url)
    response = refusal_response(refusal, request, url)
    if refusal.status == 401 and not _is_browser(request):  # A browser would ask for a password.
        response.headers["www-authenticate"] = 'Basic realm="A token from lethegate token, as the password", Bearer'
    if site.app and (origin := request.get(b"origin", b"").decode("latin-1")) in site.app.trusted_origins:
        response.headers.update({"access-control-allow-origin": origin, "access-control-allow-credentials": "true"})
    return response


def sign_in_url(refusal: Refusal, method: str, request: Headers, site: Site, target: str) -> str | None:
    """Where a person can sign in, if that would help. After a form, it leads back to the form's page."""
    if refusal.status != 401 or refusal.code == "cross_origin" or session_token(request) or not wants_page(request):
        return None
    if method != "GET":
        referer = request.get(b"referer", b"").decode("latin-1")
        is_own = referer.startswith(f"{site.url}/") and len(referer) <= MAX_TARGET_BYTES
        target = referer.removeprefix(site.url) if is_own else "/"
    after = site.url + quote(target, safe=_PLAIN_IN_URLS, encoding="latin-1")
    return f"{site.url}{OWN_PATHS}sign-in?{urlencode({'next': after, **sign_in_hints(refusal)})}"


def sign_in_hints(refusal: Refusal | None) -> dict[str, str]:
    """What the sign-in page must be told, to offer what would help."""
    if isinstance(refusal, StepUp):
        return {"again": ",".join(refusal.methods)}
    return {"ask": refusal.ask} if isinstance(refusal, ProofWanted) else {}

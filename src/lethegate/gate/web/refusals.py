"""How a refusal is shown, and where a browser is sent if it can lift one."""

from urllib.parse import urlencode

from starlette.responses import Response

from lethegate.base.origins import OWN_PATHS
from lethegate.errors import Refusal
from lethegate.gate.web.headers import Headers
from lethegate.gate.web.pages import data, page
from lethegate.gate.web.sites import Site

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
    return b"text/html" in request.get(b"accept", b"") and b"upgrade" not in request


def refusal_response(refusal: Refusal, request: Headers) -> Response:
    if wants_page(request):
        title = _TITLES.get(refusal.status, "That did not work")
        response = page("refusal.html", refusal.status, title=title, refusal=refusal)
    else:
        response = data(refusal.to_json(), refusal.status)
    if isinstance(refusal, ProofWanted):
        response.headers["lethegate-ask"] = refusal.ask
    if refusal.status == 401:
        response.headers["www-authenticate"] = "Bearer"
    return response


def sign_in_url(refusal: Refusal, method: str, request: Headers, site: Site, target: str) -> str | None:
    """Where to send a browser that was refused, if signing in would help and nothing it sent is lost."""
    helps = refusal.status == 401 and refusal.code != "cross_origin" and b"authorization" not in request
    if helps and method == "GET" and wants_page(request):
        return f"{site.url}{OWN_PATHS}sign-in?{urlencode({'next': site.url + target, **sign_in_hints(refusal)})}"
    return None


def sign_in_hints(refusal: Refusal | None) -> dict[str, str]:
    """What the sign-in page must be told, to offer what would help."""
    if isinstance(refusal, StepUp):
        return {"again": ",".join(refusal.methods)}
    return {"ask": refusal.ask} if isinstance(refusal, ProofWanted) else {}

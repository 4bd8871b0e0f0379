"""The table of the gate's own routes, and those that only publish."""

from importlib import resources
from typing import NoReturn

from starlette.exceptions import HTTPException
from starlette.responses import Response
from starlette.routing import Router
from starlette.types import ASGIApp, Receive, Scope, Send

from lethegate.ca.authority import certificate_pem
from lethegate.errors import Refusal, no_such_page
from lethegate.gate.facts import passports as proofs
from lethegate.gate.facts import receipts
from lethegate.gate.fronts import authzen
from lethegate.gate.node import Node
from lethegate.gate.oidc import authorization as front
from lethegate.gate.oidc import token_endpoints as back
from lethegate.gate.signin import account, passkeys, recovery
from lethegate.gate.signin import tickets as signin
from lethegate.gate.web.pages import data
from lethegate.gate.web.requests import Call, Handler, route
from lethegate.identity.sessions import TICKET_PATH


async def discovery(call: Call) -> Response:
    config, keyring = call.node.config, call.node.keyring
    return data(
        {
            "portal": keyring.portal,
            "door": f"https://{config.door.origin.host_and_port}",
            "ca": certificate_pem(keyring.authority.certificate),
            "gate": str(config.origin),
            "enrolment": config.enrolment,
        }
    )


async def key_set(call: Call) -> Response:
    return back.open_data(call.node.signer.key_set())


async def health(call: Call) -> Response:
    if not call.node.visitors.is_fresh:
        raise Refusal("database", "The gate cannot reach its database.", 503)
    call.node.rulebook.current()
    return data({"status": "ok", "policy": "current" if call.node.rulebook.is_current else "last_good"})


async def metrics(call: Call) -> Response:
    node = call.node
    gauges: dict[str, tuple[str, float]] = {
        "ready": ("Whether this node's view of bans is fresh.", node.visitors.is_fresh),
        "policy_current": ("Whether the policy in force is the one in the file.", node.rulebook.is_current),
        "ca_expiry_timestamp_seconds": (
            "When the gate's CA expires.",
            node.keyring.authority.certificate.not_valid_after_utc.timestamp(),
        ),
    }
    text = node.metrics.render(call.headers.get(b"authorization", b""), [app.name for app in node.config.apps], gauges)
    return Response(text, 200, {"cache-control": "no-store"}, "text/plain; version=0.0.4")


def _asset(name: str, media_type: str) -> tuple[str, str, Handler]:
    content = resources.files("lethegate.gate.web").joinpath("static", name).read_bytes()

    async def serve(_call: Call) -> Response:
        return Response(
            content, 200, {"cache-control": "max-age=3600", "x-content-type-options": "nosniff"}, media_type
        )

    return "GET", f"/.lethegate/{name}", serve


_ROUTES: list[tuple[str, str, Handler]] = [
    ("GET", "/.well-known/lethegate", discovery),
    ("GET", "/.lethegate/health", health),
    ("GET", "/.lethegate/metrics", metrics),
    ("GET", "/.lethegate/jwks.json", key_set),
    ("GET", "/.lethegate/whoami", account.whoami),
    ("GET", "/.lethegate/account", account.show),
    ("POST", "/.lethegate/account/remove-passkey", account.remove_passkey),
    ("POST", "/.lethegate/account/codes", account.new_codes),
    ("POST", "/.lethegate/account/link", account.link_wallet),
    ("POST", "/.lethegate/account/delete", account.delete),
    ("POST", "/.lethegate/passkey/begin", passkeys.begin),
    ("POST", "/.lethegate/passkey/complete", passkeys.complete),
    ("GET", "/.lethegate/recover", recovery.show_form),
    ("POST", "/.lethegate/recover", recovery.recover),
    ("GET", "/.lethegate/sign-in", signin.sign_in),
    ("GET", "/.lethegate/arrive", signin.arrive),
    ("GET", TICKET_PATH, signin.show_ticket),
    ("POST", TICKET_PATH, signin.use_ticket),
    ("GET", "/.lethegate/sign-out", signin.show_sign_out),
    ("POST", "/.lethegate/sign-out", signin.sign_out),
    ("GET", "/.lethegate/prove", proofs.ask),
    ("GET", proofs.REQUEST_PATH, proofs.show_question),
    ("POST", proofs.REQUEST_PATH, proofs.verify),
    ("GET", "/.lethegate/proved", receipts.show),
    ("POST", "/.lethegate/proved", receipts.use),
    ("GET", authzen.METADATA, authzen.metadata),
    ("POST", authzen.EVALUATION, authzen.evaluation),
    ("POST", authzen.EVALUATIONS, authzen.evaluations),
    ("POST", authzen.FILTER, authzen.row_filter),
    ("GET", back.DISCOVERY, back.discovery),
    ("GET", front.AUTHORIZE, front.authorize),
    ("POST", front.AUTHORIZE, front.by_post),
    ("GET", front.LOGOUT, front.logout),
    ("POST", front.LOGOUT, front.by_post),
    ("POST", back.TOKEN, back.token),
    ("POST", back.INTROSPECT, back.introspect),
    ("POST", back.REVOKE, back.revoke),
    ("GET POST", back.USERINFO, back.userinfo),
    ("OPTIONS", back.USERINFO, back.preflight),
    _asset("passkey.js", "text/javascript"),
    _asset("style.css", "text/css"),
    _asset("icon.svg", "image/svg+xml"),
]
WELL_KNOWN = frozenset(path.encode() for _, path, _ in _ROUTES if path.startswith("/.well-known/"))


def own_routes(node: Node) -> ASGIApp:
    router = Router([route(node, *entry) for entry in _ROUTES], redirect_slashes=False, default=_not_found)

    async def application(scope: Scope, receive: Receive, send: Send) -> None:
        try:
            await router({**scope, "app": router}, receive, send)
        except HTTPException:
            raise Refusal("wrong_method", "This page does not take that method.", 405) from None

    return application


async def _not_found(_scope: Scope, _receive: Receive, _send: Send) -> NoReturn:
    raise no_such_page()

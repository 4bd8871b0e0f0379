"""The provider's routes for apps: discovery, token, userinfo, introspection and revocation."""

import asyncio
from collections.abc import Callable
from typing import Any

from starlette.responses import Response

from lethegate.base.origins import OWN_PATHS
from lethegate.errors import Refusal
from lethegate.gate.oidc import authorization as front
from lethegate.gate.oidc.provider import ALL_METHODS, SCOPES, SECRET_METHODS, Message, Provider, Reply
from lethegate.gate.oidc.tokens import ACR, Tokens
from lethegate.gate.web.pages import data
from lethegate.gate.web.requests import Call, Handler, oauth_fields

DISCOVERY = "/.well-known/openid-configuration"
TOKEN, USERINFO, INTROSPECT, REVOKE = (
    f"{OWN_PATHS}oidc/{name}" for name in ("token", "userinfo", "introspect", "revoke")
)

# None of these routes reads a cookie, so any page may call them.
_ANY_ORIGIN = {"access-control-allow-origin": "*", "access-control-allow-headers": "authorization"}


def open_data(value: object, status: int = 200) -> Response:
    response = data(value, status)
    response.headers.update(_ANY_ORIGIN)
    return response


async def preflight(_call: Call) -> Response:
    return open_data({})


async def discovery(call: Call) -> Response:
    gate = call.node.sites.gate.url
    return open_data(
        {
            "issuer": gate,
            "authorization_endpoint": gate + front.AUTHORIZE,
            "token_endpoint": gate + TOKEN,
            "userinfo_endpoint": gate + USERINFO,
            "introspection_endpoint": gate + INTROSPECT,
            "revocation_endpoint": gate + REVOKE,
            "end_session_endpoint": gate + front.LOGOUT,
            "jwks_uri": f"{gate}{OWN_PATHS}jwks.json",
            "scopes_supported": SCOPES,
            "response_types_supported": ["code"],
            "response_modes_supported": ["query"],
            "grant_types_supported": ["authorization_code", "refresh_token", "client_credentials"],
            "subject_types_supported": ["pairwise"],
            "id_token_signing_alg_values_supported": ["RS256"],
            "code_challenge_methods_supported": ["S256"],
            "acr_values_supported": [ACR + method for method in front.METHODS],
            "prompt_values_supported": front.PROMPTS,
            "token_endpoint_auth_methods_supported": ALL_METHODS,
            "revocation_endpoint_auth_methods_supported": ALL_METHODS,
            "introspection_endpoint_auth_methods_supported": SECRET_METHODS,
            "authorization_response_iss_parameter_supported": True,
            "request_uri_parameter_supported": False,
        }
    )


def _endpoint(respond: Callable[[Provider, Message], Reply]) -> Handler:
    async def handler(call: Call) -> Response:
        fields, authorization = (
            oauth_fields(await call.pairs()),
            call.headers.get(b"authorization", b"").decode("latin-1"),
        )
        if not all(
            text.isascii() and text.isprintable() and '"' not in text and "\\" not in text
            for text in (fields.get("grant_type", ""), authorization)
        ):
            raise Refusal("invalid_request", "The grant type or the Authorization header is not valid.")
        message = Message("POST", fields, authorization, call.node.environment.seen(call.surroundings(None)))
        status, body, _ = await asyncio.to_thread(respond, Provider(call.node), message)
        response = open_data(body, status)
        if status == 401:
            response.headers["www-authenticate"] = 'Basic realm="lethegate"'
        return response

    return handler


token = _endpoint(Provider.create_token_response)
introspect = _endpoint(lambda provider, message: provider.create_endpoint_response("introspection", message))
revoke = _endpoint(lambda provider, message: provider.create_endpoint_response("revocation", message))


async def userinfo(call: Call) -> Response:
    scheme, _, shown = call.headers.get(b"authorization", b"").decode("latin-1").partition(" ")
    if scheme.lower() != "bearer":
        shown = (await call.fields()).get("access_token", "") if call.request.method == "POST" else ""

    def look_up() -> dict[str, Any]:
        tokens = Tokens(call.node)
        grant, _ = tokens.read_access(shown.strip())
        if grant.session is None or "openid" not in grant.scope.split():
            raise Refusal("invalid_token", "This token was not granted the scope openid.", 401)
        judged = tokens.judge(grant)
        return {**judged.claims, "sub": judged.subject}

    try:
        return open_data(await asyncio.to_thread(look_up))
    except Refusal as refusal:
        if refusal.status >= 500:
            raise
        response = open_data({"error": "invalid_token", "error_description": refusal.message}, 401)
        response.headers["www-authenticate"] = 'Bearer error="invalid_token"'
        return response

"""The provider's routes for apps: token, userinfo, introspection and revocation."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from authlib.oauth2 import OAuth2Error
from starlette.responses import Response

from lethegate.errors import Refusal
from lethegate.gate.access.environment import Environment
from lethegate.gate.access.surroundings import Surroundings
from lethegate.gate.oidc.device_grant import DeviceGrant
from lethegate.gate.oidc.parameters import oauth_fields
from lethegate.gate.oidc.provider import DEVICE_GRANT, OAuthRequest, Provider, Reply
from lethegate.gate.web.authorization import bearer
from lethegate.gate.web.pages import cross_origin_data
from lethegate.gate.web.requests import WebRequest

_UNKNOWN_CLIENT = (
    "The client id or secret is wrong. An app without a secret must be registered with --public; "
    "one that ships with a fixed secret, with --public --ignore-secret."
)


async def preflight(_request: WebRequest) -> Response:
    return cross_origin_data({})


@dataclass(frozen=True)
class TokenEndpoints:
    provider: Provider
    device_grant: DeviceGrant
    surroundings: Surroundings

    async def token(self, request: WebRequest) -> Response:
        def respond(asked: OAuthRequest) -> Reply:
            is_device = asked.form.get("grant_type") == DEVICE_GRANT
            return self.device_grant.poll(asked) if is_device else self.provider.create_token_response(asked)

        return await self._answer(request, respond)

    async def authorize_device(self, request: WebRequest) -> Response:
        return await self._answer(request, self.device_grant.authorize)

    async def introspect(self, request: WebRequest) -> Response:
        return await self._answer(request, lambda asked: self.provider.create_endpoint_response("introspection", asked))

    async def revoke(self, request: WebRequest) -> Response:
        return await self._answer(request, lambda asked: self.provider.create_endpoint_response("revocation", asked))

    async def userinfo(self, request: WebRequest) -> Response:
        shown = (bearer(request.authorization) or b"").decode("latin-1")
        if not shown and request.method == "POST":
            shown = (await request.fields()).get("access_token", "").strip()
        try:
            return cross_origin_data(await asyncio.to_thread(self._claims, shown))
        except Refusal as refusal:
            if refusal.status >= 500:
                raise
            response = cross_origin_data({"error": "invalid_token", "error_description": refusal.message}, 401)
            response.headers["www-authenticate"] = 'Bearer error="invalid_token"'
            return response

    def _claims(self, access_token: str) -> dict[str, Any]:
        grant, _ = self.provider.tokens.read_access_token(access_token)
        if grant.session is None or "openid" not in grant.scope.split():
            raise Refusal("invalid_token", "This token was not granted the scope openid.", 401)
        permitted = self.provider.standing.require_permitted(grant)
        return {**permitted.claims, "sub": permitted.subject}

    async def _answer(self, request: WebRequest, respond: Callable[[OAuthRequest], Reply]) -> Response:
        fields, authorization = oauth_fields(await request.pairs()), request.authorization.decode("latin-1")
        if not all(map(_fits_an_error_description, (fields.get("grant_type", ""), authorization))):
            raise Refusal("invalid_request", "The grant type or the Authorization header is not valid.")
        seen = Environment.seen(self.surroundings.of(request, None))
        try:
            status, body, _ = await asyncio.to_thread(respond, OAuthRequest("POST", fields, authorization, seen))
        except OAuth2Error as error:
            status, body = error.status_code, dict(error.get_body())
        if body.get("error") == "invalid_client":
            body["error_description"] = _UNKNOWN_CLIENT
        response = cross_origin_data(body, status)
        if status == 401:
            response.headers["www-authenticate"] = 'Basic realm="lethegate"'
        return response


def _fits_an_error_description(text: str) -> bool:
    """Authlib quotes these, and fails on what RFC 6749, section 5.2, does not allow there."""
    return text.isascii() and text.isprintable() and '"' not in text and "\\" not in text

"""Authlib's OAuth 2.0 server, over the gate's clients and sealed grants."""

import contextlib
import hmac
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from authlib.oauth2 import OAuth2Error
from authlib.oauth2.rfc6749 import AuthorizationServer, OAuth2Request, grants
from authlib.oauth2.rfc6749.errors import InvalidGrantError, InvalidRequestError, UnauthorizedClientError
from authlib.oauth2.rfc6749.requests import BasicOAuth2Payload
from authlib.oauth2.rfc7009 import RevocationEndpoint
from authlib.oauth2.rfc7636 import CodeChallenge
from authlib.oauth2.rfc7662 import IntrospectionEndpoint

from lethegate.config.clients import ClientSettings
from lethegate.errors import Refusal
from lethegate.gate.node import Node
from lethegate.gate.oidc.tokens import Grant, Judged, Tokens, fresh_id
from lethegate.store import clients

SCOPES = ("openid", "profile", "email", "offline_access")
SECRET_METHODS = ["client_secret_basic", "client_secret_post"]
ALL_METHODS = [*SECRET_METHODS, "none"]

Reply = tuple[int, Any, list[tuple[str, str]]]


class Message(OAuth2Request):
    def __init__(
        self, method: str, fields: dict[str, str], authorization: str = "", seen: dict[str, Any] | None = None
    ) -> None:
        # Authlib insists on https. The configuration has settled that already, and allows onion addresses.
        super().__init__(method, "https://gate.invalid/", headers={"Authorization": authorization})
        self.payload = BasicOAuth2Payload(fields)
        self.seen = seen or {}

    @property
    def form(self) -> dict[str, str]:
        return dict(self.payload.data)


class Client:
    def __init__(self, stored: clients.Client) -> None:
        self.name = stored.name
        self.settings = ClientSettings(**stored.settings)
        self._digest = stored.secret_digest

    def get_default_redirect_uri(self) -> None:
        return None

    def get_allowed_scope(self, scope: str | None) -> str:
        known = (*SCOPES, *self.settings.scopes)
        return " ".join(word for word in dict.fromkeys((scope or "").split()) if word in known)

    def check_redirect_uri(self, uri: str) -> bool:
        if uri not in self.settings.redirect_uris:
            raise InvalidRequestError("The redirect_uri is not exactly one that this app registered.")
        return True

    def check_client_secret(self, secret: str) -> bool:
        return hmac.compare_digest(clients.digest(secret.encode(errors="replace")), self._digest)

    def check_endpoint_auth_method(self, method: str, _endpoint: str) -> bool:
        return (method == "none") == self.settings.public

    def check_response_type(self, response_type: str) -> bool:
        return response_type == "code"

    def check_grant_type(self, grant_type: str) -> bool:
        return (
            self.settings.client_credentials
            if grant_type == "client_credentials"
            else bool(self.settings.redirect_uris)
        )


@dataclass(repr=False)
class _Held:
    """A code or token that a client has shown, as Authlib wants to see one."""

    grant: Grant
    details: dict[str, Any]

    def check_client(self, client: Client) -> bool:
        return self.grant.client == client.name

    def get_scope(self) -> str:
        return self.grant.scope

    def get_redirect_uri(self) -> str:
        return str(self.details["redirect_uri"])


@contextlib.contextmanager
def _refused_as(error: type[OAuth2Error]) -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        if refusal.status >= 500:
            raise
        raise error(refusal.message) from None


class _Pkce(CodeChallenge):
    def validate_code_challenge(self, grant: Any, redirect_uri: str) -> None:
        fields = grant.request.payload.data
        excused = grant.client.settings.accept_missing_pkce and "code_challenge" not in fields
        if not excused and fields.get("code_challenge_method") != "S256":
            raise InvalidRequestError("PKCE is required: send code_challenge, with code_challenge_method S256.")
        super().validate_code_challenge(grant, redirect_uri)

    def get_authorization_code_challenge(self, code: _Held) -> str | None:
        return code.details["challenge"] and str(code.details["challenge"])

    def get_authorization_code_challenge_method(self, _code: _Held) -> str:
        return "S256"


class _CodeGrant(grants.AuthorizationCodeGrant):
    TOKEN_ENDPOINT_AUTH_METHODS = ALL_METHODS

    def query_authorization_code(self, code: str, client: Client) -> _Held | None:
        held: _Held = self.server.open(self.server.node.seals.code, code)
        return held if held.check_client(client) else None

    def create_token_response(self) -> Reply:
        code = self.request.authorization_code
        token = self.server.tokens.issue(
            self.server.redeem(code, code.grant.scope), code.grant.scope, code.details["nonce"]
        )
        return 200, token, self.TOKEN_RESPONSE_HEADER


class _RefreshGrant(grants.RefreshTokenGrant):
    TOKEN_ENDPOINT_AUTH_METHODS = ALL_METHODS

    def authenticate_refresh_token(self, token: str) -> Any:
        return self.server.open(self.server.node.seals.refresh, token)

    def create_token_response(self) -> Reply:
        held = self.request.refresh_token
        scope = self.request.payload.scope or held.grant.scope
        token = self.server.tokens.issue(self.server.redeem(held, scope), scope)
        return 200, token, self.TOKEN_RESPONSE_HEADER


class _ClientGrant(grants.ClientCredentialsGrant):
    TOKEN_ENDPOINT_AUTH_METHODS = SECRET_METHODS

    def create_token_response(self) -> Reply:
        scope = " ".join(
            word for word in (self.request.payload.scope or "").split() if word in self.client.settings.scopes
        )
        with _refused_as(UnauthorizedClientError):
            judged = self.server.tokens.judge(Grant(fresh_id(), self.client.name, scope, None, self.request.seen))
        return 200, self.server.tokens.issue(judged, scope), self.TOKEN_RESPONSE_HEADER


class _Revocation(RevocationEndpoint):
    CLIENT_AUTH_METHODS = ALL_METHODS

    def query_token(self, token: str, _hint: str | None) -> Any:
        return self.server.any_token(token)

    def revoke_token(self, held: _Held, _request: Message) -> None:
        self.server.tokens.revoke(held.grant)


class _Introspection(IntrospectionEndpoint):
    CLIENT_AUTH_METHODS = SECRET_METHODS

    def query_token(self, token: str, _hint: str | None) -> Any:
        return self.server.any_token(token)

    def check_permission(self, held: _Held, client: Client, _request: Message) -> bool:
        # Another app's token would show that app's subject.
        return held.check_client(client) or held.grant.session is None

    def create_introspection_payload(self, held: _Held | None) -> dict[str, Any]:
        tokens: Tokens = self.server.tokens
        with contextlib.suppress(InvalidGrantError), _refused_as(InvalidGrantError):
            if held and not ("id" in held.details and tokens.is_spent(held.details["id"])):
                about = {
                    "sub": tokens.judge(held.grant).subject,
                    "client_id": held.grant.client,
                    "scope": held.grant.scope,
                }
                # A refresh token's expiry is the session's, which two apps could compare.
                return {"active": True, **about, **({} if "id" in held.details else held.details)}
        return {"active": False}


class Provider(AuthorizationServer):
    def __init__(self, node: Node) -> None:
        super().__init__()
        self.node = node
        self.tokens = Tokens(node)
        self.register_grant(_CodeGrant, [_Pkce()])
        self.register_grant(_RefreshGrant)
        self.register_grant(_ClientGrant)
        self.register_endpoint(_Revocation)
        self.register_endpoint(_Introspection)

    def query_client(self, client_id: str) -> Client | None:
        stored = self.node.visitors.clients.get(client_id)
        return Client(stored) if stored else None

    def create_oauth2_request(self, request: Message) -> Message:
        return request

    def handle_response(self, status: int, body: Any, headers: list[tuple[str, str]]) -> Reply:
        return status, body, headers

    def send_signal(self, name: str, *arguments: object, **options: object) -> None:
        """Nothing listens: the gate keeps no record of grants."""

    def open(self, seal: Any, token: str) -> _Held:
        with _refused_as(InvalidGrantError):
            payload = seal.open(token, time.time())
        return _Held(Grant.from_json(payload["grant"]), payload)

    def any_token(self, token: str) -> _Held | None:
        with contextlib.suppress(InvalidGrantError):
            return self.open(self.node.seals.refresh, token)
        with contextlib.suppress(Refusal):
            return _Held(*self.tokens.read_access(token))
        return None

    def redeem(self, held: _Held, scope: str) -> Judged:
        with _refused_as(InvalidGrantError):
            judged = self.tokens.judge(held.grant, scope)
            self.tokens.spend(held.details["id"], held.grant)
        return judged

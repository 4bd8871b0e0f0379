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

from lethegate.config.clients import ClientSettings, is_registered
from lethegate.errors import Refusal
from lethegate.gate.oidc.grants import AuthorizationCode, Grant, GrantToken, fresh_id
from lethegate.gate.oidc.standing import GrantStanding
from lethegate.gate.oidc.tokens import Tokens
from lethegate.gate.sessions.clients import Clients
from lethegate.store import clients

SCOPES = ("openid", "profile", "email", "offline_access")
SECRET_METHODS = ["client_secret_basic", "client_secret_post"]
ALL_METHODS = [*SECRET_METHODS, "none"]

DEVICE_GRANT = "urn:ietf:params:oauth:grant-type:device_code"

Reply = tuple[int, Any, list[tuple[str, str]]]


class OAuthRequest(OAuth2Request):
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
        # Without PKCE, nothing ties a code to the program that asked for it.
        known, is_exact = self.settings.redirect_uris, self.settings.accept_missing_pkce
        if not (uri in known if is_exact else is_registered(uri, known)):
            raise InvalidRequestError(
                "The redirect_uri is not exactly one that this app registered with --redirect-uri."
            )
        return True

    def check_client_secret(self, secret: str) -> bool:
        return self.settings.ignore_secret or hmac.compare_digest(
            clients.digest(secret.encode(errors="replace")), self._digest
        )

    def check_endpoint_auth_method(self, method: str, endpoint: str) -> bool:
        if self.settings.ignore_secret:  # It has proved nothing, so it gets no more than any public client.
            return endpoint != "introspection"
        return (method == "none") == self.settings.public

    def check_response_type(self, response_type: str) -> bool:
        return response_type == "code"

    def check_grant_type(self, grant_type: str) -> bool:
        settings = self.settings
        flag, is_allowed = {
            "client_credentials": ("--client-credentials", settings.client_credentials),
            "authorization_code": ("--redirect-uri", bool(settings.redirect_uris)),
            DEVICE_GRANT: ("--device", settings.device),
        }.get(grant_type, ("--redirect-uri or --device", bool(settings.redirect_uris) or settings.device))
        if not is_allowed:
            raise UnauthorizedClientError(f"For this grant, the client must be registered with {flag}.")
        return True


@dataclass(frozen=True, repr=False)
class _Shown:
    """A token that a client has shown, as Authlib wants to see one."""

    grant: Grant

    def check_client(self, client: Client) -> bool:
        return self.grant.client == client.name

    def get_scope(self) -> str:
        return self.grant.scope


@dataclass(frozen=True, repr=False)
class _ShownCode(_Shown):
    code: AuthorizationCode

    def get_redirect_uri(self) -> str:
        return self.code.redirect_uri


@dataclass(frozen=True, repr=False)
class _ShownRefreshToken(_Shown):
    token: GrantToken


@dataclass(frozen=True, repr=False)
class _ShownAccessToken(_Shown):
    claims: dict[str, Any]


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
            raise InvalidRequestError(
                "PKCE is required: send code_challenge, with code_challenge_method S256. "
                "An app that cannot needs --accept-missing-pkce."
            )
        super().validate_code_challenge(grant, redirect_uri)

    def get_authorization_code_challenge(self, shown: _ShownCode) -> str | None:
        return shown.code.challenge

    def get_authorization_code_challenge_method(self, _shown: _ShownCode) -> str:
        return "S256"


class _CodeGrant(grants.AuthorizationCodeGrant):
    TOKEN_ENDPOINT_AUTH_METHODS = ALL_METHODS
    server: "Provider"

    def query_authorization_code(self, sealed: str, client: Client) -> _ShownCode | None:
        with _refused_as(InvalidGrantError):
            code = self.server.tokens.seals.code.open(sealed, time.time())
        return _ShownCode(code.grant, code) if code.grant.client == client.name else None

    def create_token_response(self) -> Reply:
        code: AuthorizationCode = self.request.authorization_code.code
        return 200, self.server.redeem(code, code.grant.scope, code.nonce), self.TOKEN_RESPONSE_HEADER


class _RefreshGrant(grants.RefreshTokenGrant):
    TOKEN_ENDPOINT_AUTH_METHODS = ALL_METHODS
    server: "Provider"

    def authenticate_refresh_token(self, sealed: str) -> _ShownRefreshToken:
        with _refused_as(InvalidGrantError):
            return self.server.open_refresh_token(sealed)

    def create_token_response(self) -> Reply:
        token: GrantToken = self.request.refresh_token.token
        scope = self.request.payload.scope or token.grant.scope
        return 200, self.server.redeem(token, scope), self.TOKEN_RESPONSE_HEADER


class _ClientGrant(grants.ClientCredentialsGrant):
    TOKEN_ENDPOINT_AUTH_METHODS = SECRET_METHODS
    server: "Provider"

    def create_token_response(self) -> Reply:
        wanted = (self.request.payload.scope or "").split()
        scope = " ".join(word for word in wanted if word in self.client.settings.scopes)
        grant = Grant(fresh_id(), self.client.name, scope, None, self.request.seen)
        with _refused_as(UnauthorizedClientError):
            permitted = self.server.standing.require_permitted(grant)
        return 200, self.server.tokens.issue(permitted, scope), self.TOKEN_RESPONSE_HEADER


class _Revocation(RevocationEndpoint):
    CLIENT_AUTH_METHODS = ALL_METHODS
    server: "Provider"

    def query_token(self, token: str, _hint: str | None) -> _Shown | None:
        return self.server.open_any_token(token)

    def revoke_token(self, shown: _Shown, _request: OAuthRequest) -> None:
        self.server.standing.revoke(shown.grant)


class _Introspection(IntrospectionEndpoint):
    CLIENT_AUTH_METHODS = SECRET_METHODS
    server: "Provider"

    def query_token(self, token: str, _hint: str | None) -> _Shown | None:
        return self.server.open_any_token(token)

    def check_permission(self, shown: _Shown, client: Client, _request: OAuthRequest) -> bool:
        # Another app's token would show that app's subject.
        return shown.check_client(client) or shown.grant.session is None

    def create_introspection_payload(self, shown: _Shown | None) -> dict[str, Any]:
        standing = self.server.standing
        with contextlib.suppress(InvalidGrantError), _refused_as(InvalidGrantError):
            if shown and not (isinstance(shown, _ShownRefreshToken) and standing.is_marked(shown.token.id)):
                subject = standing.require_permitted(shown.grant).subject
                about = {"active": True, "sub": subject, "client_id": shown.grant.client, "scope": shown.grant.scope}
                # A refresh token's expiry is the session's, which two apps could compare.
                return about | shown.claims if isinstance(shown, _ShownAccessToken) else about
        return {"active": False}


class Provider(AuthorizationServer):
    def __init__(self, registered: Clients, tokens: Tokens, standing: GrantStanding) -> None:
        super().__init__()
        self.tokens = tokens
        self.standing = standing
        self._clients = registered
        self.register_grant(_CodeGrant, [_Pkce()])
        self.register_grant(_RefreshGrant)
        self.register_grant(_ClientGrant)
        self.register_endpoint(_Revocation)
        self.register_endpoint(_Introspection)

    def query_client(self, client_id: str) -> Client | None:
        stored = self._clients.by_name.get(client_id)
        return Client(stored) if stored else None

    def create_oauth2_request(self, request: OAuthRequest) -> OAuthRequest:
        return request

    def handle_response(self, status: int, body: Any, headers: list[tuple[str, str]]) -> Reply:
        return status, body, headers

    def send_signal(self, name: str, *arguments: object, **options: object) -> None:
        """Nothing listens: the gate keeps no record of grants."""

    def open_refresh_token(self, sealed: str) -> _ShownRefreshToken:
        token = self.tokens.seals.refresh.open(sealed, time.time())
        return _ShownRefreshToken(token.grant, token)

    def open_any_token(self, token: str) -> _Shown | None:
        with contextlib.suppress(Refusal):
            return self.open_refresh_token(token)
        with contextlib.suppress(Refusal):
            return _ShownAccessToken(*self.tokens.read_access_token(token))
        return None

    def redeem(self, token: GrantToken, scope: str, nonce: str | None = None) -> dict[str, Any]:
        with _refused_as(InvalidGrantError):
            permitted = self.standing.require_permitted(token.grant, scope)
            self.standing.spend(token)
        return self.tokens.issue(permitted, scope, nonce)

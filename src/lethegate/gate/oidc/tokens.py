"""Issuing the provider's tokens, and reading them back."""

import contextlib
import time
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from lethegate.errors import Refusal
from lethegate.gate.oidc.grants import ACCESS_SECONDS, Grant, GrantSeals, GrantToken, fresh_id
from lethegate.gate.oidc.standing import PermittedGrant
from lethegate.gate.sessions.signer import Signer
from lethegate.identity.sessions import Session

ACCESS_TYPE = "at+jwt"
ACR = "urn:lethegate:"


class IdTokenHint(NamedTuple):
    client: str
    subject: str


@dataclass(frozen=True)
class Tokens:
    signer: Signer
    seals: GrantSeals
    issuer: str

    def issue(self, permitted: PermittedGrant, scope: str, nonce: str | None = None) -> dict[str, Any]:
        """The token response. `scope` may be narrower than the grant's."""
        grant, now = permitted.grant, int(time.time())
        common = {"sub": permitted.subject, "iat": now, "exp": now + ACCESS_SECONDS}
        access = {
            **common,
            "aud": permitted.client.audience or self.issuer,
            "client_id": grant.client,
            "scope": scope,
            "jti": fresh_id().hex(),
            "ref": self.seals.access.close(GrantToken(fresh_id(), replace(grant, scope=scope)), now + ACCESS_SECONDS),
        }
        token = {"access_token": self.signer.sign("RS256", ACCESS_TYPE, access), "token_type": "Bearer"}
        response: dict[str, Any] = {**token, "expires_in": ACCESS_SECONDS, "scope": scope}
        if grant.session:
            response["refresh_token"] = self.seals.refresh.close(GrantToken(fresh_id(), grant), grant.session.expires)
            if "openid" in scope.split():
                optional = {name: value for name, value in (("nonce", nonce), ("auth_time", grant.auth_time)) if value}
                claims = {
                    **permitted.claims,
                    **common,
                    "aud": grant.client,
                    **_method_claims(grant.session),
                    **optional,
                }
                response["id_token"] = self.signer.sign("RS256", "JWT", claims)
        return response

    def read_access_token(self, token: str) -> tuple[Grant, dict[str, Any]]:
        """Its grant, and its open claims."""
        claims = self.signer.verify(token, ACCESS_TYPE)
        return self.seals.access.open(claims.pop("ref"), time.time()).grant, claims

    def read_hint(self, token: str) -> IdTokenHint | None:
        """An ID token that this gate signed, expired or not."""
        with contextlib.suppress(Refusal):
            claims = self.signer.verify(token, "JWT")
            return IdTokenHint(claims["aud"], claims["sub"])
        return None


def _method_claims(session: Session) -> dict[str, Any]:
    # RFC 8176. Whether a passkey is synced would split the crowd further, so hwk and swk are not used.
    names = {"certificate": ["pop"], "passkey": ["pop", "user"], "recovery": ["otp"]}.get(session.method, [])
    return {"acr": ACR + session.method, "amr": names + ["mfa"] * bool(session.traits.get("user_verified"))}

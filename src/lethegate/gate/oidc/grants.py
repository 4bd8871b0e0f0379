"""What the provider seals. Nothing is stored but markers: a grant travels in its own tokens."""

import secrets
import time
from dataclasses import dataclass
from typing import Any

from lethegate.base import labels
from lethegate.gate.access.claims import PADDED_BYTES
from lethegate.identity.payloads import PayloadSeal
from lethegate.identity.sessions import SESSION_ID_BYTES, Session
from lethegate.store import markers

CODE_SECONDS = 60
# An API that checks only the signature sees a ban after this long.
ACCESS_SECONDS = 300


def fresh_id() -> bytes:
    return secrets.token_bytes(SESSION_ID_BYTES)


@dataclass(frozen=True, repr=False)
class Grant:
    """One app's permission to act for one session. All its tokens end together."""

    id: bytes
    client: str
    scope: str
    # None: the client acts for itself.
    session: Session | None
    # What the gate saw of the request that began it, as attributes of the policy's `context`.
    seen: dict[str, Any]
    auth_time: int | None = None

    @property
    def marker_expiry(self) -> int:
        """No token of it outlives this. It is rounded, because the session's end would date the sign-in."""
        return markers.round_up((self.session.expires if self.session else time.time()) + ACCESS_SECONDS, markers.DAY)


@dataclass(frozen=True, repr=False)
class GrantToken:
    """A refresh token, or the sealed part of an access token."""

    id: bytes
    grant: Grant


@dataclass(frozen=True, repr=False)
class AuthorizationCode(GrantToken):
    redirect_uri: str
    # PKCE's.
    challenge: str | None
    nonce: str | None


@dataclass(frozen=True, repr=False)
class Resumption:
    """What an authorization request has been through, while the visitor is away at another of the gate's pages."""

    # A hash of the request and the browser's mark.
    binding: str
    # A sign-in from this moment on was made for the request.
    not_before: int | None = None
    confirmed: bool = False


class GrantSeals:
    def __init__(self, secret: bytes) -> None:
        self.resumption = PayloadSeal(Resumption, secret, labels.OIDC_RESUME, "request")
        self.code = PayloadSeal(AuthorizationCode, secret, labels.OIDC_CODE, "code", PADDED_BYTES)
        self.access = PayloadSeal(GrantToken, secret, labels.OIDC_ACCESS, "access token", PADDED_BYTES)
        self.refresh = PayloadSeal(GrantToken, secret, labels.OIDC_REFRESH, "refresh token", PADDED_BYTES)

"""Sessions, and the sealed forms in which they travel."""

from dataclasses import dataclass, field, replace
from typing import Any

from lethegate.base import labels
from lethegate.identity.sealing import Seal

SESSION_ID_BYTES = 16
# Long enough to open a browser and click; short enough that a seen link is soon worthless.
TICKET_SECONDS = 60
# Begins the name of a fact that was proved by a chip which could be a copy.
COPYABLE = "?"
TICKET_PATH = "/.lethegate/ticket"
# Times that two apps could compare lie on this grid, which is the same for every visitor.
COARSE_SECONDS = 900


def coarse(moment: int) -> int:
    return moment - moment % COARSE_SECONDS


def coarse_end(start: int, lifetime: int) -> int:
    """An app can poll until something ends, and so date its start. A short lifetime stays exact, or little is left."""
    return coarse(start + lifetime) if lifetime >= 4 * COARSE_SECONDS else start + lifetime


@dataclass(frozen=True)
class Session:
    id: bytes = field(repr=False)
    account: bytes = field(repr=False)
    epoch: int
    method: str
    started: int
    expires: int
    # The one origin where it holds. None: a bearer token for every app that the gate itself proxies.
    origin: str | None = None
    # What else a policy may read of this sign-in, such as whether a passkey is synced.
    traits: dict[str, Any] = field(default_factory=dict)
    # Facts proved from a passport, each with its expiry. They are stored nowhere else.
    proved: dict[str, int] = field(default_factory=dict, repr=False)
    # The OpenID client whose request caused this sign-in. It alone may know the time.
    signed_in_for: str | None = None

    def at(self, origin: object) -> "Session":
        return self if self.origin == str(origin) else replace(self, origin=str(origin), signed_in_for=None)

    def started_as_told_to(self, client: str) -> int:
        return self.started if client == self.signed_in_for else coarse(self.started)

    def to_json(self) -> dict[str, Any]:
        value = vars(self) | {"id": self.id.hex(), "account": self.account.hex()}
        if self.signed_in_for is None:
            del value["signed_in_for"]
        return value

    @classmethod
    def from_json(cls, value: dict[str, Any]) -> "Session":
        binary: dict[str, Any] = {name: bytes.fromhex(value[name]) for name in ("id", "account")}
        return cls(**value | binary)


class Seals:
    """Each kind has its own key, so no token can stand in for another kind."""

    def __init__(self, secret: bytes) -> None:
        self.bearer = Seal(secret, labels.BEARER, "token")
        self.cookie = Seal(secret, labels.COOKIE, "session")
        self.ticket = Seal(secret, labels.TICKET, "sign-in link")
        self.handover = Seal(secret, labels.HANDOVER, "sign-in link")
        self.grant = Seal(secret, labels.GRANT, "grant")
        self.context = Seal(secret, labels.CONTEXT, "Lethegate-Context value")
        self.ceremony = Seal(secret, labels.CEREMONY, "passkey request")
        self.link = Seal(secret, labels.LINK, "link code")
        self.resume = Seal(secret, labels.OIDC_RESUME, "request")
        self.code = Seal(secret, labels.OIDC_CODE, "code")
        self.access = Seal(secret, labels.OIDC_ACCESS, "access token")
        self.refresh = Seal(secret, labels.OIDC_REFRESH, "refresh token")
        self.ask = Seal(secret, labels.PROOF_ASK, "request for a proof")
        self.request = Seal(secret, labels.PROOF_REQUEST, "proof link")
        self.receipt = Seal(secret, labels.PROOF_RECEIPT, "proof's result")

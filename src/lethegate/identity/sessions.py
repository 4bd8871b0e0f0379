"""Sessions, and the sealed forms in which they travel."""

from dataclasses import dataclass, field, replace
from typing import Any

from lethegate.base import labels
from lethegate.identity.payloads import PayloadSeal

SESSION_ID_BYTES = 16
# Long enough to open a browser and click; short enough that a seen link is soon worthless.
TICKET_SECONDS = 60
TICKET_PATH = "/.lethegate/ticket"
# Times that two apps could compare lie on this grid, which is the same for every visitor.
COARSE_SECONDS = 900

_COPYABLE = "?"
# An app that sees the cookie must not tell from its length what was proved to others. About ten facts fit.
_COOKIE_BYTES = 512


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
    # The same, from a chip that could be a copy.
    proved_by_copyable: dict[str, int] = field(default_factory=dict, repr=False)
    # The OpenID client whose request caused this sign-in. It alone may know the time.
    signed_in_for: str | None = None

    def at(self, origin: object) -> "Session":
        return self if self.origin == str(origin) else replace(self, origin=str(origin), signed_in_for=None)

    def started_as_told_to(self, client: str) -> int:
        return self.started if client == self.signed_in_for else coarse(self.started)

    def to_json(self) -> dict[str, Any]:
        """The form of release 0.1, in which one table holds both kinds of fact."""
        value: dict[str, Any] = vars(self) | {"id": self.id.hex(), "account": self.account.hex()}
        marked = {_COPYABLE + name: until for name, until in value.pop("proved_by_copyable").items()}
        if self.signed_in_for is None:
            del value["signed_in_for"]
        return value | {"proved": self.proved | marked}

    @classmethod
    def from_json(cls, value: dict[str, Any]) -> "Session":
        facts = value.get("proved", {}).items()
        parsed: dict[str, Any] = {
            "id": bytes.fromhex(value["id"]),
            "account": bytes.fromhex(value["account"]),
            "proved": {name: until for name, until in facts if not name.startswith(_COPYABLE)},
            "proved_by_copyable": {name[1:]: until for name, until in facts if name.startswith(_COPYABLE)},
        }
        return cls(**value | parsed)


@dataclass(frozen=True, repr=False)
class Ticket:
    """Brings a session from the door to a browser, once."""

    id: bytes
    session: Session


@dataclass(frozen=True, repr=False)
class AttributeGrant:
    """An invite's attributes, which the wallet carries to its first sign-in."""

    id: bytes
    attributes: dict[str, Any]
    expires: int


@dataclass(frozen=True, repr=False)
class LinkCode:
    """Lets one wallet add its key to an account."""

    id: bytes
    account: bytes
    epoch: int


class Seals:
    """Of sessions, and of the other tokens that pass between the door and the gate."""

    def __init__(self, secret: bytes) -> None:
        self.bearer = PayloadSeal(Session, secret, labels.BEARER, "token")
        self.cookie = PayloadSeal(Session, secret, labels.COOKIE, "session", _COOKIE_BYTES)
        self.ticket = PayloadSeal(Ticket, secret, labels.TICKET, "sign-in link")
        self.grant = PayloadSeal(AttributeGrant, secret, labels.GRANT, "grant")
        self.link = PayloadSeal(LinkCode, secret, labels.LINK, "link code")

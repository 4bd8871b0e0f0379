"""Sessions that have been checked against the database."""

from dataclasses import dataclass, field

from lethegate.gate.web.headers import Pairs
from lethegate.identity.pseudonyms import Pseudonyms
from lethegate.identity.sessions import Session
from lethegate.policy.model import Values
from lethegate.store.accounts import Standing

# About 2 KiB each. A full cache starts again.
MAX_CACHED = 50_000


@dataclass(frozen=True, slots=True, repr=False)
class SignedClaims:
    until: float
    claims: Values
    headers: Pairs


@dataclass(eq=False, slots=True, repr=False)
class Visitor:
    """A session that was in good standing at the current revision of the database."""

    session: Session
    standing: Standing
    names: Pseudonyms
    # What has been worked out from those, kept for the next request. The tables are by app.
    principal: Values | None = None
    subjects: dict[str, str] = field(default_factory=dict)
    assertions: dict[str, SignedClaims] = field(default_factory=dict)

    def subject(self, app: str) -> str:
        if (subject := self.subjects.get(app)) is None:
            subject = self.subjects[app] = self.names.subject(self.session.account, app)
        return subject


class VisitorCache:
    """By a hash of what was shown, so that no token stays in memory."""

    def __init__(self) -> None:
        self._visitors: dict[bytes, Visitor] = {}
        self.get = self._visitors.get
        self.revision = b""

    def add(self, key: bytes, visitor: Visitor, read_at: bytes) -> None:
        """`read_at` was the revision before the database was asked. An answer that may be older is not kept."""
        if len(self._visitors) >= MAX_CACHED:
            self._visitors.clear()
        if read_at == self.revision:
            self._visitors[key] = visitor

    def advance(self, revision: bytes) -> None:
        self._visitors.clear()
        self.revision = revision

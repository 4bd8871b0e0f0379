"""Sessions that have been checked against the database."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field

from lethegate.gate.web.headers import Pairs
from lethegate.identity.pseudonyms import Pseudonyms
from lethegate.identity.sessions import Session
from lethegate.policy.engine import Decision, Policy
from lethegate.policy.model import Request, Values
from lethegate.store import revisions
from lethegate.store.accounts import Standing

# About 2 KiB each. A full cache starts again.
MAX_CACHED = 50_000


@dataclass(frozen=True, slots=True, repr=False)
class SignedClaims:
    until: float
    claims: Values
    headers: Pairs


@dataclass(frozen=True, slots=True, repr=False)
class Clearance:
    """What holds of a visitor at one app, under one policy, until a moment. See `access.precedents`."""

    policy: Policy
    until: float
    identity_headers: Pairs
    session: Session
    # The request that it was made for. Later ones differ only in action and resource.
    request: Request
    # Shared by all visitors whom the policy cannot tell apart.
    admissions: dict[Hashable, Decision]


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
    clearances: dict[str, Clearance] = field(default_factory=dict)

    def subject(self, app: str) -> str:
        if (subject := self.subjects.get(app)) is None:
            subject = self.subjects[app] = self.names.subject(self.session.account, app)
        return subject


class VisitorCache:
    """By a hash of what was shown, so that no token stays in memory."""

    def __init__(self) -> None:
        self._visitors: dict[bytes, Visitor] = {}
        self._keys_by_bucket: dict[int, set[bytes]] = defaultdict(set)
        self.get = self._visitors.get
        self.revision = b""

    def add(self, key: bytes, visitor: Visitor, read_at: bytes) -> None:
        """`read_at` was the revision before the database was asked. An answer that may be out of date is not kept."""
        buckets = _buckets(visitor.session)
        if any(revisions.has_changed(read_at, self.revision, bucket) for bucket in buckets):
            return
        if len(self._visitors) >= MAX_CACHED:
            self._visitors.clear()
            self._keys_by_bucket.clear()
        self._visitors[key] = visitor
        for bucket in buckets:
            self._keys_by_bucket[bucket].add(key)

    def advance(self, revision: bytes) -> None:
        """Drop the sessions that the change may concern."""
        for changed in revisions.changed_buckets(self.revision, revision):
            for key in self._keys_by_bucket.pop(changed, ()):
                for other in _buckets(self._visitors.pop(key).session) - {changed}:
                    self._keys_by_bucket[other].discard(key)
        self.revision = revision


def _buckets(session: Session) -> set[int]:
    return {revisions.bucket_of(session.account), revisions.bucket_of(session.id)}

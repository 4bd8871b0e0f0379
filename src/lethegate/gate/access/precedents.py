"""Admitting a request at once, because one that the policy cannot tell from it was admitted before.

A precedent has two halves. A visitor's clearance says until when the policy sees them alike. The table that it
points to holds what visitors so seen were admitted to. Nothing is ever refused here: all else goes to `Admission`.
"""

import time
from collections.abc import Hashable

from lethegate.gate.access.admission import Admitted
from lethegate.gate.access.environment import WINDOW_SECONDS
from lethegate.gate.access.rulebook import Rulebook
from lethegate.gate.sessions.cache import Clearance
from lethegate.gate.sessions.clients import Clients
from lethegate.gate.sessions.visitors import Visitors
from lethegate.gate.web.headers import Headers, Pairs
from lethegate.gate.web.metrics import Metrics
from lethegate.gate.web.sites import Site
from lethegate.policy.engine import Decision, Policy

# When there are this many, they start again. With paths of this length, that is under 50 MB.
MAX_PRECEDENTS = 50_000
MAX_PATH_BYTES = 512
# The rest of the context differs between two requests of one session, so a policy that reads it has no precedents.
_FOLLOWS_FROM_TIME_AND_KEY = frozenset({"now", "date", "weekday", "hour", "minute", "session_age", "protocol", "field"})
# What other methods do can depend on their headers.
_PLAIN_METHODS = frozenset(b"GET HEAD POST PUT PATCH".split())


class Precedents:
    def __init__(self, visitors: Visitors, rulebook: Rulebook, clients: Clients, metrics: Metrics) -> None:
        self._visitors = visitors
        self._rulebook = rulebook
        self._clients = clients
        self._metrics = metrics
        self._policy: Policy | None = None
        self._tables: dict[Hashable, dict[Hashable, Decision]] = {}
        self._count = 0

    def admit(self, site: Site, method: bytes, path: bytes, request: Headers) -> Clearance | None:
        """The visitor's clearance, if a precedent admits this plain HTTP request. `path` is as it came."""
        visitor, name = self._visitors.recall(site, request), site.audience
        if (
            visitor is None
            or (clearance := visitor.clearances.get(name)) is None
            or clearance.policy is not self._rulebook.policy
            or time.time() >= clearance.until
            or (decision := clearance.admissions.get((method, path))) is None
            or name in self._clients.by_name  # It gets a sealed context with each request.
        ):
            return None
        self._metrics.requests[name] += 1
        self._metrics.admitted[name] += 1
        self._rulebook.count(name, decision)
        return clearance

    def record(self, site: Site, method: bytes, path: bytes, admitted: Admitted, identity_headers: Pairs) -> None:
        visitor, request, policy = admitted.visitor, admitted.request, admitted.policy
        if (
            visitor is None
            or visitor.session.method == "guest"  # More than the policy decides on a guest.
            or not policy.context_read <= _FOLLOWS_FROM_TIME_AND_KEY
            or request.context["protocol"] != site.origin.scheme
            or len(path) > MAX_PATH_BYTES
            or method not in _PLAIN_METHODS
            or site.audience in self._clients.by_name
        ):
            return
        if policy is not self._policy or self._count >= MAX_PRECEDENTS:
            for table in self._tables.values():
                table.clear()
            self._policy, self._tables, self._count = policy, {}, 0
        session, began = visitor.session, admitted.began
        age = request.context["session_age"]
        ends = [
            session.expires,
            (began // WINDOW_SECONDS + 1) * WINDOW_SECONDS,  # The clock moves on, and the assertion is renewed.
            session.started + policy.last_alike("session_age", age) + 1 if isinstance(age, int) else began,
            *(until for until in (*session.proved.values(), *session.proved_by_copyable.values()) if until > began),
        ]
        table = self._tables.setdefault((site.audience, policy.likeness(request)), {})
        self._count += (method, path) not in table
        table[method, path] = admitted.decision
        visitor.clearances[site.audience] = Clearance(policy, min(ends), identity_headers, session, request, table)

"""The decision on one request for an app, wherever the gate stands."""

import time
from dataclasses import dataclass, replace

from lethegate.config.model import App
from lethegate.config.targets import Target
from lethegate.errors import Refusal
from lethegate.gate.access.environment import Environment
from lethegate.gate.access.principals import Principals
from lethegate.gate.access.rulebook import Rulebook
from lethegate.gate.access.step_up import StepUps
from lethegate.gate.sessions.cache import Visitor
from lethegate.gate.sessions.visitors import Visitors
from lethegate.gate.web.headers import Headers
from lethegate.gate.web.metrics import Metrics
from lethegate.gate.web.sites import Site
from lethegate.identity.sessions import Session
from lethegate.policy.engine import Decision, Policy
from lethegate.policy.guests import decide_entry, is_unproven_guest
from lethegate.policy.model import SESSION_DEFAULTS, Request
from lethegate.policy.routes import resolve


@dataclass(slots=True, repr=False)
class Attempt:
    site: Site
    app: App
    method: str
    target: Target
    headers: Headers
    # The connection's address, or None if it says nothing about the visitor's.
    peer: str | None
    scheme: str


@dataclass(slots=True, repr=False)
class Admitted:
    # None: a stranger, on a public path.
    visitor: Visitor | None
    request: Request
    policy: Policy
    decision: Decision
    # Before anything that depends on the time was read.
    began: float


@dataclass(frozen=True, slots=True)
class Admission:
    visitors: Visitors
    principals: Principals
    environment: Environment
    rulebook: Rulebook
    step_ups: StepUps
    metrics: Metrics

    async def admit(self, attempt: Attempt) -> Admitted:
        # 1. Who asks. A public path needs no session.
        app, path = attempt.app, attempt.target.path
        visitor, unidentified, public = None, None, app.is_public(path)
        self.metrics.requests[app.name] += 1
        try:
            visitor = await self.visitors.identify(attempt.site, attempt.headers)
        except Refusal as refusal:
            if not (public or self.step_ups.offers_guest_visits):
                raise
            unidentified = refusal
        # 2. For what, and in what surroundings.
        began, policy, session = time.time(), self.rulebook.current(), visitor.session if visitor else None
        request = Request(
            visitor.subject(app.name) if visitor else "",
            self.principals.of(visitor) if visitor else SESSION_DEFAULTS,
            *resolve(app.routes, app.name, attempt.method, path),
            self.environment.describe(policy.context_read, session, attempt.headers, attempt.peer, attempt.scheme),
        )
        if unidentified and not public:
            raise self.step_ups.refuse_stranger(request, unidentified)
        # 3. The policy. A public path needs no permit, but a forbid still holds there.
        if public and is_unproven_guest(request) and not decide_entry(policy, request, True).admits(True):
            stranger = replace(request, subject="", principal=SESSION_DEFAULTS)
            if policy.decide(stranger).admits(True):
                visitor, request = None, stranger
        decision = self.rulebook.count(app.name, decide_entry(policy, request, public))
        if not decision.admits(public):
            raise unidentified or self.step_ups.refuse_visitor(request, public)
        self.metrics.admitted[app.name] += 1
        return Admitted(visitor, request, policy, decision, began)

    async def admit_again(self, attempt: Attempt, session: Session | None, before: Request) -> None:
        """Judge an open stream by the account, policy and time of this moment."""
        app, path = attempt.app, attempt.target.path
        principal = self.principals.of(await self.visitors.confirm(session)) if session else before.principal
        context = {**before.context, **self.environment.now()}
        request = Request(before.subject, principal, *resolve(app.routes, app.name, attempt.method, path), context)
        if not decide_entry(self.rulebook.current(), request, app.is_public(path)).admits(app.is_public(path)):
            raise Refusal("forbidden", "The policy no longer permits this.", 403)

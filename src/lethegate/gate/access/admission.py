"""The decision on one request for an app, wherever the gate stands."""

import functools
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

from lethegate.config.model import App
from lethegate.config.targets import Target, ambiguous, read_target
from lethegate.errors import Refusal
from lethegate.gate.access.environment import Environment
from lethegate.gate.access.principals import Principals
from lethegate.gate.access.rulebook import Rulebook
from lethegate.gate.access.step_up import StepUps
from lethegate.gate.access.webdav import also_touched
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

    @property
    def is_preflight(self) -> bool:
        """Of CORS, from a trusted origin. A browser sends it without cookie, token or body."""
        request = self.headers
        return (
            self.method == "OPTIONS"
            and b"access-control-request-method" in request
            and request.get(b"origin", b"").decode("latin-1") in self.app.trusted_origins
            and request.get(b"content-length", b"0") == b"0"
            and b"transfer-encoding" not in request
        )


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

    def read_target(self, app: App, raw_path: bytes, query: bytes) -> Target:
        return read_target(app, raw_path, query, self.rulebook.ignores_paths)

    async def admit(self, attempt: Attempt) -> Admitted:
        # 1. Who asks. A public path needs no session, and a preflight has none.
        app, target, is_preflight = attempt.app, attempt.target, attempt.is_preflight
        visitor, unidentified, public = None, None, is_preflight or app.is_public(target.path)
        self.metrics.requests[app.name] += 1
        try:
            if is_preflight:
                raise Refusal(
                    "forbidden", "This site's rules forbid that path to strangers, so also its preflights.", 403
                )
            visitor = await self.visitors.identify(attempt.site, attempt.headers)
        except Refusal as refusal:
            if not (public or self.step_ups.offers_guest_visits):
                raise
            unidentified = refusal
        # 2. For what, and in what surroundings.
        began, policy, session = time.time(), self.rulebook.current(), visitor.session if visitor else None
        self._require_judgeable(app, target.is_unjudged)
        request = Request(
            visitor.subject(app.name) if visitor else "",
            self.principals.of(visitor) if visitor else SESSION_DEFAULTS,
            *resolve(app.routes, app.name, attempt.method, target.path, app.webdav),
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
        # 4. Whatever else the app may take the request for.
        if target.literal_path or app.webdav or attempt.method in ("COPY", "MOVE"):
            for method, path in self._other_readings(attempt):
                other = Request(
                    request.subject,
                    request.principal,
                    *resolve(app.routes, app.name, method, path, app.webdav),
                    request.context,
                )
                public = is_preflight or app.is_public(path)
                if not ((visitor or public) and decide_entry(policy, other, public).admits(public)):
                    raise unidentified or self.step_ups.refuse_visitor(other, public)
        self.metrics.admitted[app.name] += 1
        return Admitted(visitor, request, policy, decision, began)

    def _other_readings(self, attempt: Attempt) -> Iterator[tuple[str, str]]:
        app, target = attempt.app, attempt.target
        for path in filter(None, (target.path, target.literal_path)):
            use, read = self.rulebook.path_use(app), functools.partial(self.read_target, app, query=b"")
            is_dav = app.webdav or attempt.method in ("COPY", "MOVE")
            yield from (
                also_touched(app, attempt.method, path, attempt.headers, use, read)
                if is_dav
                else [(attempt.method, path)]
            )

    def _require_judgeable(self, app: App, is_path_unjudged: bool) -> None:
        """The policy may have changed since the path was read."""
        if is_path_unjudged and not self.rulebook.ignores_paths(app):
            raise ambiguous("the rules have just begun to read this app's paths")

    async def admit_again(self, attempt: Attempt, session: Session | None, before: Request) -> None:
        """Judge an open stream by the account, policy and time of this moment."""
        app, path = attempt.app, attempt.target.path
        self._require_judgeable(app, attempt.target.is_unjudged)
        principal = self.principals.of(await self.visitors.confirm(session)) if session else before.principal
        context = {**before.context, **self.environment.now()}
        request = Request(
            before.subject, principal, *resolve(app.routes, app.name, attempt.method, path, app.webdav), context
        )
        public = attempt.is_preflight or app.is_public(path)
        if not ((session or public) and decide_entry(self.rulebook.current(), request, public).admits(public)):
            raise Refusal("forbidden", "The policy no longer permits this.", 403)

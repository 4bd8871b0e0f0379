"""The decision on one request for an app, wherever the gate stands."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

from lethegate.config.model import App
from lethegate.config.targets import Target
from lethegate.errors import Refusal
from lethegate.gate.access.step_up import denial, for_a_guest
from lethegate.gate.node import Node
from lethegate.gate.sessions.assertions import introduce
from lethegate.gate.sessions.visitors import Visitor
from lethegate.gate.web.headers import Pairs
from lethegate.gate.web.sites import Site
from lethegate.policy.guests import decide_entry, is_unproven_guest
from lethegate.policy.model import CLAIM, DISCLOSE, PROVED, SESSION_DEFAULTS, Request
from lethegate.policy.routes import resolve


@dataclass(slots=True, repr=False)
class Attempt:
    site: Site
    app: App
    method: str
    target: Target
    headers: dict[bytes, bytes]
    # The connection's address, or None if it says nothing about the visitor's.
    peer: str | None
    scheme: str


@dataclass(slots=True, repr=False)
class Admitted:
    # None: a stranger, on a public path.
    visitor: Visitor | None
    request: Request


async def admit(node: Node, attempt: Attempt) -> Admitted:
    # 1. Who asks. A public path needs no session.
    app, path = attempt.app, attempt.target.path
    visitor, unknown = None, None
    node.metrics.requests[app.name] += 1
    try:
        visitor = await node.visitors.identify(attempt.site, attempt.headers)
    except Refusal as refusal:
        if not (app.is_public(path) or node.config.proofs.guests):
            raise
        unknown = refusal
    # 2. For what, and in what surroundings.
    wanted = node.rulebook.current().context_read
    session = visitor.session if visitor else None
    request = Request(
        node.subject(visitor, app.name) if visitor else "",
        node.principal(visitor) if visitor else SESSION_DEFAULTS,
        *resolve(app.routes, app.name, attempt.method, path),
        node.environment.describe(wanted, session, attempt.headers, attempt.peer, attempt.scheme),
    )
    if unknown and not app.is_public(path):
        raise for_a_guest(node, request, unknown)
    # 3. The policy. A public path needs no permit, but a forbid still holds there.
    public = app.is_public(path)
    if public and is_unproven_guest(request) and not decide_entry(node.rulebook.current(), request, True).admits(True):
        stranger = replace(request, subject="", principal=SESSION_DEFAULTS)
        if node.rulebook.current().decide(stranger).admits(True):
            visitor, request = None, stranger
    if not node.rulebook.lets_in(app.name, request, public):
        raise unknown or denial(node, request, public)
    node.metrics.admitted[app.name] += 1
    return Admitted(visitor, request)


async def still_admitted(node: Node, app: App, admitted: Admitted) -> None:
    """Judge an open stream again, by the account, policy and time of this moment."""
    old, visitor = admitted.request, admitted.visitor
    principal, context = old.principal, {**old.context, **node.environment.now()}
    if visitor:
        principal = node.principal(await node.visitors.confirm(visitor.session))
    request = Request(old.subject, principal, old.action, old.resource_type, old.resource_id, old.resource, context)
    public = app.is_public(str(old.resource["path"]))
    if not decide_entry(node.rulebook.current(), request, public).admits(public):
        raise Refusal("forbidden", "The policy no longer permits this.", 403)


def disclosed(node: Node, app: str, names: tuple[str, ...], request: Request) -> dict[str, Hashable]:
    """The attributes and proved facts that an app is configured for, the visitor has, and the policy lets it see."""
    policy, resource = node.rulebook.current(), {"app": app, "path": ""}
    proved = request.principal[PROVED]
    held = {**dict.fromkeys(proved if isinstance(proved, frozenset) else (), True), **request.principal}
    return {
        name: held[name]
        for name in names
        if name in held
        and policy.decide(
            Request(request.subject, request.principal, DISCLOSE, CLAIM, name, resource, request.context)
        ).allowed
    }


def identity_headers(node: Node, attempt: Attempt, admitted: Admitted, *, signed: bool = True) -> Pairs:
    visitor, request, app = admitted.visitor, admitted.request, attempt.app
    if visitor is None:
        return []
    claims = disclosed(node, app.name, app.claims, request) if app.claims else {}
    pairs = introduce(node.signer, visitor, attempt.site, request.subject, claims)
    if not signed:
        return pairs[:2]
    if app.name in node.visitors.clients:
        return [*pairs, (b"lethegate-context", node.seal_context(app.name, visitor.session, request.context).encode())]
    return pairs

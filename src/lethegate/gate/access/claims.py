"""What an app is told about a visitor whom the policy has admitted."""

import time
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

from lethegate.base import labels
from lethegate.gate.access.admission import Admitted, Attempt
from lethegate.gate.access.environment import Environment
from lethegate.gate.sessions.assertions import assertion_headers
from lethegate.gate.sessions.clients import Clients
from lethegate.gate.sessions.signer import Signer
from lethegate.gate.web.headers import Pairs
from lethegate.identity.payloads import PayloadSeal
from lethegate.identity.sessions import Session
from lethegate.policy.engine import Policy
from lethegate.policy.model import CLAIM, DISCLOSE, PROVED, Request

# Time for an app to handle one request.
CONTEXT_SECONDS = 300
# Hides how the visitor signed in, and from where.
PADDED_BYTES = 768


@dataclass(frozen=True, repr=False)
class SealedContext:
    """Lets an app ask about a request later, by what the gate saw of it, without learning any of that."""

    app: str
    session: Session
    # Attributes of the policy's `context`.
    seen: dict[str, Any]


def context_seal(secret: bytes) -> PayloadSeal[SealedContext]:
    return PayloadSeal(SealedContext, secret, labels.CONTEXT, "Lethegate-Context value", PADDED_BYTES)


def disclosed(policy: Policy, app: str, names: tuple[str, ...], request: Request) -> dict[str, Hashable]:
    """The attributes and proved facts that an app is configured for, the visitor has, and the policy lets it see."""
    resource, proved = {"app": app, "path": ""}, request.principal[PROVED]
    held = {**dict.fromkeys(proved if isinstance(proved, frozenset) else (), True), **request.principal}

    def is_permitted(name: str) -> bool:
        question = Request(request.subject, request.principal, DISCLOSE, CLAIM, name, resource, request.context)
        return policy.decide(question).allowed

    return {name: held[name] for name in names if name in held and is_permitted(name)}


@dataclass(frozen=True, slots=True)
class IdentityHeaders:
    signer: Signer
    clients: Clients
    context_seal: PayloadSeal[SealedContext]

    def of(self, attempt: Attempt, admitted: Admitted, *, signed: bool = True) -> Pairs:
        """The subject and the claims; then, if `signed`, the assertion and any sealed context."""
        visitor, request, app = admitted.visitor, admitted.request, attempt.app
        if visitor is None:
            return []
        claims = disclosed(admitted.policy, app.name, app.claims, request) if app.claims else {}
        pairs = assertion_headers(self.signer, visitor, attempt.site, request.subject, claims)
        if not signed:
            return pairs[:2]
        if app.name not in self.clients.by_name:
            return pairs
        context = SealedContext(app.name, visitor.session, Environment.seen(request.context))
        sealed = self.context_seal.close(context, int(time.time()) + CONTEXT_SECONDS)
        return [*pairs, (b"lethegate-context", sealed.encode())]

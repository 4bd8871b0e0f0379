"""Whether a grant is still in force, and the policy still permits it. All this runs off the event loop."""

import time
from dataclasses import dataclass
from typing import Any

from lethegate.config.clients import ClientSettings
from lethegate.errors import Refusal
from lethegate.gate.access.claims import disclosed
from lethegate.gate.access.environment import Environment
from lethegate.gate.access.principals import Principals
from lethegate.gate.access.rulebook import Rulebook
from lethegate.gate.oidc.grants import Grant, GrantToken
from lethegate.gate.sessions.clients import Clients
from lethegate.gate.sessions.visitors import Visitors
from lethegate.policy.model import APP, SESSION_DEFAULTS, SIGN_IN, Request, Values
from lethegate.store import markers
from lethegate.store.database import Database


@dataclass(frozen=True, repr=False)
class PermittedGrant:
    grant: Grant
    client: ClientSettings
    subject: str
    claims: dict[str, Any]


def sign_in_request(client: str, subject: str, principal: Values, context: Values, action: str = SIGN_IN) -> Request:
    return Request(subject, principal, action, APP, client, {"app": client, "path": ""}, context)


@dataclass(frozen=True)
class GrantStanding:
    database: Database
    clients: Clients
    visitors: Visitors
    principals: Principals
    environment: Environment
    rulebook: Rulebook

    def require_permitted(self, grant: Grant, scope: str | None = None) -> PermittedGrant:
        if (client := self.clients.by_name.get(grant.client)) is None:
            raise Refusal("invalid_client", "That app is not registered. Its operator should add it.", 401)
        if self.is_marked(grant.id):
            raise Refusal("revoked", "This grant was revoked. Sign in again.", 401)
        settings, context = ClientSettings(**client.settings), self.environment.recall(grant.seen)
        if grant.session is None:
            principal = SESSION_DEFAULTS | {"method": "client"}
            request = sign_in_request(grant.client, "", principal, context, "client_credentials")
        else:
            visitor = self.visitors.confirm_blocking(grant.session)
            context["session_age"] = int(time.time()) - grant.session.started
            request = sign_in_request(grant.client, visitor.subject(grant.client), self.principals.of(visitor), context)
        if not self.rulebook.lets_in(grant.client, request):
            raise Refusal("forbidden", "The gate's policy does not permit this grant.", 403)
        if grant.session is None:
            return PermittedGrant(grant, settings, grant.client, {})
        claims: dict[str, Any] = disclosed(self.rulebook.current(), grant.client, tuple(settings.claims), request)
        if settings.made_up_names:
            claims |= _made_up_names(request.subject, (scope or grant.scope).split())
        return PermittedGrant(grant, settings, request.subject, claims)

    def spend(self, token: GrantToken) -> None:
        """A second use means that the token is in two hands, so the whole grant ends (RFC 9700, section 4.14)."""
        with self.database.writing() as connection:
            reused = markers.is_marked(connection, token.id)
            markers.mark(connection, token.grant.id if reused else token.id, token.grant.marker_expiry)
        if reused:
            raise Refusal("reused", "This was used before, so all tokens of its grant are revoked. Sign in again.")

    def is_marked(self, grant_or_token_id: bytes) -> bool:
        with self.database.reading() as connection:
            return markers.is_marked(connection, grant_or_token_id)

    def revoke(self, grant: Grant) -> None:
        with self.database.writing() as connection:
            markers.mark(connection, grant.id, grant.marker_expiry)


def _made_up_names(subject: str, scopes: list[str]) -> dict[str, Any]:
    # 100 bits of the subject: apps take these as unique. Mail to .invalid goes nowhere (RFC 2606).
    name = f"u{subject[:20]}"
    profile = {"name": name, "preferred_username": name, "nickname": name} if "profile" in scopes else {}
    return profile | ({"email": f"{name}@anonymous.invalid", "email_verified": True} if "email" in scopes else {})

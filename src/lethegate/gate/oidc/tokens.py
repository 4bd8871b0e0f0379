"""What the provider issues. Nothing is stored but markers: a grant travels sealed in its own tokens."""

import secrets
import time
from dataclasses import dataclass, replace
from typing import Any

from lethegate.config.clients import ClientSettings
from lethegate.errors import Refusal
from lethegate.gate.access.admission import disclosed
from lethegate.gate.node import Node
from lethegate.identity.sealing import Seal
from lethegate.identity.sessions import SESSION_ID_BYTES, Session
from lethegate.policy.model import APP, SESSION_DEFAULTS, SIGN_IN, Request, Values
from lethegate.store import markers

CODE_SECONDS = 60
# An API that checks only the signature sees a ban after this long.
ACCESS_SECONDS = 300
ACCESS_TYPE = "at+jwt"
ACR = "urn:lethegate:"
# Hides how the visitor signed in, and from where.
_PAD_BYTES = 768


def fresh_id() -> str:
    return secrets.token_hex(SESSION_ID_BYTES)


@dataclass(frozen=True, repr=False)
class Grant:
    """One app's permission to act for one session. All its tokens end together."""

    id: str
    client: str
    scope: str
    # None: the client acts for itself.
    session: Session | None
    # What the gate saw of the request that began it.
    seen: dict[str, Any]
    auth_time: int | None = None

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {"session": self.session and self.session.to_json()}

    @classmethod
    def from_json(cls, value: dict[str, Any]) -> "Grant":
        session: dict[str, Any] = {"session": value["session"] and Session.from_json(value["session"])}
        return cls(**value | session)

    @property
    def marker_expiry(self) -> int:
        """No token of it outlives this. It is rounded, because the session's end would date the sign-in."""
        return markers.round_up((self.session.expires if self.session else time.time()) + ACCESS_SECONDS, markers.DAY)


@dataclass(frozen=True, repr=False)
class Judged:
    """A grant that is in force, and that the policy permits at this moment."""

    grant: Grant
    subject: str
    claims: dict[str, Any]


def question(client: str, subject: str, principal: Values, context: Values, action: str = SIGN_IN) -> Request:
    return Request(subject, principal, action, APP, client, {"app": client, "path": ""}, context)


class Tokens:
    """These methods read the database, and run off the event loop."""

    def __init__(self, node: Node) -> None:
        self._node = node

    def settings(self, client: str) -> ClientSettings:
        if (found := self._node.visitors.clients.get(client)) is None:
            raise Refusal("invalid_client", "That app is not registered. Its operator should add it.", 401)
        return ClientSettings(**found.settings)

    def judge(self, grant: Grant, scope: str | None = None) -> Judged:
        node, settings = self._node, self.settings(grant.client)
        with node.database.reading() as connection:
            if markers.is_marked(connection, bytes.fromhex(grant.id)):
                raise Refusal("revoked", "This grant was revoked. Sign in again.", 401)
        context = node.environment.recall(grant.seen)
        if grant.session is None:
            principal = SESSION_DEFAULTS | {"method": "client"}
            request = question(grant.client, "", principal, context, "client_credentials")
        else:
            visitor = node.visitors.look_up(grant.session)
            context["session_age"] = int(time.time()) - grant.session.started
            request = question(grant.client, node.subject(visitor, grant.client), node.principal(visitor), context)
        if not node.rulebook.lets_in(grant.client, request):
            raise Refusal("forbidden", "The gate's policy does not permit this grant.", 403)
        if grant.session is None:
            return Judged(grant, grant.client, {})
        claims: dict[str, Any] = disclosed(node, grant.client, tuple(settings.claims), request)
        if settings.made_up_names:
            claims |= _made_up(request.subject, (scope or grant.scope).split())
        return Judged(grant, request.subject, claims)

    def seal(self, seal: Seal, grant: Grant, expires: int, **more: object) -> str:
        return seal.close({"id": fresh_id(), "grant": grant.to_json(), **more}, expires, _PAD_BYTES)

    def spend(self, token_id: str, grant: Grant) -> None:
        """A second use means that the token is in two hands, so the whole grant ends (RFC 9700, section 4.14)."""
        with self._node.database.writing() as connection:
            reused = markers.is_marked(connection, bytes.fromhex(token_id))
            markers.mark(connection, bytes.fromhex(grant.id if reused else token_id), grant.marker_expiry)
        if reused:
            raise Refusal("reused", "This was used before, so all tokens of its grant are revoked. Sign in again.")

    def is_spent(self, token_id: str) -> bool:
        with self._node.database.reading() as connection:
            return markers.is_marked(connection, bytes.fromhex(token_id))

    def revoke(self, grant: Grant) -> None:
        with self._node.database.writing() as connection:
            markers.mark(connection, bytes.fromhex(grant.id), grant.marker_expiry)

    def issue(self, judged: Judged, scope: str, nonce: str | None = None) -> dict[str, Any]:
        """The token response. `scope` may be narrower than the grant's."""
        node, grant, now = self._node, judged.grant, int(time.time())
        times = {"sub": judged.subject, "iat": now, "exp": now + ACCESS_SECONDS}
        audience = self.settings(grant.client).audience or node.sites.gate.url
        reference = self.seal(node.seals.access, replace(grant, scope=scope), now + ACCESS_SECONDS)
        access = {
            **times,
            "aud": audience,
            "client_id": grant.client,
            "scope": scope,
            "jti": fresh_id(),
            "ref": reference,
        }
        token = {"access_token": node.signer.sign("RS256", ACCESS_TYPE, access), "token_type": "Bearer"}
        response: dict[str, Any] = {**token, "expires_in": ACCESS_SECONDS, "scope": scope}
        if grant.session:
            response["refresh_token"] = self.seal(node.seals.refresh, grant, grant.session.expires)
            if "openid" in scope.split():
                optional = {name: value for name, value in (("nonce", nonce), ("auth_time", grant.auth_time)) if value}
                claims = {**judged.claims, **times, "aud": grant.client, **_method(grant.session), **optional}
                response["id_token"] = node.signer.sign("RS256", "JWT", claims)
        return response

    def read_access(self, token: str) -> tuple[Grant, dict[str, Any]]:
        claims = self._node.signer.verify(token, ACCESS_TYPE)
        return Grant.from_json(self._node.seals.access.open(claims.pop("ref"), time.time())["grant"]), claims


def _method(session: Session) -> dict[str, Any]:
    # RFC 8176. Whether a passkey is synced would split the crowd further, so hwk and swk are not used.
    names = {"certificate": ["pop"], "passkey": ["pop", "user"], "recovery": ["otp"]}.get(session.method, [])
    return {"acr": ACR + session.method, "amr": names + ["mfa"] * bool(session.traits.get("user_verified"))}


def _made_up(subject: str, scopes: list[str]) -> dict[str, Any]:
    # 100 bits of the subject: apps take these as unique. Mail to .invalid goes nowhere (RFC 2606).
    name = f"u{subject[:20]}"
    profile = {"name": name, "preferred_username": name, "nickname": name} if "profile" in scopes else {}
    return profile | ({"email": f"{name}@anonymous.invalid", "email_verified": True} if "email" in scopes else {})

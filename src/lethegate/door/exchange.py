"""The door's routes, for one connection. No I/O happens here."""

import os
from collections.abc import Callable
from datetime import UTC, datetime

from lethegate.base.encoding import b64, load_json
from lethegate.base.origins import parse_origin
from lethegate.ca import invites
from lethegate.ca.authority import certificate_pem
from lethegate.ca.formats import certified_key, read_request
from lethegate.door.channel import Message, pack
from lethegate.door.settings import Settings
from lethegate.errors import Refusal
from lethegate.identity.keys import VisitorKey
from lethegate.identity.sealing import MAX_TOKEN_CHARS
from lethegate.identity.signin import CHALLENGE_BYTES, Challenge, SignIn, derive_user_ids


class Exchange:
    def __init__(self, settings: Settings, certificate: bytes | None, ask: Callable[[Message], Message]) -> None:
        """`certificate` is the one that TLS has verified, if the visitor showed one."""
        self._settings = settings
        self._certificate = certificate
        self._ask = ask
        self._challenge: Challenge | None = None

    @property
    def awaits_answers(self) -> bool:
        return self._challenge is not None

    def respond(self, method: bytes, target: bytes, body: bytes) -> Message:
        route = _ROUTES.get(target)
        if route is None:
            raise Refusal("not_found", "The door has no such route. Begin with POST /v1/challenge.", 404)
        if method != b"POST":
            raise Refusal("wrong_method", "The door takes only POST.", 405)
        return route(self, load_json(body, "The body") if body else {})

    def challenge(self, body: Message) -> Message:
        self._key()
        return self.link_challenge(body)

    def link_challenge(self, _body: Message) -> Message:
        self._challenge = Challenge(self._settings.portal, os.urandom(CHALLENGE_BYTES))
        return {"portal": self._challenge.portal, "challenge": b64(self._challenge.nonce)}

    def sign_in(self, body: Message) -> Message:
        origin = str(parse_origin(_text(body, "origin"))) if "origin" in body else None
        grant = _token(body, "grant")
        key = self._prove(self._key(), body, self._take_challenge())
        return self._ask({"ask": "sign-in", "key": key, "origin": origin, "grant": grant})

    def renew(self, body: Message) -> Message:
        if self._settings.enrolment == "external":
            raise Refusal("external_ca", "Another CA issues certificates here. Renew with it, keeping your key.", 403)
        key = self._key()
        self._ask({"ask": "standing", "key": self._prove(key, body, self._take_challenge())})
        return self._issue(key)

    def change_key(self, body: Message) -> Message:
        old, challenge = self._key(), self._take_challenge()
        new = read_request(_text(body, "csr").encode(errors="replace"))
        keys = {"key": self._prove(old, body, challenge), "new_key": self._prove(new, body.get("new"), challenge)}
        self._ask({"ask": "change-key", **keys})
        return {} if self._settings.enrolment == "external" else self._issue(new)

    def link(self, body: Message) -> Message:
        """The key is bound before it is certified, or a link code would be worth a fresh account."""
        if self._settings.enrolment == "external":
            raise Refusal("external_ca", "Another CA issues certificates here, so none can be added this way.", 403)
        new = read_request(_text(body, "csr").encode(errors="replace"))
        self._ask({"ask": "link", "key": self._prove(new, body, self._take_challenge()), "code": _token(body, "code")})
        return self._issue(new)

    def enrol(self, body: Message) -> Message:
        # No UserId is derived here, so no process ever holds an invite beside an account.
        self._challenge = None
        mode = self._settings.enrolment
        if mode not in ("invite", "open"):
            step = {
                "offline": "Send the operator a request from `lethegate enrol --offline`.",
                "proof": "Open it in a browser, and enrol with your passport there.",
            }.get(mode, "Bring a certificate from its CA with `lethegate wallet import`.")
            raise Refusal("enrolment_closed", f"This gate does not enrol at the door. {step}", 403)
        reply = self._issue(read_request(_text(body, "csr").encode(errors="replace")))
        if mode == "invite" and not body.get("invite"):
            raise Refusal("invite_required", "This gate needs an invite. Ask its operator, and pass --invite.", 403)
        if body.get("invite"):
            reply |= self._ask({"ask": "spend-invite", "digest": invites.digest(body["invite"]).hex()})
        return reply

    def _key(self) -> VisitorKey:
        if self._certificate is None:
            raise Refusal("certificate_required", "Connect with your client certificate, or enrol first.", 401)
        return certified_key(self._certificate)

    def _take_challenge(self) -> Challenge:
        challenge, self._challenge = self._challenge, None
        if challenge is None:
            raise Refusal("no_challenge", "Send POST /v1/challenge first, on this same connection.", 409)
        return challenge

    def _prove(self, key: VisitorKey, proof: object, challenge: Challenge) -> list[tuple[int, str]]:
        return pack(derive_user_ids(key, SignIn.from_json(proof), challenge, self._settings.secrets))

    def _issue(self, key: VisitorKey) -> Message:
        certificate = self._settings.authority.issue_visitor(key, datetime.now(UTC), os.urandom)
        return {"certificate": certificate_pem(certificate)}


def _text(body: Message, name: str) -> str:
    value = body.get(name)
    if not isinstance(value, str):
        raise Refusal("bad_request", f'Send "{name}" as a string.')
    return value


def _token(body: Message, name: str) -> str:
    token = _text(body, name).strip() if body.get(name) else ""
    if len(token) > MAX_TOKEN_CHARS or not (token.isascii() and token.isprintable()):
        raise Refusal("bad_request", f'Send "{name}" as the gate gave it.')
    return token


_ROUTES: dict[bytes, Callable[[Exchange, Message], Message]] = {
    b"/v1/challenge": Exchange.challenge,
    b"/v1/sign-in": Exchange.sign_in,
    b"/v1/renew": Exchange.renew,
    b"/v1/change-key": Exchange.change_key,
    b"/v1/link-challenge": Exchange.link_challenge,
    b"/v1/link": Exchange.link,
    b"/v1/enrol": Exchange.enrol,
}

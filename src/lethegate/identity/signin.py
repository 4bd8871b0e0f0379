"""The certificate sign-in: challenge, answers, packet, UserId."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.kdf.pbkdf2 import PBKDF2HMAC

from lethegate.base import labels
from lethegate.base.encoding import b64, unb64
from lethegate.errors import Refusal
from lethegate.identity.keys import VisitorKey

CHALLENGE_BYTES = 32
# The owner of a modulus with many packets can sign 1 message in 65537; three answers leave 2^-48.
ANSWERS = 3


@dataclass(frozen=True)
class UserId:
    """A key pair's one name under one generation of the portal secret."""

    generation: int
    value: bytes = field(repr=False)


@dataclass(frozen=True)
class PortalSecret:
    """Its strength is the 256 random bits. The iteration count is too small to add any."""

    generation: int
    salt: bytes = field(repr=False)
    iterations: int = field(repr=False)

    def stretch(self, packet: bytes) -> UserId:
        return UserId(self.generation, PBKDF2HMAC(hashes.SHA256(), 32, self.salt, self.iterations).derive(packet))

    def to_json(self) -> dict[str, Any]:
        return {"generation": self.generation, "secret": b64(self.salt), "iterations": self.iterations}

    @classmethod
    def from_json(cls, value: dict[str, Any]) -> "PortalSecret":
        return cls(int(value["generation"]), unb64(value["secret"], "secret"), int(value["iterations"]))


@dataclass(frozen=True)
class Challenge:
    portal: str
    nonce: bytes = field(repr=False)

    def messages(self) -> list[bytes]:
        return [labels.CHALLENGE + self.portal.encode() + b"\0" + self.nonce + bytes([i]) for i in range(ANSWERS)]


@dataclass(frozen=True)
class SignIn:
    """What a visitor sends; unchecked until `derive_user_ids` has seen it."""

    answers: tuple[bytes, ...] = field(repr=False)
    packet: bytes = field(repr=False)

    @classmethod
    def make(cls, key: VisitorKey, challenge: Challenge, sign: Callable[[bytes], bytes]) -> "SignIn":
        return cls(tuple(map(sign, challenge.messages())), sign(packet_message(challenge.portal, key)))

    @classmethod
    def from_json(cls, value: object) -> "SignIn":
        answers = value.get("answers") if isinstance(value, dict) else None
        if not isinstance(value, dict) or not isinstance(answers, list) or len(answers) != ANSWERS:
            raise Refusal("bad_request", f'Send "answers", a list of {ANSWERS} signatures, and "packet".')
        return cls(tuple(unb64(answer, "An answer") for answer in answers), unb64(value.get("packet"), "The packet"))

    def to_json(self) -> dict[str, Any]:
        return {"answers": [b64(answer) for answer in self.answers], "packet": b64(self.packet)}


def packet_message(portal: str, key: VisitorKey) -> bytes:
    return labels.PACKET + portal.encode() + b"\0" + key.info


def derive_user_ids(
    key: VisitorKey, response: SignIn, challenge: Challenge, secrets: Sequence[PortalSecret]
) -> list[UserId]:
    """Check a sign-in and return this key pair's UserId under each portal secret in use."""
    # 1. Fresh answers: the key is present, and its signatures are unique.
    stale = Refusal("wrong_answer", "An answer does not sign this connection's challenge. Ask for a new one.", 403)
    for message, answer in zip(challenge.messages(), response.answers, strict=True):
        key.verify(answer, message, stale)
    # 2. The packet: only the private key can make it, so public keys match nothing.
    foreign = Refusal("wrong_packet", "The packet was made by another key or for another portal.", 403)
    key.verify(response.packet, packet_message(challenge.portal, key), foreign)
    key.require_unit(response.packet)
    return [secret.stretch(response.packet) for secret in secrets]

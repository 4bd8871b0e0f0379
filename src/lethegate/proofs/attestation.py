"""The mediator's word, "genuine, and present", and the gate's check of it."""

import hashlib
from dataclasses import dataclass

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric import ed25519

from lethegate.base import labels
from lethegate.base.encoding import b64, dump_json, load_json, unb64
from lethegate.errors import Refusal
from lethegate.proofs.question import Question

# It names no algorithm that a sender could choose: the version fixes Ed25519.
PREFIX = "lga1."
MAX_CHARS = 2048
# Which protocol the chip spoke would hint at its country, so there are two levels only.
PRESENT, COPYABLE = "present", "copyable"


@dataclass(frozen=True, repr=False)
class Attestation:
    commitment: bytes
    challenge: bytes
    assurance: str
    expires: int
    # Both, or neither.
    scope: bytes = b""
    tag: bytes = b""

    def sign(self, key: ed25519.Ed25519PrivateKey) -> str:
        body = dump_json(
            {name: b64(value) if isinstance(value, bytes) else value for name, value in vars(self).items()}
        )
        return f"{PREFIX}{b64(body)}.{b64(key.sign(labels.ATTESTATION + body))}"


def public_key(text: str) -> ed25519.Ed25519PublicKey:
    try:
        return ed25519.Ed25519PublicKey.from_public_bytes(unb64(text.strip(), "A mediator's key"))
    except ValueError:
        raise Refusal("bad_key", "That is no mediator's key. `lethegate mediator keys` prints it.") from None


def check(token: object, question: Question, blinding: bytes, now: float) -> Attestation:
    """Return what a mediator that the question accepts has said about this very question."""
    keys = [key for mediator in question.mediators for key in mediator.keys]
    attested = read(token, keys, question.blinded(blinding) if len(blinding) == 32 else None, now)
    # It says enough, and no more.
    if attested.assurance != PRESENT and not (attested.assurance == COPYABLE and question.accepts_copyable):
        raise Refusal(
            "copyable_document", "This document's chip cannot show that it is no copy, which is needed here.", 403
        )
    if (attested.scope, len(attested.tag)) != ((question.scope, 32) if question.wants_tag else (b"", 0)):
        raise Refusal("wrong_tag", "The attestation's document tag is not what the gate asked for.", 403)
    return attested


def read(token: object, keys: list[str], wanted: bytes | None, now: float) -> Attestation:
    """Return what one of these keys has signed for the wanted challenge."""
    # 1. The signature.
    if not isinstance(token, str) or not token.startswith(PREFIX) or len(token) > MAX_CHARS or token.count(".") != 2:
        raise Refusal("bad_attestation", "The attestation is missing, or of an unknown kind.", 403)
    body, signature = (unb64(part, "The attestation") for part in token.split(".")[1:])
    if not any(_signed(key, signature, body) for key in keys):
        raise Refusal("unknown_mediator", "No mediator that this gate accepts signed the attestation.", 403)
    value = load_json(body, "The attestation")
    commitment, challenge, scope, tag = (
        unb64(value.get(name), name) for name in ("commitment", "challenge", "scope", "tag")
    )
    attested = Attestation(commitment, challenge, str(value.get("assurance")), value.get("expires", 0), scope, tag)
    # 2. It is for this request, and recent.
    if challenge != wanted or len(commitment) != 32:
        raise Refusal("another_challenge", "The attestation was made for another request.", 403)
    if not isinstance(attested.expires, int) or now >= attested.expires:
        raise Refusal("stale_attestation", "The attestation has expired. Start again.", 403)
    return attested


def _signed(key: str, signature: bytes, body: bytes) -> bool:
    try:
        public_key(key).verify(signature, labels.ATTESTATION + body)
    except InvalidSignature:
        return False
    return True


def transcript_digest(attestation: str, proof: bytes) -> bytes:
    """The second half of a WebAuthn challenge, so that one assertion binds all three."""
    return hashlib.sha256(attestation.encode() + proof).digest()

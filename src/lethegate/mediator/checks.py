"""The mediator's two steps. Between them, its state travels with the wallet, sealed."""

import hmac
import os
import time
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any

from lethegate.base import labels
from lethegate.base.encoding import b64, unb64
from lethegate.eid import Document, TrustStore, authenticate, genuineness
from lethegate.eid.apdu import Response
from lethegate.eid.arithmetic import draw
from lethegate.eid.groups import read_dg14, read_dg15
from lethegate.errors import Refusal
from lethegate.identity.payloads import PayloadSeal
from lethegate.identity.pseudonyms import derive_key
from lethegate.mediator.home import Keys
from lethegate.proofs.attestation import COPYABLE, PRESENT, Attestation
from lethegate.proofs.statement import NONCE_BYTES, commit

# Time for a few commands to a slow chip, by way of Tor.
CHECK_SECONDS = 120
# An attestation's expiry is rounded to this, so that it does not date the visit.
STEP_SECONDS = 600

Json = dict[str, Any]


@dataclass(frozen=True, repr=False)
class _Pending:
    """What will be attested if the chip passes its test."""

    commitment: bytes
    blinded_question: bytes
    scope: bytes
    tag: bytes
    # The test: the file with the chip's key, and our secret for Chip Authentication or our challenge for Active.
    dg14: bytes | None
    dg15: bytes | None = None
    secret: int | None = None
    challenge: bytes | None = None


class Checks:
    def __init__(self, keys: Keys, trust: TrustStore) -> None:
        self.keys = keys
        self._trust = trust
        self._seal = PayloadSeal(_Pending, keys.secret, labels.MEDIATOR_STATE, "check")

    def respond(self, route: str, body: Json) -> Json:
        return self.begin(body) if route == "/v1/begin" else self.attest(body)

    def begin(self, body: Json) -> Json:
        # 1. A trusted state signed it, has not revoked the signer, and the chip hides no key.
        files = {name.upper(): unb64(body[name], name) for name in ("sod", "dg14", "dg15") if body.get(name)}
        document = authenticate(Document(files), self._trust, datetime.now(UTC).date())
        if 1 not in document.hashes or any(
            number in document.hashes and number not in document.groups for number in (14, 15)
        ):
            raise Refusal(
                "withheld_group", "The document lists DG14 or DG15, and it was not sent. It may be a copy.", 403
            )
        # 2. What will be signed if the chip answers.
        nonce, challenge, scope = (unb64(body.get(name, ""), name) for name in ("nonce", "challenge", "scope"))
        if len(nonce) != NONCE_BYTES or len(challenge) != 32 or len(scope) not in (0, 32):
            raise Refusal("bad_request", f"Send a nonce of {NONCE_BYTES} bytes and a challenge of 32.")
        tag = scope and hmac.digest(
            derive_key(self.keys.secret, labels.DOCUMENT_TAG), scope + document.hashes[1], "sha256"
        )
        commitment = commit(document.hashes[1], document.hash_algorithm, document.country, nonce)
        state = _Pending(commitment, challenge, scope, tag, files.get("DG14"))
        # 3. A fresh test for the chip. Chip Authentication leaves no signature that could be shown to others.
        test: Json = {"method": "none"}
        if chip_keys := read_dg14(files.get("DG14")).chip_keys:
            group = chip_keys[0].key.group
            secret = draw(group.order, os.urandom)
            state = replace(state, secret=secret)
            commands = {
                cipher: b64(genuineness.harmless_command(chip_keys[0], secret, cipher).encode())
                for cipher in chip_keys[0].ciphers
            }
            test = {"method": "chip", "key": b64(group.times(secret, group.generator)), "commands": commands}
        elif "DG15" in files:
            fresh = os.urandom(genuineness.CHALLENGE_BYTES)
            state, test = (
                replace(state, dg15=files["DG15"], challenge=fresh),
                {"method": "active", "challenge": b64(fresh)},
            )
        return test | {"state": self._seal.close(state, int(time.time()) + CHECK_SECONDS)}

    def attest(self, body: Json) -> Json:
        now = time.time()
        state = self._seal.open(body.get("state"), now)
        infos = read_dg14(state.dg14)
        answer, assurance = unb64(body.get("answer", ""), "The answer"), PRESENT
        if state.secret is not None:
            if (cipher := body.get("cipher")) not in infos.chip_keys[0].ciphers:
                raise genuineness.copied()
            genuineness.confirm(infos.chip_keys[0], state.secret, str(cipher), Response.decode(answer))
        elif state.dg15 and state.challenge:
            genuineness.verify_active(read_dg15(state.dg15), infos.active_hash, state.challenge, answer)
        else:
            assurance = COPYABLE
        expires = (int(now) // STEP_SECONDS + 2) * STEP_SECONDS
        attestation = Attestation(state.commitment, state.blinded_question, assurance, expires, state.scope, state.tag)
        return {"attestation": attestation.sign(self.keys.signer(now))}

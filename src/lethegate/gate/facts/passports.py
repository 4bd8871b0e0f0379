"""Verifying a proof from a passport's chip."""

import time
from dataclasses import dataclass, field
from typing import Any

from lethegate.base.encoding import unb64
from lethegate.config.model import Proofs
from lethegate.errors import Refusal
from lethegate.gate.facts.receipts import Receipt
from lethegate.gate.facts.requests import REQUEST_SECONDS, ProofRequest
from lethegate.gate.web.limits import Limit
from lethegate.identity.pseudonyms import Pseudonyms
from lethegate.proofs import attestation, statement
from lethegate.proofs.question import Question
from lethegate.serving.asgi import Queue

# Under two seconds of work.
MAX_WAITING = 16
# Each attempt needs a valid attestation, so this bounds the work that one tap can cause.
MAX_ATTEMPTS = 8


@dataclass(frozen=True)
class PassportProofs:
    names: Pseudonyms
    settings: Proofs
    _queue: Queue = field(default_factory=lambda: Queue(MAX_WAITING))
    _attempts: Limit = field(default_factory=lambda: Limit(MAX_ATTEMPTS, REQUEST_SECONDS))

    async def load_verifier(self) -> None:
        if self.settings.mediators:
            await self._queue.run(statement.system)

    async def verify(self, asked: ProofRequest, question: Question, body: dict[str, Any]) -> Receipt:
        # The cheap checks come first: only someone with a real chip can make the gate verify a proof.
        blinding = unb64(body.get("blinding"), "The blinding")
        attested = attestation.check(body.get("attestation"), question, blinding, time.time())
        if not body.get("proof"):
            message = "An attestation alone proves nothing about its document. Send the proof too."
            raise Refusal("missing_proof", message, 403)
        proof = unb64(body["proof"], "The proof")
        self._attempts.check(question.challenge)
        self._attempts.count(question.challenge)
        await self._queue.run(lambda: statement.verify(question, attested.commitment, proof))
        return Receipt(
            request=asked,
            digest=attestation.transcript_digest(body["attestation"], proof),
            is_copyable=attested.assurance != attestation.PRESENT,
            document=self.names.document(attested.tag) if attested.tag else None,
        )

"""Verifying a proof from a passport's chip. The wallet gets a receipt for it."""

import time
from dataclasses import dataclass, field

from starlette.responses import Response

from lethegate.base.encoding import load_json, unb64
from lethegate.config.model import Proofs
from lethegate.errors import Refusal
from lethegate.gate.facts.receipts import Receipt, Receipts
from lethegate.gate.facts.requests import REQUEST_SECONDS, ProofRequest
from lethegate.gate.web.limits import Limit
from lethegate.gate.web.pages import data
from lethegate.gate.web.requests import WebRequest
from lethegate.identity.payloads import PayloadSeal
from lethegate.identity.pseudonyms import Pseudonyms
from lethegate.proofs import attestation, statement
from lethegate.serving.asgi import Queue

MAX_BODY_BYTES = statement.MAX_PROOF_BYTES * 4 // 3 + 4096
# Under two seconds of work.
MAX_WAITING = 16
# Each attempt needs a valid attestation, so this bounds the work that one tap can cause.
MAX_ATTEMPTS = 8


@dataclass(frozen=True)
class PassportProofs:
    request_seal: PayloadSeal[ProofRequest]
    receipts: Receipts
    names: Pseudonyms
    settings: Proofs
    _queue: Queue = field(default_factory=lambda: Queue(MAX_WAITING))
    _attempts: Limit = field(default_factory=lambda: Limit(MAX_ATTEMPTS, REQUEST_SECONDS))

    async def load_verifier(self) -> None:
        if self.settings.mediators:
            await self._queue.run(statement.system)

    async def show_question(self, request: WebRequest) -> Response:
        return data(self._asked(request).question(request.sites.gate.url, self.settings).to_json())

    async def verify(self, request: WebRequest) -> Response:
        asked = self._asked(request)
        question = asked.question(request.sites.gate.url, self.settings)
        body = load_json(await request.body(MAX_BODY_BYTES), "The body")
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
        receipt = Receipt(
            request=asked,
            digest=attestation.transcript_digest(body["attestation"], proof),
            is_copyable=attested.assurance != attestation.PRESENT,
            document=self.names.document(attested.tag) if attested.tag else None,
        )
        return data({"receipt": self.receipts.issue(receipt)})

    def _asked(self, request: WebRequest) -> ProofRequest:
        return self.request_seal.open(request.query.get("r"), time.time())

"""A verified proof comes back through the browser or session that asked for it, and is used once."""

import time
from dataclasses import dataclass, replace

from sqlalchemy import Connection

from lethegate.base import labels
from lethegate.errors import Refusal
from lethegate.gate.access.environment import Environment
from lethegate.gate.facts.requests import REQUEST_SECONDS, ProofRequest
from lethegate.gate.sessions.lifecycle import Sessions
from lethegate.gate.web.requests import WebRequest
from lethegate.identity.payloads import PayloadSeal
from lethegate.identity.sessions import Session, coarse_end
from lethegate.store import documents, markers

RECEIPT_SECONDS = 300


@dataclass(frozen=True, repr=False)
class Receipt:
    request: ProofRequest
    # Of the proof and what came with it, for a passkey to sign over.
    digest: bytes
    is_copyable: bool
    # With one account for each document: the stored form of its tag.
    document: bytes | None

    def spend(self, connection: Connection, account: bytes, *, is_new: bool = False) -> bytes:
        """Return the account that the proof is for."""
        used = Refusal("proof_spent", "That proof has been used already. Ask for a new link.", 403)
        # The request may be answered again until it expires, so its marker must last as long.
        expires = time.time() + REQUEST_SECONDS + RECEIPT_SECONDS
        markers.mark(connection, self.request.challenge[16:], expires, already=used)
        return documents.claim(connection, self.document, account, is_new=is_new) if self.document else account


def receipt_seal(secret: bytes) -> PayloadSeal[Receipt]:
    return PayloadSeal(Receipt, secret, labels.PROOF_RECEIPT, "proof's result")


@dataclass(frozen=True)
class Receipts:
    seal: PayloadSeal[Receipt]
    sessions: Sessions
    environment: Environment
    valid_seconds: int

    def issue(self, receipt: Receipt) -> str:
        return self.seal.close(receipt, int(time.time()) + RECEIPT_SECONDS)

    async def open(self, request: WebRequest, sealed: str | None) -> tuple[Receipt, Session | None]:
        """The receipt, and the session that it was asked for."""
        receipt = self.seal.open(sealed, time.time())
        asked, visitor = receipt.request, None
        # A token's receipt has no mark, and is used with that token alone.
        same_browser = asked.mark == (None if request.has_token else request.browser_mark)
        if same_browser and asked.session:
            if request.has_token:
                visitor = await self.sessions.token_holder(request, asked.app)
            else:
                visitor = await self.sessions.visitor_if_any(request)
        if not same_browser or asked.session != (visitor and visitor.session.id):
            advice = "Open the link in the browser that showed the request, or start again."
            raise Refusal("another_session", f"This proof was asked for by another browser or session. {advice}", 403)
        return receipt, visitor.session if visitor else None

    def with_facts(self, session: Session, receipt: Receipt | None) -> Session:
        if receipt is None:
            return session
        until = coarse_end(int(time.time()), self.valid_seconds)
        # Someone under 18 today may not be tomorrow.
        tonight = min(until, self.environment.end_of(receipt.request.today))
        facts = {name: tonight if name.startswith("age_under") else until for name in receipt.request.facts}
        if receipt.is_copyable:
            return replace(session, proved_by_copyable=session.proved_by_copyable | facts)
        return replace(session, proved=session.proved | facts)

"""Verifying the showing of a credential, and spending its pseudonym."""

import hashlib
import hmac
from datetime import UTC, datetime, time, timedelta

from lethegate.base import labels
from lethegate.credentials import showings
from lethegate.errors import Refusal
from lethegate.gate.facts.receipts import Receipt
from lethegate.gate.facts.requests import ProofRequest
from lethegate.gate.sessions.storage import Storage
from lethegate.identity.pseudonyms import derive_key
from lethegate.proofs.question import Question
from lethegate.serving.asgi import Queue
from lethegate.store import markers

# Half a second of work on an idle core.
MAX_WAITING = 16


class CredentialShowings:
    def __init__(self, storage: Storage, secret: bytes) -> None:
        self._storage = storage
        self._marker_key = derive_key(secret, labels.SPENT_PSEUDONYM)
        # Junk costs as much to check as a true showing, so that of strangers does not wait before that of sessions.
        self._queues = {is_stranger: Queue(MAX_WAITING, gives_way=True) for is_stranger in (False, True)}

    async def verify(self, asked: ProofRequest, question: Question, showing: bytes) -> Receipt:
        showings.screen(question, showing)
        pseudonym = await self._queues[not asked.session].run(lambda: showings.verify(question, showing))
        marker = hmac.digest(self._marker_key, pseudonym, "sha256")[:16]
        # When that day is over in every time zone. It is the same for all of the day's showings.
        expires = datetime.combine(question.today + timedelta(days=2), time(), UTC).timestamp()
        message = "Another copy of this credential has used that showing today. Try again, or use the document itself."
        spent = Refusal("pseudonym_spent", message, 403)
        await self._storage.write(lambda connection: markers.mark(connection, marker, expires, already=spent))
        # Where a copyable chip will do, the showing does not say which kind it was.
        return Receipt(asked, hashlib.sha256(showing).digest(), is_copyable=question.accepts_copyable, document=None)

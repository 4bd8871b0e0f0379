"""A receipt from another device. It waits for the browser that asked, sealed under a code that the visitor types there.

The page never completes by itself: a QR code that was sent to a stranger would then earn their proof.
"""

import asyncio
import contextlib
import hmac
import re
import time
from dataclasses import dataclass, replace
from urllib.parse import urlencode

from sqlalchemy import Connection
from starlette.responses import Response

from lethegate.base import labels
from lethegate.base.origins import OWN_PATHS
from lethegate.errors import Refusal
from lethegate.gate.facts.links import BLOCK_BYTES
from lethegate.gate.facts.receipts import RECEIPT_SECONDS, Receipt, Receipts
from lethegate.gate.sessions.storage import Storage
from lethegate.gate.web.pages import page, redirect
from lethegate.gate.web.requests import WebRequest
from lethegate.identity.payloads import PayloadSeal
from lethegate.identity.pseudonyms import derive_key
from lethegate.identity.rows import KeyedRows
from lethegate.store import mailboxes

CODE_PATH = f"{OWN_PATHS}proof-code"
RETURN_PATH = f"{OWN_PATHS}proof-return"
MAX_TRIES = 5
# Longer than a write takes, so that the time of a refusal does not tell whether a receipt waits.
REFUSAL_SECONDS = 0.5
# None looks like another. Eight of them are 39 bits.
_CHARACTERS = "23456789ABCDEFGHJKMNPQRSTVWXYZ"


@dataclass(frozen=True, repr=False)
class _Waiting:
    sealed_receipt: str
    expires: int
    tries: int = 0


def return_url(gate_url: str, receipt: str) -> str:
    return f"{gate_url}{RETURN_PATH}?{urlencode({'receipt': receipt})}"


class Codes:
    """One receipt waits for each browser, so the code also fits a page that was reloaded meanwhile."""

    def __init__(self, storage: Storage, receipts: Receipts, secret: bytes) -> None:
        self._storage = storage
        self._receipts = receipts
        self._secret = secret
        self._rows = KeyedRows(_Waiting, secret, labels.PROOF_CODE_LOOKUP, labels.PROOF_CODE_TRIES, "code", BLOCK_BYTES)

    async def issue(self, receipt: Receipt, mark: str) -> str:
        code, expires = self._code_for(receipt), int(time.time()) + RECEIPT_SECONDS
        waiting = _Waiting(self._receipt_seal(mark, code).close(receipt, expires), expires)
        await self._storage.write(lambda connection: self._put(connection, mark, waiting))
        return f"{code[:4]}-{code[4:]}"

    async def come_back(self, request: WebRequest) -> Response:
        """A wallet opens this in its phone's browser, and cannot know whether that is the one that asked."""
        request.require_gate_host()
        receipt = self._receipts.seal.open(sealed := request.query.get("receipt", ""), time.time())
        if (mark := receipt.request.mark) is None or mark == request.browser_mark:
            return redirect(f"{OWN_PATHS}proved", receipt=sealed)
        return page("proof_code_shown.html", code=await self.issue(receipt, mark), gate=request.site.url)

    async def enter(self, request: WebRequest) -> Response:
        request.require_gate_host()
        code, mark = re.sub(r"[^0-9A-Z]", "", (await request.form()).get("code", "").upper()), request.browser_mark
        receipt, began = None, time.monotonic()
        # Reading first keeps strangers from the database's one write lock.
        if await self._storage.read(lambda connection: self._find(connection, mark)):
            receipt = await self._storage.write(lambda connection: self._try(connection, mark, code), scrub=True)
        if receipt is None:
            # One answer for every cause: whoever sent a stranger the QR code must not learn that the proof was made.
            await asyncio.sleep(began + REFUSAL_SECONDS - time.monotonic())
            return page("proof_code.html", 403, mark=mark, tries=MAX_TRIES)
        return redirect(f"{OWN_PATHS}proved", receipt=self._receipts.issue(receipt))

    def _code_for(self, receipt: Receipt) -> str:
        """The same for one receipt, so that reloading its page voids no code."""
        drawn = hmac.digest(derive_key(self._secret, labels.PROOF_CODE_CHOICE), receipt.digest, "sha256")
        return "".join(_CHARACTERS[int.from_bytes(drawn[at : at + 4]) % len(_CHARACTERS)] for at in range(0, 32, 4))

    def _try(self, connection: Connection, mark: str, code: str) -> Receipt | None:
        if (waiting := self._find(connection, mark)) is None:
            return None
        mailboxes.remove(connection, self._rows.lookup(mark))
        with contextlib.suppress(Refusal):
            return self._receipt_seal(mark, code).open(waiting.sealed_receipt, time.time())
        if waiting.tries + 1 < MAX_TRIES:
            self._put(connection, mark, replace(waiting, tries=waiting.tries + 1))
        return None

    def _find(self, connection: Connection, mark: str) -> _Waiting | None:
        sealed = mailboxes.find(connection, self._rows.lookup(mark))
        with contextlib.suppress(Refusal):
            return self._rows.seal(mark).open(sealed, time.time())
        return None

    def _put(self, connection: Connection, mark: str, waiting: _Waiting) -> None:
        mailboxes.put(
            connection, self._rows.lookup(mark), self._rows.seal(mark).close(waiting, waiting.expires), waiting.expires
        )

    def _receipt_seal(self, mark: str, code: str) -> PayloadSeal[Receipt]:
        return PayloadSeal(Receipt, self._secret + f"{mark} {code}".encode(), labels.PROOF_CODE, "code")

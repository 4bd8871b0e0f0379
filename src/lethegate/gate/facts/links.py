"""A proof's link. It holds either the sealed request, or a short key to a copy that waits in the database."""

import secrets
import time

from lethegate.base import labels
from lethegate.errors import Refusal
from lethegate.gate.facts.requests import REQUEST_PATH, REQUEST_SECONDS, ProofRequest, request_seal
from lethegate.gate.sessions.storage import Storage
from lethegate.gate.web.limits import Limit
from lethegate.identity.rows import KeyedRows
from lethegate.identity.sealing import PREFIX
from lethegate.store import mailboxes

# A row is padded to a multiple of this. Most take one.
BLOCK_BYTES = 768
# In each worker: once for strangers, and once for sessions. Beyond that, links are long and nothing is written.
BLOCKS_A_MINUTE = 600
# Rows that a worker keeps at hand, still sealed, so that junk sent to a link costs no query.
MAX_KEPT_ROWS = 512


class Links:
    def __init__(self, gate_url: str, storage: Storage, secret: bytes) -> None:
        self._start = f"{gate_url}{REQUEST_PATH}?r="
        self._storage = storage
        self._seal = request_seal(secret)
        self._rows = KeyedRows(
            ProofRequest, secret, labels.PROOF_LINK_LOOKUP, labels.PROOF_LINK, "proof link", BLOCK_BYTES
        )
        self._written = Limit(BLOCKS_A_MINUTE, 60)
        self._kept: dict[bytes, str] = {}

    def long_key(self, request: ProofRequest) -> str:
        return self._seal.close(request, int(time.time()) + REQUEST_SECONDS)

    async def short_key(self, request: ProofRequest) -> str:
        key, expires, is_stranger = secrets.token_urlsafe(16), int(time.time()) + REQUEST_SECONDS, not request.session
        sealed = self._rows.seal(key).close(request, expires)
        try:
            self._written.check(is_stranger)
            for _ in range(len(sealed) * 3 // 4 // BLOCK_BYTES):
                self._written.count(is_stranger)
            await self._storage.write(
                lambda connection: mailboxes.put(connection, self._rows.lookup(key), sealed, expires)
            )
        except Refusal:
            return self.long_key(request)
        return key

    async def open(self, key: str) -> ProofRequest:
        if key.startswith(PREFIX):
            return self._seal.open(key, time.time())
        sealed = await self._row(self._rows.lookup(key))
        try:
            return self._rows.seal(key).open(sealed, time.time())
        except Refusal:
            raise Refusal(
                "expired", "That link has expired, or is cut short. Reload the page that showed it.", 401
            ) from None

    def of(self, key: str) -> str:
        return self._start + key

    async def _row(self, lookup: bytes) -> str | None:
        if lookup in self._kept:
            return self._kept[lookup]
        if sealed := await self._storage.read(lambda connection: mailboxes.find(connection, lookup)):
            if len(self._kept) >= MAX_KEPT_ROWS:
                del self._kept[next(iter(self._kept))]
            self._kept[lookup] = sealed
        return sealed

"""Where answers of phones' own wallets arrive. A worker passes each on unopened, and learns only the verdict."""

import hashlib
import time
from urllib.parse import urlencode

from starlette.responses import Response

from lethegate.base.origins import OWN_PATHS
from lethegate.errors import Refusal
from lethegate.gate.facts.codes import return_url
from lethegate.gate.facts.links import Links
from lethegate.gate.facts.mdocs.offers import Offers
from lethegate.gate.facts.receipts import Receipt, Receipts
from lethegate.gate.facts.requests import REQUEST_SECONDS, ProofRequest
from lethegate.gate.sessions.storage import Storage
from lethegate.gate.web.pages import data
from lethegate.gate.web.requests import WebRequest
from lethegate.mdoc.answers import MAX_ANSWER_BYTES
from lethegate.mdoc.requests import Way
from lethegate.mdoc.responses import nothing_shared, zero_knowledge_required
from lethegate.serving.asgi import Queue
from lethegate.store import markers
from lethegate.verifier.client import VerifierClient
from lethegate.verifier.messages import Job

# About twenty seconds of proofs, and 32 MiB of answers.
MAX_WAITING = 16
# A whole driving licence, with its portrait, has about 30 KiB.
MAX_DIRECT_POST_BYTES = 512 * 1024

_BROWSER_WAYS = {way.value: way for way in Way if way is not Way.LINK}


class MdocAnswers:
    def __init__(
        self, offers: Offers, verifier: VerifierClient, links: Links, receipts: Receipts, storage: Storage
    ) -> None:
        self._offers = offers
        self._verifier = verifier
        self._links = links
        self._receipts = receipts
        self._storage = storage
        # Junk costs as much to check as a proof, so that of strangers does not wait before that of sessions.
        self._queues = {is_stranger: Queue(MAX_WAITING) for is_stranger in (False, True)}

    async def from_browser(self, request: WebRequest) -> Response:
        request.require_gate_host()
        request.require_own_page()
        asked = await self._links.open(request.query.get("r", ""))
        if asked.mark != request.browser_mark:
            raise Refusal("another_session", "Another browser asked for this proof. Open the page yourself.", 403)
        if (way := _BROWSER_WAYS.get(request.query.get("protocol", ""))) is None:
            raise Refusal("unknown_protocol", "The wallet answered in a way that was not asked for. Use another.")
        receipt = await self._verify(asked, way, await request.body(MAX_ANSWER_BYTES))
        return data({"redirect_uri": f"{request.site.url}{OWN_PATHS}proved?{urlencode({'receipt': receipt})}"})

    async def from_wallet(self, request: WebRequest) -> Response:
        """OpenID4VP 1.0, section 8.2."""
        request.require_gate_host()
        fields = await request.fields(MAX_DIRECT_POST_BYTES)
        asked = await self._links.open(fields.get("state", ""))
        if "error" in fields:  # The visitor declined, which needs no second message.
            return data({})
        if "vp_token" not in fields:
            raise nothing_shared()
        receipt = await self._verify(asked, Way.LINK, fields["vp_token"].encode())
        return data({"redirect_uri": return_url(request.site.url, receipt)})

    async def _verify(self, asked: ProofRequest, way: Way, answer: bytes) -> str:
        if (wanted := self._offers.request(asked)) is None:
            raise Refusal("not_offered", "A phone's own wallet cannot answer this request. Choose another way.", 403)
        if way is Way.LINK and wanted.requires_zero_knowledge:
            raise zero_knowledge_required()
        marker = asked.challenge[:16]  # The receipt spends the other half.
        replayed = Refusal("answered_already", "This request has been answered already. Reload the page.", 403)
        if await self._storage.read(lambda connection: markers.is_marked(connection, marker)):
            raise replayed
        job = Job(wanted.exchange, way, wanted.years, answer, is_from_stranger=not asked.session)
        await self._queues[job.is_from_stranger].run(lambda: self._verifier.verify(job))
        expires = time.time() + REQUEST_SECONDS
        await self._storage.write(lambda connection: markers.mark(connection, marker, expires, already=replayed))
        return self._receipts.issue(Receipt(asked, hashlib.sha256(answer).digest(), is_copyable=False, document=None))

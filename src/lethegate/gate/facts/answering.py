"""What lies behind a proof's link: a page for a browser, the question for a wallet, and the place for its answer."""

from dataclasses import dataclass

from starlette.responses import Response

from lethegate.base.encoding import load_json, unb64
from lethegate.config.model import Proofs
from lethegate.errors import Refusal
from lethegate.gate.facts.codes import Codes, return_url
from lethegate.gate.facts.credentials import CredentialShowings
from lethegate.gate.facts.links import Links
from lethegate.gate.facts.mdocs.offers import Offers
from lethegate.gate.facts.passports import PassportProofs
from lethegate.gate.facts.receipts import Receipts
from lethegate.gate.facts.ways import ways_to_answer
from lethegate.gate.web.pages import data, page
from lethegate.gate.web.refusals import wants_page
from lethegate.gate.web.requests import WebRequest
from lethegate.proofs.statement import MAX_PROOF_BYTES

MAX_BODY_BYTES = MAX_PROOF_BYTES * 4 // 3 + 4096


@dataclass(frozen=True)
class Answering:
    links: Links
    offers: Offers
    passports: PassportProofs
    credentials: CredentialShowings
    receipts: Receipts
    codes: Codes
    settings: Proofs

    async def show_question(self, request: WebRequest) -> Response:
        asked = await self.links.open(key := request.query.get("r", ""))
        question = asked.question(request.sites.gate.url, self.settings)
        if not wants_page(request.headers):
            self._require_mediator()
            return data(question.to_json())
        ways = ways_to_answer(self.links.of(key), self.settings, by_code=asked.mark not in (None, request.browser_mark))
        return page("proof_link.html", question=question, ways=ways, offer=self.offers.offer(asked, key))

    async def take_answer(self, request: WebRequest) -> Response:
        asked = await self.links.open(request.query.get("r", ""))
        question = asked.question(request.sites.gate.url, self.settings)
        self._require_mediator()
        body = load_json(await request.body(MAX_BODY_BYTES), "The body")
        wants_code = body.get("show_code") is True
        if wants_code and asked.mark is None:
            raise Refusal("no_browser", "No browser asked for this proof, so no code can be typed. Ask without one.")
        if "showing" in body:
            receipt = await self.credentials.verify(asked, question, unb64(body["showing"], "The showing"))
        else:
            receipt = await self.passports.verify(asked, question, body)
        if wants_code and asked.mark:
            return data({"code": await self.codes.issue(receipt, asked.mark)})
        sealed = self.receipts.issue(receipt)
        return data({"receipt": sealed, "redirect_uri": return_url(question.gate, sealed)})

    def _require_mediator(self) -> None:
        if not self.settings.mediators:
            message = "This site takes no passports, only a phone's own wallet. Open the page in a browser."
            raise Refusal("no_mediator", message, 403)

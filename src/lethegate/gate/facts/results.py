"""The page that shows what was proved, and puts the receipt to use."""

import secrets
from dataclasses import dataclass

from sqlalchemy import Connection
from starlette.responses import Response

from lethegate.config.model import Proofs
from lethegate.errors import Refusal
from lethegate.gate.facts.receipts import Receipts
from lethegate.gate.sessions.lifecycle import Sessions
from lethegate.gate.sessions.link_codes import link_code_page
from lethegate.gate.sessions.storage import Storage
from lethegate.gate.web.pages import data, page, redirect
from lethegate.gate.web.requests import WebRequest
from lethegate.identity.payloads import PayloadSeal
from lethegate.identity.pseudonyms import ACCOUNT_BYTES
from lethegate.identity.sessions import LinkCode
from lethegate.store import accounts


@dataclass(frozen=True)
class Results:
    receipts: Receipts
    sessions: Sessions
    storage: Storage
    link_seal: PayloadSeal[LinkCode]
    settings: Proofs
    offers_passkeys: bool

    async def show(self, request: WebRequest) -> Response:
        request.require_gate_host()
        receipt, session = await self.receipts.open(request, request.query.get("receipt"))
        return page(
            "proved.html",
            leads_away=True,
            question=receipt.request.question(request.sites.gate.url, self.settings),
            purpose=receipt.request.purpose,
            by_passkey=bool(session and session.method == "passkey"),
            offers_passkeys=self.offers_passkeys,
            receipt=request.query["receipt"],
            next=receipt.request.next,
            mark=request.browser_mark,
        )

    async def use(self, request: WebRequest) -> Response:
        """Every use but with a passkey, whose ceremony spends the receipt itself."""
        form = await (request.fields() if request.has_token else request.form())
        receipt, session = await self.receipts.open(request, form.get("receipt"))
        if session and session.method == "passkey":
            raise Refusal("passkey_required", "Confirm the proof with your passkey.", 403)
        enrols = receipt.request.purpose == "enrol"
        wanted = session.account if session else secrets.token_bytes(ACCOUNT_BYTES)

        def spend(connection: Connection) -> tuple[bytes, int]:
            account = receipt.spend(connection, wanted, is_new=enrols)
            return account, accounts.standing(connection, account).epoch

        account, epoch = await self.storage.write(spend)
        if enrols:
            return link_code_page(self.link_seal, request.site.url, account, epoch)
        proved = self.receipts.with_facts(session or self.sessions.new(account, epoch, "guest", {}), receipt)
        if request.has_token:
            return data({"token": self.sessions.bearer_token(proved)})
        if session:
            self.sessions.set_cookie(request, proved)
        else:
            await self.sessions.begin(request, proved)
        return redirect(request.url_after_sign_in(receipt.request.next))

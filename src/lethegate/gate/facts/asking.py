"""The page, or for a wallet the link, that asks for a proof."""

import secrets
import time
from dataclasses import dataclass
from urllib.parse import urlencode

from starlette.responses import Response

from lethegate.base.origins import OWN_PATHS
from lethegate.config.model import Proofs
from lethegate.errors import Refusal
from lethegate.gate.access.admission import Admission, Attempt
from lethegate.gate.access.asks import Ask, Choice
from lethegate.gate.access.environment import Environment
from lethegate.gate.access.principals import Principals
from lethegate.gate.facts.links import Links
from lethegate.gate.facts.mdocs.offers import Offers
from lethegate.gate.facts.requests import ProofRequest
from lethegate.gate.facts.ways import ways_to_answer
from lethegate.gate.sessions.lifecycle import Sessions
from lethegate.gate.web.pages import data, page, redirect
from lethegate.gate.web.refusals import ProofWanted
from lethegate.gate.web.requests import WebRequest
from lethegate.identity.payloads import PayloadSeal
from lethegate.identity.sessions import Session
from lethegate.proofs.facts import read_fact


@dataclass(frozen=True)
class Asking:
    sessions: Sessions
    admission: Admission
    principals: Principals
    environment: Environment
    ask_seal: PayloadSeal[Ask]
    links: Links
    offers: Offers
    settings: Proofs
    enrols_by_proof: bool

    async def ask(self, request: WebRequest) -> Response:
        return await (self._ask_wallet if request.has_token else self._ask_browser)(request)

    async def _ask_browser(self, request: WebRequest) -> Response:
        request.require_gate_host()
        asked, after = self._given_ask(request), request.destination(request.query.get("next"))[1]
        visitor = await self.sessions.visitor_if_any(request)
        if asked.purpose == "session" and visitor is None:
            return redirect(f"{OWN_PATHS}sign-in", next=after)
        if (
            visitor
            and asked.purpose != "guest"
            and any(self._has_proved(visitor.session, choice) for choice in asked.choices)
        ):
            return redirect(request.url_after_sign_in(after))  # The app's host has an older copy of this session.
        session = visitor.session if visitor and asked.purpose == "session" else None
        wanted = self._request(request, asked, request.browser_mark, session)
        others = {
            f"?{urlencode({**request.query, 'choice': number})}": self._words(choice)
            for number, choice in enumerate(asked.choices)
            if choice is not _chosen(request, asked)
        }
        key = await self.links.short_key(wanted)
        return page(
            "prove.html",
            question=wanted.question(request.sites.gate.url, self.settings),
            ways=ways_to_answer(self.links.of(key), self.settings, by_code=False),
            offer=self.offers.offer(wanted, key),
            others=others,
            mark=request.browser_mark,
        )

    async def _ask_wallet(self, request: WebRequest) -> Response:
        url = request.query.get("app")
        asked = self._given_ask(request) if url is None else await self._ask_for_url(request, url)
        if asked.purpose != "session":
            raise Refusal(
                "browser_required", "A guest's visit or an enrolment begins in a browser. Open the page.", 403
            )
        visitor = await self.sessions.token_holder(request, asked.app)
        return data({"link": self.links.of(self.links.long_key(self._request(request, asked, None, visitor.session)))})

    def _given_ask(self, request: WebRequest) -> Ask:
        if "ask" in request.query:
            return self.ask_seal.open(request.query["ask"], time.time())
        if self.enrols_by_proof:
            return Ask("enrol", "a new account", (Choice(self.settings.enrolment_facts, False),))
        raise Refusal("not_found", "No proof was asked for. Open the page that needs one.", 404)

    async def _ask_for_url(self, request: WebRequest, url: str) -> Ask:
        """What the gate would ask of this token's holder, if they read this address."""
        await self.sessions.token_holder(request, url)
        site, target = request.sites.by_url(url)
        if site.app:
            path, _, query = target.encode().partition(b"?")
            wanted = self.admission.read_target(site.app, path, query)
            try:
                await self.admission.admit(
                    Attempt(site, site.app, "GET", wanted, request.headers, request.peer, site.origin.scheme)
                )
            except ProofWanted as refusal:
                return self.ask_seal.open(refusal.ask, time.time())
            except Refusal as refusal:
                if refusal.status >= 500:
                    raise
        raise Refusal("no_proof_needed", "No proof would change this address's answer. Try `lethegate fetch`.")

    def _has_proved(self, session: Session, choice: Choice) -> bool:
        return set(choice.facts) <= self.principals.proved(session, choice.accepts_copyable)

    def _words(self, choice: Choice) -> list[str]:
        return [read_fact(name, self.settings.sets).words for name in choice.facts]

    def _request(self, request: WebRequest, asked: Ask, mark: str | None, session: Session | None) -> ProofRequest:
        choice = _chosen(request, asked)
        return ProofRequest(
            purpose=asked.purpose,
            app=asked.app,
            facts=choice.facts,
            copyable=choice.accepts_copyable,
            challenge=secrets.token_bytes(32),
            today=str(self.environment.now()["date"]),
            mark=mark,
            session=session.id if session else None,
            next=request.destination(request.query.get("next"))[1],
        )


def _chosen(request: WebRequest, asked: Ask) -> Choice:
    by_number = {str(number): choice for number, choice in enumerate(asked.choices)}
    return by_number.get(request.query.get("choice", ""), asked.choices[0])

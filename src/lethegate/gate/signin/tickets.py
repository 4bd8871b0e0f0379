"""Signing a browser in by the door's ticket, and carrying its session from the gate's host to an app's."""

import secrets
import time
from dataclasses import dataclass

from starlette.responses import Response

from lethegate.base import labels
from lethegate.base.origins import OWN_PATHS
from lethegate.errors import Refusal
from lethegate.gate.access.claims import PADDED_BYTES
from lethegate.gate.sessions.lifecycle import Sessions
from lethegate.gate.sessions.storage import Storage
from lethegate.gate.sessions.visitors import Visitors
from lethegate.gate.web.pages import page, redirect
from lethegate.gate.web.requests import WebRequest
from lethegate.gate.web.sites import Site
from lethegate.identity.payloads import PayloadSeal
from lethegate.identity.sessions import SESSION_ID_BYTES, TICKET_SECONDS, Session, Ticket
from lethegate.store import markers

# A ticket, and one URL, escaped.
MAX_FORM_BYTES = 64 * 1024


@dataclass(frozen=True, repr=False)
class Handover(Ticket):
    """A ticket for an app's host. It works only in the browser whose mark it carries."""

    mark: str


def handover_seal(secret: bytes) -> PayloadSeal[Handover]:
    return PayloadSeal(Handover, secret, labels.HANDOVER, "sign-in link", PADDED_BYTES)


@dataclass(frozen=True)
class Tickets:
    sessions: Sessions
    visitors: Visitors
    storage: Storage
    ticket_seal: PayloadSeal[Ticket]
    handover_seal: PayloadSeal[Handover]

    async def show(self, request: WebRequest) -> Response:
        """Opening the link changes nothing: a link from a stranger must not sign anyone in."""
        request.require_gate_host()
        sealed = request.query.get("t")
        ticket = self.ticket_seal.open(sealed, time.time())
        if await self.storage.read(lambda connection: markers.is_marked(connection, ticket.id)):
            raise _spent()
        site, url = request.destination(request.query.get("next"))
        values = {"ticket": sealed, "next": url, "destination": site.url, "mark": request.browser_mark}
        return page("ticket.html", 200, leads_away=True, replaces=request.has_session_cookie, **values)

    async def use(self, request: WebRequest) -> Response:
        request.require_gate_host()
        form = await request.form(MAX_FORM_BYTES)
        return await self._redeem(request, self.ticket_seal.open(form.get("t"), time.time()), form.get("next"))

    def hand_over(self, session: Session, site: Site, url: str, mark: str) -> Response:
        handover = Handover(secrets.token_bytes(SESSION_ID_BYTES), session.at(site.url), mark[:64])
        code = self.handover_seal.close(handover, int(time.time()) + TICKET_SECONDS)
        return redirect(f"{site.url}{OWN_PATHS}arrive", code=code, next=url)

    async def arrive(self, request: WebRequest) -> Response:
        handover = self.handover_seal.open(request.query.get("code"), time.time())
        request.require_mark(handover.mark)
        return await self._redeem(request, handover, request.query.get("next"))

    async def _redeem(self, request: WebRequest, ticket: Ticket, after: str | None) -> Response:
        if ticket.session.origin != request.site.url:
            raise Refusal("wrong_audience", "That sign-in link is for another address. Sign in again.", 403)
        url, expires = request.url_after_sign_in(after), time.time() + TICKET_SECONDS
        await self.visitors.confirm(ticket.session)
        await self.storage.write(lambda connection: markers.mark(connection, ticket.id, expires, already=_spent()))
        if request.site.is_gate:
            await self.sessions.begin(request, ticket.session)
        else:
            self.sessions.set_cookie(request, ticket.session)
        return redirect(url)


def _spent() -> Refusal:
    return Refusal("ticket_spent", "That sign-in link has been used. Run `lethegate login` again.", 403)

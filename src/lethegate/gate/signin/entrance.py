"""The sign-in route. It offers the ways in, or sends a browser that has a session on its way."""

import time
from dataclasses import dataclass
from urllib.parse import urlencode

from starlette.responses import Response

from lethegate.base.origins import OWN_PATHS
from lethegate.errors import Refusal
from lethegate.gate.access.asks import Ask
from lethegate.gate.sessions.lifecycle import Sessions
from lethegate.gate.signin.tickets import Tickets
from lethegate.gate.web.pages import page, redirect
from lethegate.gate.web.requests import WebRequest
from lethegate.identity.payloads import PayloadSeal


@dataclass(frozen=True)
class Entrance:
    sessions: Sessions
    tickets: Tickets
    ask_seal: PayloadSeal[Ask]
    methods: tuple[str, ...]
    enrolment: str

    async def sign_in(self, request: WebRequest) -> Response:
        site, url = request.destination(request.query.get("next"))
        hints = {name: request.query[name] for name in ("again", "ask") if request.query.get(name)}
        if not request.site.is_gate:
            if site is not request.site:
                raise Refusal("unknown_origin", "That address belongs to another app. Open it directly.")
            return redirect(f"{request.sites.gate.url}{OWN_PATHS}sign-in", next=url, mark=request.browser_mark, **hints)
        visitor = await self.sessions.visitor_if_any(request)
        # A guest's request is an offer; one for a session that has since ended is dropped.
        purpose = self.ask_seal.open(hints["ask"], time.time()).purpose if "ask" in hints else None
        prove = f"{OWN_PATHS}prove?{urlencode({'ask': hints.get('ask'), 'next': url})}"
        if visitor is None or "again" in hints:
            wanted = hints["again"].split(",") if visitor else []
            return self._page(request, url, wanted, prove if purpose == "guest" else None)
        if purpose == "session":
            return redirect(prove)
        if site is request.site:
            return redirect(url)
        if "mark" not in request.query:
            return redirect(f"{site.url}{OWN_PATHS}sign-in", next=url)
        return self.tickets.hand_over(visitor.session, site, url, request.query["mark"])

    async def invited(self, request: WebRequest) -> Response:
        request.require_gate_host()
        if self.enrolment not in ("invite", "open"):
            raise Refusal("enrolment_closed", "This gate takes no invites any more. See its sign-in page.", 403)
        apps = [site for site in request.sites.all if site.app]
        home = apps[0] if len(apps) == 1 else request.site
        values = {"methods": self.methods, "gate": request.site.url, "next": home.url, "mark": request.browser_mark}
        return page("invite.html", 200, leads_away=True, **values)

    def _page(self, request: WebRequest, url: str, wanted: list[str], as_guest: str | None) -> Response:
        return page(
            "sign_in.html",
            401,
            leads_away=True,
            methods=[method for method in self.methods if method in wanted] or self.methods,
            again="yes" if wanted else "",
            destination=request.destination(url)[0].url,
            gate=request.site.url,
            as_guest=as_guest,
            next=url,
            resume=request.url_after_sign_in(url),
            enrolment=self.enrolment,
            mark=request.browser_mark,
        )

"""Signing a browser in and out, and carrying its session from the gate's host to an app's."""

import secrets
import time
from dataclasses import replace
from typing import Any
from urllib.parse import urlencode

from sqlalchemy import Connection
from starlette.responses import Response

from lethegate.base.origins import OWN_PATHS
from lethegate.errors import Refusal
from lethegate.gate.web.pages import data, page, redirect
from lethegate.gate.web.requests import Call
from lethegate.gate.web.sites import Site
from lethegate.identity.sessions import SESSION_ID_BYTES, TICKET_SECONDS, Session, coarse_end
from lethegate.store import accounts, markers
from lethegate.store.database import announce


async def sign_in(call: Call) -> Response:
    site, url = call.destination(call.query.get("next"))
    remedy = {name: call.query[name] for name in ("again", "ask") if call.query.get(name)}
    if not call.site.is_gate:
        if site is not call.site:
            raise Refusal("unknown_origin", "That address belongs to another app. Open it directly.")
        return redirect(f"{call.node.sites.gate.url}{OWN_PATHS}sign-in", next=url, mark=call.browser_mark, **remedy)
    visitor = await call.visitor_if_any()
    # A guest's request is an offer; one for a session that has since ended is dropped.
    purpose = call.node.seals.ask.open(remedy["ask"], time.time())["purpose"] if "ask" in remedy else None
    prove = f"{OWN_PATHS}prove?{urlencode({'ask': remedy.get('ask'), 'next': url})}"
    if visitor is None or "again" in remedy:
        wanted = remedy["again"].split(",") if visitor else []
        return _sign_in_page(call, site, url, wanted, prove if purpose == "guest" else None)
    if purpose == "session":
        return redirect(prove)
    if site is call.site:
        return redirect(url)
    if "mark" not in call.query:
        return redirect(f"{site.url}{OWN_PATHS}sign-in", next=url)
    # The hand-over works once, at that host, in the browser whose mark it carries.
    payload = {
        "id": secrets.token_hex(SESSION_ID_BYTES),
        "session": visitor.session.at(site.url).to_json(),
        "mark": call.query["mark"][:64],
    }
    code = call.node.seals.handover.close(payload, int(time.time()) + TICKET_SECONDS)
    return redirect(f"{site.url}{OWN_PATHS}arrive", code=code, next=url)


def _sign_in_page(call: Call, site: Site, url: str, wanted: list[str], as_guest: str | None) -> Response:
    offered = ["certificate", "passkey"] if call.node.party else ["certificate"]
    return page(
        "sign_in.html",
        401,
        leads_away=True,
        methods=[method for method in offered if method in wanted] or offered,
        again="yes" if wanted else "",
        destination=site.url,
        gate=call.site.url,
        as_guest=as_guest,
        next=url,
        resume=onward(call, url),
        enrolment=call.node.config.enrolment,
        mark=call.browser_mark,
    )


def onward(call: Call, after: str | None) -> str:
    """Where a browser goes once it is signed in: to another host by its sign-in, which replaces any session there."""
    site, url = call.destination(after)
    return url if site is call.site else f"{site.url}{OWN_PATHS}sign-in?{urlencode({'next': url})}"


async def establish(call: Call, session: Session) -> None:
    """Make a new sign-in this browser's session, so that one sign-out still ends all that it has."""
    if (before := await call.visitor_if_any()) and before.session.account == session.account:
        # A later start, even within one second, is how an app that asked for a new sign-in can tell.
        started, proved = max(session.started, before.session.started + 1), before.session.proved | session.proved
        session = replace(session, id=before.session.id, started=started, proved=proved)
    elif before:
        await end_session(call, before.session)
    call.begin_session(replace(session, expires=coarse_end(session.started, session.expires - session.started)))


async def arrive(call: Call) -> Response:
    payload = call.node.seals.handover.open(call.query.get("code"), time.time())
    call.require_mark(payload["mark"])
    return await _redeem(call, payload, call.query.get("next"))


async def show_ticket(call: Call) -> Response:
    """Opening the link changes nothing: a link from a stranger must not sign anyone in."""
    call.require_gate_host()
    ticket = call.query.get("t")
    payload = call.node.seals.ticket.open(ticket, time.time())
    if await call.node.read(lambda connection: markers.is_marked(connection, bytes.fromhex(payload["id"]))):
        raise _spent()
    site, url = call.destination(call.query.get("next"))
    values = {"ticket": ticket, "next": url, "destination": site.url, "mark": call.browser_mark}
    return page(
        "ticket.html", 200, leads_away=True, replaces=call.site.session_cookie in call.request.cookies, **values
    )


async def use_ticket(call: Call) -> Response:
    call.require_gate_host()
    form = await call.form()
    return await _redeem(call, call.node.seals.ticket.open(form.get("t"), time.time()), form.get("next"))


async def _redeem(call: Call, payload: dict[str, Any], after: str | None) -> Response:
    session = Session.from_json(payload["session"])
    if session.origin != call.site.url:
        raise Refusal("wrong_audience", "That sign-in link is for another address. Sign in again.", 403)
    url = onward(call, after)
    await call.node.visitors.confirm(session)
    marker, expires = bytes.fromhex(payload["id"]), time.time() + TICKET_SECONDS
    await call.node.write(lambda connection: markers.mark(connection, marker, expires, already=_spent()))
    if call.site.is_gate:
        await establish(call, session)
    else:
        call.begin_session(session)
    return redirect(url)


def _spent() -> Refusal:
    return Refusal("ticket_spent", "That sign-in link has been used. Run `lethegate login` again.", 403)


async def show_sign_out(call: Call) -> Response:
    if await call.visitor_if_any() is None:
        return page("signed_out.html")
    return page("sign_out.html", mark=call.browser_mark)


async def sign_out(call: Call) -> Response:
    """End this session on every host, or with `everywhere` all of the account's sessions."""
    by_token = call.has_token
    form = await (call.fields() if by_token else call.form())
    if visitor := await (call.visitor() if by_token else call.visitor_if_any()):
        await end_session(call, visitor.session, everywhere="everywhere" in form)
    return data({"signed_out": True}) if by_token else redirect(f"{OWN_PATHS}sign-out")


async def end_session(call: Call, session: Session, *, everywhere: bool = False) -> None:
    def end(connection: Connection) -> None:
        if everywhere:
            accounts.end_sessions(connection, session.account)
        else:
            # A later sign-in in this browser shares the id, and may last longer than this cookie says.
            last = max(session.expires, time.time() + call.node.config.session_seconds)
            markers.mark(connection, session.id, markers.round_up(last, markers.DAY))
            announce(connection)

    await call.node.write(end)
    call.forget_session()

"""The visitor's view of their own account, and their changes to it."""

import secrets
import time
from dataclasses import replace
from typing import Any

from sqlalchemy import Connection
from starlette.responses import Response

from lethegate.base.origins import OWN_PATHS
from lethegate.errors import Refusal
from lethegate.gate.signin import recovery
from lethegate.gate.web.pages import data, page, redirect
from lethegate.gate.web.requests import FRESH_SECONDS, Call
from lethegate.identity.sessions import SESSION_ID_BYTES, Session
from lethegate.store import accounts, aliases, credentials, documents

_ACCOUNT = f"{OWN_PATHS}account"


async def whoami(call: Call) -> Response:
    app_url = call.query.get("app")
    visitor = await (call.token_holder(app_url) if app_url else call.visitor())
    site = call.node.sites.by_url(app_url)[0] if app_url else call.site
    return data({"subject": call.node.subject(visitor, site.audience), "method": visitor.session.method})


async def show(call: Call) -> Response:
    if not call.site.is_gate:
        return redirect(call.node.sites.gate.url + _ACCOUNT)
    visitor = await call.visitor_if_any()
    if visitor is None:
        return redirect(f"{OWN_PATHS}sign-in", next=_ACCOUNT)
    account = visitor.session.account

    def stored(connection: Connection) -> dict[str, Any]:
        return {
            "passkeys": credentials.labels(connection, account, credentials.PASSKEY),
            "codes": len(credentials.labels(connection, account, credentials.RECOVERY)),
            "documents": documents.count(connection, account),
            "links": aliases.count(connection, account),
        }

    return page(
        "account.html",
        session=visitor.session,
        standing=visitor.standing,
        fresh=time.time() - visitor.session.started < FRESH_SECONDS,
        offers_passkeys=call.node.party is not None,
        offers_wallet=call.node.config.enrolment != "external",
        mark=call.browser_mark,
        **await call.node.read(stored),
    )


async def _change(call: Call) -> tuple[Session, dict[str, str]]:
    call.require_gate_host()
    form = await call.form()
    return (await call.fresh_visitor()).session, form


async def remove_passkey(call: Call) -> Response:
    session, form = await _change(call)

    def remove(connection: Connection) -> int:
        held = credentials.labels(connection, session.account, credentials.PASSKEY)
        if form.get("label") not in held:
            raise Refusal("unknown_passkey", "This account has no such passkey. Reload the page.", 404)
        has_wallet = session.method == "certificate" or aliases.count(connection, session.account)
        if len(held) == 1 and not has_wallet:
            advice = "Add another first, or sign in with your wallet to remove it."
            raise Refusal("last_passkey", f"That is your only passkey. {advice}", 409)
        credentials.remove(connection, session.account, kind=credentials.PASSKEY, label=form["label"])
        # Whoever has that passkey may be signed in with it.
        accounts.end_sessions(connection, session.account)
        return accounts.standing(connection, session.account).epoch

    call.begin_session(replace(session, epoch=await call.node.write(remove, scrub=True)))
    return redirect(_ACCOUNT)


async def new_codes(call: Call) -> Response:
    session, _ = await _change(call)
    codes = await call.node.write(
        lambda connection: recovery.replace_codes(call, connection, session.account), scrub=True
    )
    return recovery.codes_page(codes, _ACCOUNT)


async def link_wallet(call: Call) -> Response:
    session, _ = await _change(call)
    return link_page(call, session.account, session.epoch)


def link_page(call: Call, account: bytes, epoch: int) -> Response:
    """The wallet takes this code to the door, so its key still never comes here."""
    payload = {"id": secrets.token_hex(SESSION_ID_BYTES), "account": account.hex(), "epoch": epoch}
    code = call.node.seals.link.close(payload, int(time.time()) + FRESH_SECONDS)
    return page("link.html", gate=call.site.url, code=code)


async def delete(call: Call) -> Response:
    session, form = await _change(call)
    if form.get("confirm", "").strip().lower() != "delete":
        raise Refusal("not_confirmed", "Nothing was deleted. To go on, type the word delete.")

    def erase(connection: Connection) -> None:
        credentials.remove(connection, session.account)
        aliases.retire_all(connection, session.account)
        documents.release(connection, session.account)
        accounts.erase(connection, session.account)

    await call.node.write(erase, scrub=True)
    call.forget_session()
    return page("deleted.html")

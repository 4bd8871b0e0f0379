"""The visitor's view of their own account, and their changes to it."""

import time
from dataclasses import dataclass, replace
from typing import Any

from sqlalchemy import Connection
from starlette.responses import Response

from lethegate.base.origins import OWN_PATHS
from lethegate.errors import Refusal
from lethegate.gate.sessions.lifecycle import FRESH_SECONDS, Sessions
from lethegate.gate.sessions.link_codes import link_code_page
from lethegate.gate.sessions.storage import Storage
from lethegate.gate.signin.recovery import Recovery, codes_page
from lethegate.gate.web.pages import data, page, redirect
from lethegate.gate.web.requests import WebRequest
from lethegate.identity.payloads import PayloadSeal
from lethegate.identity.sessions import LinkCode, Session
from lethegate.store import accounts, aliases, credentials, documents

_ACCOUNT = f"{OWN_PATHS}account"


@dataclass(frozen=True)
class AccountPages:
    sessions: Sessions
    storage: Storage
    recovery: Recovery
    link_seal: PayloadSeal[LinkCode]
    offers_passkeys: bool
    offers_wallet: bool

    async def whoami(self, request: WebRequest) -> Response:
        if app_url := request.query.get("app"):
            visitor, site = await self.sessions.token_holder(request, app_url), request.sites.by_url(app_url)[0]
        else:
            visitor, site = await self.sessions.visitor(request), request.site
        return data({"subject": visitor.subject(site.audience), "method": visitor.session.method})

    async def show(self, request: WebRequest) -> Response:
        if not request.site.is_gate:
            return redirect(request.sites.gate.url + _ACCOUNT)
        visitor = await self.sessions.visitor_if_any(request)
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
            offers_passkeys=self.offers_passkeys,
            offers_wallet=self.offers_wallet,
            mark=request.browser_mark,
            **await self.storage.read(stored),
        )

    async def _change(self, request: WebRequest) -> tuple[Session, dict[str, str]]:
        request.require_gate_host()
        form = await request.form()
        return (await self.sessions.fresh_visitor(request)).session, form

    async def remove_passkey(self, request: WebRequest) -> Response:
        session, form = await self._change(request)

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

        self.sessions.set_cookie(request, replace(session, epoch=await self.storage.write(remove, scrub=True)))
        return redirect(_ACCOUNT)

    async def new_codes(self, request: WebRequest) -> Response:
        session, _ = await self._change(request)
        codes = await self.storage.write(
            lambda connection: self.recovery.replace_codes(connection, session.account), scrub=True
        )
        return codes_page(codes, _ACCOUNT)

    async def delete(self, request: WebRequest) -> Response:
        session, form = await self._change(request)
        if form.get("confirm", "").strip().lower() != "delete":
            raise Refusal("not_confirmed", "Nothing was deleted. To go on, type the word delete.")

        def erase(connection: Connection) -> None:
            credentials.remove(connection, session.account)
            aliases.retire_all(connection, session.account)
            documents.release(connection, session.account)
            accounts.erase(connection, session.account)

        await self.storage.write(erase, scrub=True)
        request.set_session_cookie("")
        return page("deleted.html")

    async def link_wallet(self, request: WebRequest) -> Response:
        session, _ = await self._change(request)
        return link_code_page(self.link_seal, request.site.url, session.account, session.epoch)

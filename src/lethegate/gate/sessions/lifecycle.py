"""The session behind a request to the gate's own routes: finding it, beginning one, and ending it."""

import secrets
import time
from dataclasses import replace
from typing import Any

from sqlalchemy import Connection

from lethegate.errors import Refusal
from lethegate.gate.sessions.cache import Visitor
from lethegate.gate.sessions.storage import Storage
from lethegate.gate.sessions.visitors import Visitors
from lethegate.gate.web.authorization import without_tokens
from lethegate.gate.web.requests import WebRequest
from lethegate.identity.sessions import SESSION_ID_BYTES, Seals, Session, coarse_end
from lethegate.store import accounts, markers
from lethegate.store.revisions import announce

# How recent a sign-in must be for a change to the account.
FRESH_SECONDS = 300


class Sessions:
    def __init__(self, visitors: Visitors, storage: Storage, seals: Seals, lifetime: int) -> None:
        self._visitors = visitors
        self._storage = storage
        self._seals = seals
        self._lifetime = lifetime

    async def visitor(self, request: WebRequest) -> Visitor:
        return await self._visitors.identify(request.site, request.headers)

    async def visitor_if_any(self, request: WebRequest) -> Visitor | None:
        try:
            return await self.visitor(request)
        except Refusal as refusal:
            if refusal.status >= 500:
                raise
            return None

    async def token_holder(self, request: WebRequest, app_url: str) -> Visitor:
        """Whoever shows a token that holds at this app. Wallets show it to the gate's host, not to the app's."""
        return await self._visitors.identify(request.sites.by_url(app_url)[0], request.headers | {b"cookie": b""})

    async def fresh_visitor(self, request: WebRequest) -> Visitor:
        """For changes to the account: a browser that was left open, or a bearer token, is not enough."""
        visitor = await self._visitors.identify(request.site, without_tokens(request.headers))
        if visitor.session.method == "guest":
            raise Refusal("guest", "A guest has no account to change. Sign out, then sign up.", 403)
        if time.time() - visitor.session.started >= FRESH_SECONDS:
            raise Refusal("stale_session", "Changes need a recent sign-in. Sign in again from the account page.", 403)
        return visitor

    def new(self, account: bytes, epoch: int, method: str, traits: dict[str, Any]) -> Session:
        now, fresh = int(time.time()), secrets.token_bytes(SESSION_ID_BYTES)
        return Session(fresh, account, epoch, method, now, now + self._lifetime, None, traits)

    def set_cookie(self, request: WebRequest, session: Session) -> None:
        request.set_session_cookie(self._seals.cookie.close(session.at(request.site.url), session.expires))

    def bearer_token(self, session: Session) -> str:
        return self._seals.bearer.close(session, session.expires)

    async def begin(self, request: WebRequest, session: Session) -> None:
        """Make a new sign-in this browser's session, so that one sign-out still ends all that it has."""
        visitor = await self.visitor_if_any(request)
        if visitor:  # A later start, even within one second, is how an app that asked for a new sign-in can tell.
            started = max(session.started, visitor.session.started + 1)
            session = replace(session, started=started)
        if visitor and (before := visitor.session).account == session.account:
            session = replace(
                session,
                id=before.id,
                proved=before.proved | session.proved,
                proved_by_copyable=before.proved_by_copyable | session.proved_by_copyable,
            )
        elif visitor:
            await self.end(request, visitor.session)
        self.set_cookie(
            request, replace(session, expires=coarse_end(session.started, session.expires - session.started))
        )

    async def end(self, request: WebRequest, session: Session, *, everywhere: bool = False) -> None:
        def end(connection: Connection) -> None:
            if everywhere:
                accounts.end_sessions(connection, session.account)
            else:
                # A later sign-in in this browser shares the id, and may last longer than this cookie says.
                last = max(session.expires, time.time() + self._lifetime)
                markers.mark(connection, session.id, markers.round_up(last, markers.DAY))
                announce(connection, session.id)

        await self._storage.write(end)
        request.set_session_cookie("")

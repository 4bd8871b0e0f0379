"""From a request's cookie or token to a signed-in visitor."""

import asyncio
import time
from hashlib import sha256

from lethegate.base.encoding import dump_json
from lethegate.errors import Refusal
from lethegate.gate.sessions.cache import Visitor, VisitorCache
from lethegate.gate.sessions.storage import Storage
from lethegate.gate.web.authorization import OWN_HEADER, bearer, session_token
from lethegate.gate.web.headers import Headers, cookie
from lethegate.gate.web.sites import Site
from lethegate.identity.payloads import PayloadSeal
from lethegate.identity.pseudonyms import Pseudonyms
from lethegate.identity.sessions import Seals, Session
from lethegate.store import accounts, markers


class Visitors:
    def __init__(self, storage: Storage, cache: VisitorCache, seals: Seals, names: Pseudonyms) -> None:
        self._storage = storage
        self._cache = cache
        self._seals = seals
        self._names = names

    async def identify(self, site: Site, request: Headers) -> Visitor:
        """Return the visitor, or raise a refusal whose status is 401 if signing in would help."""
        seal, token, key = self._shown(site, request)
        visitor = self._cache.get(key) or await self._look_up(key, seal.open(token.decode("latin-1"), time.time()))
        if visitor.session.origin not in (site.url, None):
            raise Refusal("wrong_audience", "That token is for another app. Ask for one with this address.", 401)
        return self._current(visitor)

    def recall(self, site: Site, request: Headers) -> Visitor | None:
        """The cached visitor, if any. The session's audience and its end are the caller's to check."""
        if time.monotonic() >= self._storage.fresh_until:
            return None
        try:
            return self._cache.get(self._shown(site, request)[2])
        except Refusal:
            return None

    def _shown(self, site: Site, request: Headers) -> tuple[PayloadSeal[Session], bytes, bytes]:
        """The seal, the token or cookie, and its key in the cache."""
        if (b"authorization" in request or OWN_HEADER in request) and (token := session_token(request)):
            shown = self._seals.bearer, token, b"bearer" + sha256(token).digest()
            if OWN_HEADER in request or bearer(request[b"authorization"]):
                return shown
            if request.get(b"sec-fetch-site") == b"cross-site":  # No SameSite rule holds a password back.
                raise _cross_origin()
        elif token := cookie(request.get(b"cookie", b""), site.session_cookie):
            shown = self._seals.cookie, token, sha256(token).digest()
        else:
            raise Refusal("sign_in_required", "Sign in first: `lethegate login` with this address does it.", 401)
        # A browser adds cookies, and a Basic password that it was once given, to any site's requests.
        # SameSite does not separate sibling hosts, and no browser rule covers WebSockets.
        caller = request.get(b"origin")
        if caller and caller not in site.callers and request.get(b"sec-fetch-site") != b"same-origin":
            raise _cross_origin()
        return shown

    async def confirm(self, session: Session) -> Visitor:
        """The same checks for a session already in hand, such as that of an open stream."""
        key = b"opened" + sha256(dump_json(session.to_json())).digest()
        return self._current(self._cache.get(key) or await self._look_up(key, session))

    def confirm_blocking(self, session: Session) -> Visitor:
        """Past the cache, for code that runs off the event loop."""
        return self._current(self._load(session))

    def _current(self, visitor: Visitor) -> Visitor:
        if time.monotonic() >= self._storage.fresh_until:
            raise _stale()
        if time.time() >= visitor.session.expires:
            raise Refusal("expired", "That session has expired. Sign in again.", 401)
        return visitor

    async def _look_up(self, key: bytes, session: Session) -> Visitor:
        if not self._storage.is_fresh:
            raise _stale()
        revision = self._cache.revision
        visitor = await asyncio.to_thread(self._load, session)
        self._cache.add(key, visitor, revision)
        return visitor

    def _load(self, session: Session) -> Visitor:
        with self._storage.database.reading() as connection:
            standing = accounts.standing(connection, session.account).admitted()
            if standing.epoch != session.epoch or markers.is_marked(connection, session.id):
                raise Refusal("signed_out", "That session has ended. Sign in again.", 401)
        return Visitor(session, standing, self._names)


def _stale() -> Refusal:
    return Refusal("database", "The gate cannot check bans just now, so it admits nobody. Try again.", 503)


def _cross_origin() -> Refusal:
    return Refusal("cross_origin", "Another site's page cannot use your session here.", 401)

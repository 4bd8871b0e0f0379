"""From a request's cookie or token to a signed-in visitor."""

import asyncio
import hashlib
import time
from dataclasses import dataclass, field

from lethegate.base.logs import log
from lethegate.errors import Refusal
from lethegate.gate.web import headers
from lethegate.gate.web.sites import Site
from lethegate.identity.sealing import Seal
from lethegate.identity.sessions import Seals, Session
from lethegate.policy.model import Values
from lethegate.store import accounts, clients, markers
from lethegate.store.database import Database

# Bans and sign-outs reach every worker within two of these.
POLL_SECONDS = 0.5
# A worker that has not heard from the database for this long refuses everyone.
STALE_SECONDS = 5.0
# About 2 KiB each. A full cache starts again.
MAX_CACHED = 50_000


@dataclass(eq=False, repr=False)
class Visitor:
    """A session that was in good standing at the current revision of the database."""

    session: Session
    standing: accounts.Standing
    # What has been worked out from those two, kept for the next request.
    principal: Values | None = None
    subjects: dict[str, str] = field(default_factory=dict)
    # By app: until when the identity headers may be sent, the claims in them, and the headers.
    introductions: dict[str, tuple[float, Values, headers.Pairs]] = field(default_factory=dict)


class Visitors:
    def __init__(self, database: Database, seals: Seals) -> None:
        self._database = database
        self._seals = seals
        self._cache: dict[tuple[Seal | None, bytes], Visitor] = {}
        self._refreshing = asyncio.Lock()
        self._revision: bytes | None = None
        self._fresh_until = 0.0
        self.clients: dict[str, clients.Client] = {}

    @property
    def is_fresh(self) -> bool:
        return time.monotonic() < self._fresh_until

    async def refresh(self) -> None:
        async with self._refreshing:
            await self._refresh()

    async def _refresh(self) -> None:
        asked = time.monotonic()
        revision = await asyncio.to_thread(self._database.revision)
        if revision != self._revision:
            self.clients = await asyncio.to_thread(self._load_clients)
            # A new dict, so that a look-up still under way stores its old answer in the old one.
            self._cache, self._revision = {}, revision
        self._fresh_until = asked + STALE_SECONDS

    async def keep_fresh(self) -> None:
        failing = False
        while True:
            await asyncio.sleep(POLL_SECONDS)
            try:
                await self.refresh()
                failing = False
            except Refusal as refusal:
                if not failing:
                    log.error("%s", refusal.message)
                failing = True

    async def identify(self, site: Site, request: dict[bytes, bytes]) -> Visitor:
        """Return the visitor, or raise a refusal whose status is 401 if signing in would help."""
        if b"authorization" in request and (token := headers.bearer(request[b"authorization"])):
            seal = self._seals.bearer
        elif token := headers.cookie(request.get(b"cookie", b""), site.session_cookie):
            seal = self._seals.cookie
            # SameSite does not separate sibling hosts, and no browser rule covers WebSockets.
            caller = request.get(b"origin")
            if caller and caller not in site.callers and request.get(b"sec-fetch-site") != b"same-origin":
                raise Refusal("cross_origin", "Another site's page cannot use your session here.", 401)
        else:
            raise Refusal("sign_in_required", "Sign in first: `lethegate login` with this address does it.", 401)
        key = (seal, hashlib.blake2s(token).digest())
        visitor = self._cache.get(key)
        if visitor is None:
            visitor = await self._look_up(key, Session.from_json(seal.open(token.decode("latin-1"), time.time())))
        if visitor.session.origin not in (site.url, None):
            raise Refusal("wrong_audience", "That token is for another app. Ask for one with this address.", 401)
        return self._current(visitor)

    async def confirm(self, session: Session) -> Visitor:
        """The same checks for a session already in hand, such as that of an open stream."""
        key = (None, session.id + repr(session.to_json()).encode())
        return self._current(self._cache.get(key) or await self._look_up(key, session))

    def look_up(self, session: Session) -> Visitor:
        """Past the cache, for code that runs off the event loop."""
        return self._current(Visitor(session, self._standing(session)))

    def _current(self, visitor: Visitor) -> Visitor:
        if time.monotonic() >= self._fresh_until:
            raise _stale()
        if time.time() >= visitor.session.expires:
            raise Refusal("expired", "That session has expired. Sign in again.", 401)
        return visitor

    async def _look_up(self, key: tuple[Seal | None, bytes], session: Session) -> Visitor:
        if not self.is_fresh:
            raise _stale()
        cache = self._cache
        visitor = Visitor(session, await asyncio.to_thread(self._standing, session))
        if len(cache) >= MAX_CACHED:
            cache.clear()
        cache[key] = visitor
        return visitor

    def _load_clients(self) -> dict[str, clients.Client]:
        with self._database.reading() as connection:
            return clients.load(connection)

    def _standing(self, session: Session) -> accounts.Standing:
        with self._database.reading() as connection:
            standing = accounts.standing(connection, session.account).admitted()
            if standing.epoch != session.epoch or markers.is_marked(connection, session.id):
                raise Refusal("signed_out", "That session has ended. Sign in again.", 401)
        return standing


def _stale() -> Refusal:
    return Refusal("database", "The gate cannot check bans just now, so it admits nobody. Try again.", 503)

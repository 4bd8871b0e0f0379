"""The database as one worker sees it: off the event loop, and watched for changes."""

import asyncio
import contextlib
import time
from collections.abc import Callable
from typing import TypeVar

from sqlalchemy import Connection

from lethegate.base.logs import log
from lethegate.errors import Refusal
from lethegate.gate.sessions.cache import VisitorCache
from lethegate.gate.sessions.clients import Clients
from lethegate.store import clients, revisions
from lethegate.store.database import Database

# Bans and sign-outs reach every worker within two of these.
POLL_SECONDS = 0.5
# A worker that has not heard from the database for this long refuses everyone.
STALE_SECONDS = 5.0

T = TypeVar("T")


class Storage:
    def __init__(self, database: Database, cache: VisitorCache, registered: Clients) -> None:
        self.database = database
        # On the monotonic clock.
        self.fresh_until = 0.0
        self._cache = cache
        self._clients = registered
        self._refreshing = asyncio.Lock()

    @property
    def is_fresh(self) -> bool:
        return time.monotonic() < self.fresh_until

    async def read(self, work: Callable[[Connection], T]) -> T:
        def run() -> T:
            with self.database.reading() as connection:
                return work(connection)

        return await asyncio.to_thread(run)

    async def write(self, work: Callable[[Connection], T], *, scrub: bool = False) -> T:
        """Run one transaction. This worker sees its effect at once."""

        def run() -> T:
            with self.database.writing() as connection:
                result = work(connection)
            if scrub:
                self.database.scrub()
            return result

        result = await asyncio.to_thread(run)
        with contextlib.suppress(Refusal):  # The change is made, and must be reported so.
            await self.refresh()
        return result

    async def refresh(self) -> None:
        async with self._refreshing:
            asked = time.monotonic()
            revision = await asyncio.to_thread(self.database.revision)
            if revision != self._cache.revision:
                if revisions.have_clients_changed(self._cache.revision, revision):
                    self._clients.by_name = await self.read(clients.load)
                self._cache.advance(revision)
            self.fresh_until = asked + STALE_SECONDS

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

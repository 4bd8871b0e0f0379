"""Open connections to one app, and the rules by which one passes from a visitor to the next.

HTTP/1.1 pairs answers with requests by their order alone. If an app sends more than its answer, or leaves a body
unread, the rest would go to whoever has the connection next.
"""

import asyncio
import functools
import ssl
import time
from collections import OrderedDict

from lethegate.base.logs import log
from lethegate.base.origins import Origin, UnixSocket
from lethegate.gate.fronts.upstream.connection import AppConnection
from lethegate.gate.fronts.upstream.failures import AppFailed, Cause, cause_of

CONNECT_SECONDS = 10
# Below the 5 s after which common app servers close an idle connection.
KEEP_ALIVE_SECONDS = 4
# Bytes past an answer's end follow it closely. A connection must stay silent this long before another visitor gets it.
SETTLE_SECONDS = 0.01
# After an app has sent such bytes, no connection changes hands for this long.
DISTRUST_SECONDS = 600
# Enough to settle 25,000 connections a second, and within what app servers keep open.
MAX_IDLE = 256
SWEEP_SECONDS = 0.25


class Pool:
    def __init__(
        self, name: str, address: Origin | UnixSocket, tls: ssl.SSLContext | None, silence_seconds: int
    ) -> None:
        self._name, self._address, self._tls, self._silence_seconds = name, address, tls, silence_seconds
        self._open: set[AppConnection] = set()
        # Idle ones, oldest first: all, those that anyone may have, and by their last visitor.
        self._idle: OrderedDict[AppConnection, None] = OrderedDict()
        self._shared: OrderedDict[AppConnection, None] = OrderedDict()
        self._by_visitor: dict[str, list[AppConnection]] = {}
        self._distrusted_until = 0.0

    def take(self, visitor: str) -> AppConnection | None:
        """`visitor` is a subject. Strangers have an empty one, and each counts as another person."""
        if own := self._by_visitor.get(visitor):
            connection = own[-1]
            connection.is_private |= time.monotonic() - connection.active_at < SETTLE_SECONDS
        elif self._shared:
            connection = next(iter(self._shared))
            if time.monotonic() - connection.active_at < SETTLE_SECONDS:
                return None
        else:
            return None
        self._remove_idle(connection)
        return connection

    async def connect(self) -> AppConnection:
        loop, address = asyncio.get_running_loop(), self._address
        make = functools.partial(AppConnection, self._distrust, self._forget)
        try:
            async with asyncio.timeout(CONNECT_SECONDS):
                if isinstance(address, UnixSocket):
                    _, connection = await loop.create_unix_connection(make, address.path)
                else:
                    _, connection = await loop.create_connection(make, address.host, address.port)
                    if self._tls:
                        await connection.start_tls(self._tls, address.host)
        except OSError as error:
            raise AppFailed(cause_of(error)) from None
        if not connection.is_closed:
            self._open.add(connection)
        return connection

    def put_back(self, connection: AppConnection, visitor: str, *, may_share: bool) -> None:
        now = connection.active_at = time.monotonic()
        connection.is_private |= not may_share or now < self._distrusted_until
        may_share = not connection.is_private
        if connection.is_closed or not connection.is_reusable or not (may_share or visitor):
            connection.close()
            return
        if len(self._idle) >= MAX_IDLE:
            next(iter(self._idle)).close()
        connection.visitor = visitor
        self._idle[connection] = None
        if may_share:
            self._shared[connection] = None
        if visitor:
            self._by_visitor.setdefault(visitor, []).append(connection)

    async def watch(self) -> None:
        """One sweep for all time-outs costs less than a timer for each request."""
        try:
            while True:
                await asyncio.sleep(SWEEP_SECONDS)
                now = time.monotonic()
                for connection in list(self._open):
                    if connection in self._idle and connection.active_at < now - KEEP_ALIVE_SECONDS + SWEEP_SECONDS:
                        connection.close()
                    elif connection.is_silent_since(now - self._silence_seconds):
                        connection.fail(AppFailed(Cause.SILENT))
        finally:
            for connection in list(self._open):
                connection.fail(AppFailed(Cause.CLOSED))

    def _remove_idle(self, connection: AppConnection) -> None:
        del self._idle[connection]
        self._shared.pop(connection, None)
        if own := self._by_visitor.get(connection.visitor):
            own.remove(connection)
            if not own:
                del self._by_visitor[connection.visitor]

    def _forget(self, connection: AppConnection) -> None:
        self._open.discard(connection)
        if connection in self._idle:
            self._remove_idle(connection)

    def _distrust(self) -> None:
        if time.monotonic() >= self._distrusted_until:
            log.error("app %r sent bytes past the end of an answer, so visitors share no connection to it", self._name)
        self._distrusted_until = time.monotonic() + DISTRUST_SECONDS
        self._shared.clear()

"""One web worker's life: it starts, follows reloads, hands the listener over, and stops."""

import asyncio
import gc
import time
from collections.abc import Awaitable

from starlette.types import Receive, Scope, Send

from lethegate.base.logs import log
from lethegate.errors import Refusal
from lethegate.folder.layout import Folder
from lethegate.gate.application import Application
from lethegate.gate.web.metrics import Metrics
from lethegate.gate.web.sending import with_header
from lethegate.serving.asgi import stop_accepting
from lethegate.serving.orders import Orders, Report, Supervision

POLL_SECONDS = 0.2
# A retiring worker is done once no request has been open for this long.
QUIET_SECONDS = 2
_YOUNG_OBJECTS = 20_000


class Worker:
    _application: Application

    def __init__(self, folder: Folder, metrics: Metrics, supervision: Supervision) -> None:
        self._folder = folder
        self._metrics = metrics
        self._supervision = supervision
        # Under earlier settings, and still answering.
        self._replaced: list[Application] = []
        self._is_retiring = False
        self._busy_at = 0.0

    def __call__(self, scope: Scope, receive: Receive, send: Send) -> Awaitable[None]:
        if scope["type"] == "lifespan":
            return self._live(receive, send)
        if self._is_retiring:
            self._busy_at = time.monotonic()
            if scope["type"] == "http" and scope["http_version"] != "2":  # Its next request goes to the successor.
                send = with_header(send, b"connection", b"close")
        return self._application.answer(scope, receive, send)

    async def _live(self, receive: Receive, send: Send) -> None:
        await receive()
        orders = self._supervision.orders.read()
        try:
            self._application = await self._start(orders)
        except Refusal as refusal:
            log.error("%s", refusal.message)
            await send({"type": "lifespan.startup.failed"})
            return
        chores = asyncio.gather(self._follow(orders), self._metrics.keep_publishing())
        # Requests make many short-lived objects, and a collection should not walk all that start-up left.
        gc.freeze()
        gc.set_threshold(_YOUNG_OBJECTS)
        await send({"type": "lifespan.startup.complete"})
        self._supervision.report(Report.APPLIED)
        await receive()
        chores.cancel()
        await asyncio.gather(chores, return_exceptions=True)
        for application in (*self._replaced, self._application):
            await application.stop()
        await send({"type": "lifespan.shutdown.complete"})

    async def _start(self, orders: Orders) -> Application:
        def build() -> Application:
            return Application(
                self._folder, self._folder.config(orders.settings), self._metrics, lambda: self._application
            )

        application = await asyncio.to_thread(build)
        await application.start()
        return application

    async def _follow(self, applied: Orders) -> None:
        is_drained = False
        while True:
            await asyncio.sleep(POLL_SECONDS)
            orders = self._supervision.orders.read()
            if orders.is_retiring and not self._is_retiring:
                self._is_retiring, self._busy_at = True, time.monotonic()
                stop_accepting(self._supervision.listener)
            if orders.serial != applied.serial:
                applied = orders
                self._supervision.report(await self._reload(orders))
            for application in [each for each in self._replaced if not each.open_requests]:
                self._replaced.remove(application)
                await application.stop()
            if self._replaced or self._application.open_requests:
                self._busy_at = time.monotonic()
            elif self._is_retiring and not is_drained and time.monotonic() - self._busy_at > QUIET_SECONDS:
                is_drained = True
                self._supervision.report(Report.DRAINED)

    async def _reload(self, orders: Orders) -> Report:
        try:
            new = await self._start(orders)
            if not new.has_policy:
                await new.stop()
                return Report.REFUSED
        except (Refusal, OSError) as error:
            log.error("%s", error.message if isinstance(error, Refusal) else error.strerror)
            return Report.REFUSED
        old, self._application = self._application, new
        old.stop_following_files()
        self._replaced.append(old)
        return Report.APPLIED

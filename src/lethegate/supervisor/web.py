"""The web processes. Workers take new settings in their stride; a new certificate or listener needs a new process."""

import contextlib
import os
import socket
import time
from collections import Counter
from collections.abc import Hashable
from dataclasses import replace
from pathlib import Path

from lethegate.base import processes
from lethegate.base.logs import log
from lethegate.serving.asgi import DRAIN_SECONDS
from lethegate.serving.orders import OrderFile, Orders, Report

# A replaced process keeps its downloads and WebSockets for this long, and at most this many such processes stay.
RETIREMENT_SECONDS = 3600
MAX_RETIRING = 4


class _WebProcess:
    def __init__(self, folder: Path, orders: Orders, listener: socket.socket, workers: int, basis: Hashable) -> None:
        self.workers, self.basis, self.listener = workers, basis, listener
        self.retired_at = float("inf")
        self._orders, self._file = orders, OrderFile.create(orders)
        self._reports: Counter[bytes] = Counter()
        self._reading, writing = os.pipe()
        os.set_blocking(self._reading, False)
        descriptors = (self._file.descriptor, writing, listener.fileno())
        self.process = processes.spawn("lethegate.gate", str(folder), *map(str, descriptors), descriptors=descriptors)
        os.close(writing)

    def order(self, orders: Orders) -> None:
        self.count(Report.APPLIED)
        del self._reports[Report.APPLIED.value], self._reports[Report.REFUSED.value]
        self._orders = replace(orders, is_retiring=self._orders.is_retiring)
        self._file.write(self._orders)

    def retire(self) -> None:
        self.retired_at, self._orders = time.monotonic(), replace(self._orders, is_retiring=True)
        self._file.write(self._orders)

    def count(self, report: Report) -> int:
        with contextlib.suppress(BlockingIOError):
            self._reports.update(bytes([each]) for each in os.read(self._reading, 4096))
        return self._reports[report.value]

    def close(self) -> None:
        processes.stop([self.process], DRAIN_SECONDS + 2)
        os.close(self._reading)
        os.close(self._file.descriptor)


class WebProcesses:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._serial = 0
        self._serving: _WebProcess | None = None
        self._starting: _WebProcess | None = None
        self._retiring: list[_WebProcess] = []
        self._is_reloading = False

    @property
    def is_ready(self) -> bool:
        """Whether all that was asked for has been done, or has been refused."""
        return self._serving is not None and self._starting is None and not self._is_reloading

    @property
    def has_stopped(self) -> bool:
        return self._starting is None if self._serving is None else self._serving.process.poll() is not None

    def use(self, settings: str, listener: socket.socket, workers: int, basis: Hashable) -> None:
        """`basis` is all that a running process cannot change."""
        self._serial += 1
        orders, self._is_reloading = Orders(self._serial, settings), self._serving is not None
        for each in filter(None, (self._serving, *self._retiring)):
            each.order(orders)
        if self._serving is None or (self._serving.basis, self._serving.listener) != (basis, listener):
            self._starting = _WebProcess(self._folder, orders, listener, workers, basis)

    def tend(self) -> None:
        if new := self._starting:
            if new.count(Report.APPLIED) >= new.workers:
                if self._serving:
                    self._serving.retire()
                    self._retiring.append(self._serving)
                self._serving, self._starting = new, None
            elif new.process.poll() is not None:
                new.close()
                self._starting, self._is_reloading = None, False
                if self._serving:
                    log.error("the new web process did not start, so the old certificate and listener stay")
        elif (
            self._is_reloading
            and (web := self._serving)
            and web.count(Report.APPLIED) + web.count(Report.REFUSED) >= web.workers
        ):
            self._is_reloading = False
            if web.count(Report.REFUSED):
                log.error("a worker keeps its old settings; mend what the lines above name, and reload again")
            else:
                log.info("the settings were reloaded")
        for place, old in enumerate(reversed(self._retiring[:]), 1):
            if old.process.poll() is not None:
                old.close()
                self._retiring.remove(old)
            elif (
                old.count(Report.DRAINED) >= old.workers
                or place > MAX_RETIRING
                or time.monotonic() - old.retired_at > RETIREMENT_SECONDS
            ):
                old.process.terminate()

    def terminate(self) -> None:
        for each in self._all:
            each.process.terminate()

    def close(self) -> None:
        for each in self._all:
            each.close()

    @property
    def _all(self) -> list[_WebProcess]:
        return [each for each in (self._serving, self._starting, *self._retiring) if each]

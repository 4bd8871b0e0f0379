"""The door's parent: it accepts, waits and forks, and never reads from a visitor's socket.

A connection costs no process until it has sent something. When every child is busy, the one that has
gone longest without showing a certificate is cut off. Nothing here depends on an address.
"""

import contextlib
import gc
import mmap
import os
import resource
import selectors
import signal
import socket
import time
from collections import OrderedDict
from typing import NoReturn

from lethegate.base import processes
from lethegate.base.logs import log
from lethegate.door import child
from lethegate.door.context import server_context
from lethegate.door.settings import Settings

# Connections that hold no child yet. Past this, the oldest is dropped.
MAX_WAITING = 4096
# A real client sends its first bytes at once, even over Tor.
WAITING_SECONDS = 15
# How long a child is safe when others wait: time for a handshake over Tor...
STRANGER_SECONDS = 2
# ...and, once it has shown a certificate, for a smart card's signatures.
VOUCHED_SECONDS = 10
# The door's own certificate lasts 13 weeks, and is replaced long before.
CERTIFICATE_SECONDS = 24 * 3600

_TICK_SECONDS = 0.25
_ACCEPTS_A_TURN = 64


class Parent:
    def __init__(self, settings: Settings, listener: socket.socket, registrar: socket.socket, lifeline: int) -> None:
        self._settings = settings
        self._listener = listener
        self._registrar = registrar
        self._lifeline = lifeline
        self._selector = selectors.DefaultSelector()
        self._files = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
        self._room = min(MAX_WAITING, self._files - 32)
        # Descriptor to time of arrival, oldest first.
        self._silent: OrderedDict[int, float] = OrderedDict()
        self._ready: OrderedDict[int, float] = OrderedDict()
        # Process id to slot and time of birth, oldest first.
        self._children: dict[int, tuple[int, float]] = {}
        self._doomed: set[int] = set()
        self._free_slots = list(range(settings.max_children))
        # One shared byte a slot: all that the parent learns from a child.
        self._vouched = mmap.mmap(-1, settings.max_children)
        self._open = True
        self._renew_context()

    def run(self) -> None:
        """Serve until told to stop, then let the connections in hand finish."""
        wakeup, signals = os.pipe()
        os.set_blocking(signals, False)
        signal.set_wakeup_fd(signals, warn_on_full_buffer=False)
        for number in (signal.SIGCHLD, signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda _number, _frame: None)
        self._listener.setblocking(False)
        for descriptor in (self._listener.fileno(), wakeup, self._lifeline):
            self._selector.register(descriptor, selectors.EVENT_READ)
        # A collection in a child would touch, and so copy, every page.
        gc.collect()
        gc.freeze()
        while self._open or self._children or self._ready:
            busy = self._children or self._silent or self._ready
            for key, _ in self._selector.select(_TICK_SECONDS if busy else 60):
                if key.fd == wakeup:
                    if set(os.read(wakeup, 4096)) - {signal.SIGCHLD}:
                        self._close()
                elif key.fd == self._lifeline:
                    self._close()
                elif key.fd in self._silent:
                    self._selector.unregister(key.fd)
                    self._ready[key.fd] = self._silent.pop(key.fd)
            self._reap()
            if self._open:
                self._accept()
            self._expire()
            self._dispatch()

    def _renew_context(self) -> None:
        self._context = server_context(self._settings, self._settings.trusted)
        self._renewed = time.time()

    def _close(self) -> None:
        if self._open:
            self._open = False
            self._selector.unregister(self._listener.fileno())
            self._selector.unregister(self._lifeline)
            self._listener.close()

    def _accept(self) -> None:
        for _ in range(_ACCEPTS_A_TURN):
            try:
                descriptor = self._listener.accept()[0].detach()
            except OSError:
                return
            if len(self._silent) + len(self._ready) >= self._room:
                self._drop_oldest(max(self._silent, self._ready, key=len))
            self._silent[descriptor] = time.monotonic()
            self._selector.register(descriptor, selectors.EVENT_READ)

    def _drop_oldest(self, queue: OrderedDict[int, float]) -> None:
        descriptor, _ = queue.popitem(last=False)
        if queue is self._silent:
            self._selector.unregister(descriptor)
        os.close(descriptor)

    def _expire(self) -> None:
        for queue in (self._silent, self._ready):
            while queue and next(iter(queue.values())) < time.monotonic() - WAITING_SECONDS:
                self._drop_oldest(queue)
        if abs(time.time() - self._renewed) > CERTIFICATE_SECONDS:
            self._renew_context()

    def _reap(self) -> None:
        while self._children and (pid := os.waitpid(-1, os.WNOHANG)[0]):
            self._free_slots.append(self._children.pop(pid)[0])
            self._doomed.discard(pid)

    def _dispatch(self) -> None:
        while self._ready and self._free_slots:
            # Newest first: under a flood, those who came before it have given up already.
            self._fork(self._ready.popitem()[0])
        if (needed := len(self._ready) - len(self._doomed)) > 0:
            now = time.monotonic()
            overdue = sorted(
                (self._vouched[slot], born, pid)
                for pid, (slot, born) in self._children.items()
                if pid not in self._doomed and now - born > (STRANGER_SECONDS, VOUCHED_SECONDS)[self._vouched[slot]]
            )
            for _, _, pid in overdue[:needed]:
                os.kill(pid, signal.SIGKILL)
                self._doomed.add(pid)

    def _fork(self, descriptor: int) -> None:
        slot = self._free_slots[-1]
        self._vouched[slot] = 0
        try:
            pid = os.fork()
        except OSError:
            log.error("the door cannot fork; lower door.max_children or raise the process limit")
        else:
            if pid == 0:
                self._be_child(descriptor, slot)
            self._children[pid] = (self._free_slots.pop(), time.monotonic())
        os.close(descriptor)

    def _be_child(self, descriptor: int, slot: int) -> NoReturn:
        try:
            gc.disable()
            signal.set_wakeup_fd(-1)
            signal.alarm(self._settings.deadline_seconds)  # Its default action ends the process.
            processes.forbid_dumps()
            low, high = sorted((descriptor, self._registrar.fileno()))
            for first, end in ((3, low), (low + 1, high), (high + 1, self._files)):
                os.closerange(first, end)
            self._serve(descriptor, slot)
        except BaseException as error:
            with contextlib.suppress(BaseException):
                log.error("a door child failed", exc_info=error)
        finally:
            os._exit(0)

    def _serve(self, descriptor: int, slot: int) -> None:
        child.serve(descriptor, self._context, self._settings, self._registrar, lambda: self._vouch(slot))

    def _vouch(self, slot: int) -> None:
        self._vouched[slot] = 1

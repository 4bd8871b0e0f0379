"""The verifier's parent. It forks for each socket that its worker hands it, and never reads from one."""

import contextlib
import gc
import os
import select
import signal
import socket
import sys
import time
from datetime import UTC, datetime

from lethegate.base import logs, processes
from lethegate.mdoc.doctypes import NAMESPACES
from lethegate.mdoc.longfellow import Longfellow
from lethegate.mdoc.pretend import PretendIssuer
from lethegate.mdoc.requests import Exchange, Way
from lethegate.mdoc.responses import Verifier
from lethegate.mdoc.trust import Root, Trust
from lethegate.verifier import child, messages

_POLL_SECONDS = 0.05


def rehearse() -> None:
    """A child can open no file, so whatever libraries load on first use is loaded here."""
    now = datetime.now(UTC)
    issuer, exchange = PretendIssuer.create(now), Exchange("https://rehearsal.invalid", "", bytes(16), 1)
    document = issuer.issue({"age_over_18": True}, now)
    verifier = Verifier(Trust([Root(issuer.root, frozenset(NAMESPACES))]), Longfellow({}))
    for way in Way:
        if child.judge(messages.Job(exchange, way, 18, document.answer(exchange, way), False), verifier):
            raise RuntimeError("the rehearsal was refused")


def fork(descriptor: int, worker: socket.socket, verifier: Verifier) -> int:
    if pid := os.fork():
        return pid
    try:
        worker.close()
        peer = socket.socket(fileno=descriptor)
        child.confine()
        child.serve(peer, verifier)
    finally:
        os._exit(0)


def run(worker: socket.socket, verifier: Verifier) -> None:
    """Until the worker closes its socket. The worker's queues bound the number of children."""
    deadlines: dict[int, float] = {}
    try:
        while True:
            if select.select([worker], [], [], _POLL_SECONDS if deadlines else None)[0]:
                if not (descriptors := socket.recv_fds(worker, 1, 1)[1]):
                    return
                with contextlib.suppress(OSError):  # The worker sees its socket close, and refuses.
                    deadlines[fork(descriptors[0], worker, verifier)] = time.monotonic() + messages.DEADLINE_SECONDS
                os.close(descriptors[0])
            for pid, deadline in list(deadlines.items()):
                if os.waitpid(pid, os.WNOHANG)[0]:
                    del deadlines[pid]
                elif time.monotonic() > deadline:
                    os.kill(pid, signal.SIGKILL)
    finally:
        for pid in deadlines:
            os.kill(pid, signal.SIGKILL)


def main() -> None:
    logs.install()
    for each in (signal.SIGHUP, signal.SIGINT):  # They are the supervisor's to act on.
        signal.signal(each, signal.SIG_IGN)
    processes.set_limits()
    worker = socket.socket(fileno=int(sys.argv[1]))
    setup = messages.receive(worker, messages.Setup)
    verifier = Verifier(
        Trust(setup.roots, setup.revocation_lists), Longfellow(setup.circuits), setup.requires_zero_knowledge
    )
    rehearse()
    gc.freeze()
    worker.sendall(b"!")
    run(worker, verifier)


if __name__ == "__main__":
    main()

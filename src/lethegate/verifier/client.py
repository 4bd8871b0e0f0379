"""A web worker's end: it starts the verifier's parent, again if that dies, and hands it jobs. Every call blocks."""

import contextlib
import socket
import subprocess
import threading

from lethegate.base import processes
from lethegate.base.logs import log
from lethegate.errors import Refusal
from lethegate.verifier import messages

START_SECONDS = 60


class VerifierClient:
    def __init__(self, setup: messages.Setup) -> None:
        self._setup = setup
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        self._control: socket.socket | None = None

    def start(self) -> None:
        """With no issuer, there is no process."""
        if self._setup.roots:
            with self._lock:
                self._running()

    def stop(self) -> None:
        with self._lock:
            self._stop()

    def verify(self, job: messages.Job) -> None:
        reply = b""
        ours, theirs = socket.socketpair()
        with ours, contextlib.suppress(OSError):
            with theirs, self._lock:
                socket.send_fds(self._running(), [b"!"], [theirs.fileno()])
            ours.settimeout(messages.DEADLINE_SECONDS + 1)
            messages.send(ours, job)
            reply = ours.recv(messages.MAX_VERDICT_BYTES)
        if not reply:
            log.warning("a verifier stopped before its verdict")
        messages.require_proved(reply)

    def _running(self) -> socket.socket:
        if self._control and self._process and self._process.poll() is None:
            return self._control
        self._stop()
        self._control, theirs = socket.socketpair()
        with theirs:
            self._process = processes.spawn("lethegate.verifier", str(theirs.fileno()), descriptors=[theirs.fileno()])
        self._control.settimeout(START_SECONDS)
        with contextlib.suppress(OSError):
            messages.send(self._control, self._setup)
            if self._control.recv(1):
                return self._control
        self._stop()
        raise Refusal("verifier_stopped", "The verifier of phones' wallets did not start. See the gate's log.", 503)

    def _stop(self) -> None:
        if self._control and self._process:
            self._control.close()
            with contextlib.suppress(subprocess.TimeoutExpired):  # It ends its children first.
                self._process.wait(1)
            processes.stop([self._process], 1)
        self._control = self._process = None

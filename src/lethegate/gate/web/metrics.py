"""Prometheus metrics: totals for each app, too coarse to show one visit. The door has none."""

import asyncio
import collections
import contextlib
import fcntl
import hmac
import json
import os
import tempfile
import time

from lethegate.base import files
from lethegate.errors import Refusal, no_such_page
from lethegate.folder.layout import METRICS_TOKEN, Folder
from lethegate.gate.web.authorization import bearer

# Totals move only at multiples of this, and only in steps of that, however often they are scraped.
PERIOD_SECONDS = 300
STEP = 10
MIN_TOKEN_CHARS = 16


class Metrics:
    """Made before the workers fork. Each counts for itself, and adds that to one nameless file."""

    def __init__(self, folder: Folder) -> None:
        self.requests: dict[str, int] = collections.defaultdict(int)
        self.admitted: dict[str, int] = collections.defaultdict(int)
        self.faults: dict[str, int] = collections.defaultdict(int)
        self._token = read_token(folder)
        self._totals = tempfile.TemporaryFile() if self._token else None  # noqa: SIM115

    async def keep_publishing(self) -> None:
        while self._totals:
            await asyncio.sleep(PERIOD_SECONDS - time.time() % PERIOD_SECONDS)
            with contextlib.suppress(OSError):
                self._exchange(add=True)

    def render(self, authorization: bytes, apps: list[str], gauges: dict[str, tuple[str, float]]) -> str:
        if not self._token:
            raise no_such_page()
        if not hmac.compare_digest(bearer(authorization) or b"", self._token):
            raise Refusal("bad_token", f"Send what {METRICS_TOKEN} holds as a bearer token.", 401)
        totals, lines = self._exchange(add=False), []
        for name, meaning, labels in (
            ("requests", "Requests for an app.", apps),
            ("admitted", "Requests that were let through.", apps),
            ("faults", "Errors of the gate, its database or an unreachable app.", [""]),
        ):
            lines += [f"# HELP lethegate_{name}_total {meaning}", f"# TYPE lethegate_{name}_total counter"]
            for app in labels:
                label = f'{{app="{app}"}}' if app else ""
                lines.append(f"lethegate_{name}_total{label} {totals[f'{name} {app}'] // STEP * STEP}")
        for name, (meaning, value) in gauges.items():
            lines += [f"# HELP lethegate_{name} {meaning}", f"# TYPE lethegate_{name} gauge"]
            lines.append(f"lethegate_{name} {value:.0f}")
        return "\n".join(lines) + "\n"

    def _exchange(self, *, add: bool) -> collections.Counter[str]:
        descriptor = self._totals.fileno() if self._totals else -1
        fcntl.lockf(descriptor, fcntl.LOCK_EX)
        try:
            totals = collections.Counter[str](json.loads(os.pread(descriptor, 1 << 20, 0) or b"{}"))
            if add:
                own = {"requests": self.requests, "admitted": self.admitted, "faults": self.faults}
                for name, counts in own.items():
                    totals.update({f"{name} {app}": count for app, count in counts.items()})
                    counts.clear()
                os.pwrite(descriptor, json.dumps(totals).encode(), 0)
            return totals
        finally:
            fcntl.lockf(descriptor, fcntl.LOCK_UN)


def read_token(folder: Folder) -> bytes | None:
    path = folder.secret(METRICS_TOKEN)
    if not path.exists():
        return None
    token = files.read_secret(path)
    if len(token) < MIN_TOKEN_CHARS or not (token.isascii() and token.isprintable()):
        raise Refusal("weak_token", f"{path} needs one line of {MIN_TOKEN_CHARS} or more random ASCII characters.")
    return token.encode()

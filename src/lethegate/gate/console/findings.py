"""What `lethegate doctor` finds. It runs as a command, since it stands above the gate and may wait for files."""

import json
import subprocess
import sys
from pathlib import Path

from lethegate.gate.console.entry import Outcome, Screen
from lethegate.serving.asgi import Queue

MAX_WAITING = 4
DOCTOR_SECONDS = 60


class FindingDesk:
    def __init__(self, folder: Path) -> None:
        self.screen = Screen("findings.html", self._describe)
        self._command = [sys.executable, "-P", "-m", "lethegate", "doctor", "--json", "--", str(folder)]
        self._queue = Queue(MAX_WAITING)

    async def _describe(self) -> Outcome:
        return {"findings": await self._queue.run(self._examine)}

    def _examine(self) -> object:
        try:
            found = json.loads(
                subprocess.run(
                    self._command, stdin=subprocess.DEVNULL, capture_output=True, timeout=DOCTOR_SECONDS
                ).stdout
            )
        except (subprocess.TimeoutExpired, OSError, ValueError):
            found = {"message": "The check did not finish. Run `lethegate doctor` on the gate's machine."}
        return (
            found if isinstance(found, list) else [{"check": "settings", "level": "fail", "message": found["message"]}]
        )

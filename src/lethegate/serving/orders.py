"""What the supervisor tells one web process's workers, and what they report back.

Orders lie in a nameless file, so a worker that is started again finds the settings in force, not a half-edited file.
"""

import contextlib
import enum
import fcntl
import json
import os
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass

from lethegate.base.files import memory_folder


@dataclass(frozen=True)
class Orders:
    # Rises with each reload, also if the text is the same: files that it names may have changed.
    serial: int
    settings: str
    # Another process has taken over the listener.
    is_retiring: bool = False


class Report(enum.Enum):
    APPLIED = b"+"
    REFUSED = b"-"
    DRAINED = b"."


class OrderFile:
    def __init__(self, descriptor: int) -> None:
        self.descriptor = descriptor

    @classmethod
    def create(cls, orders: Orders) -> "OrderFile":
        with tempfile.TemporaryFile(dir=memory_folder()) as file:
            made = cls(os.dup(file.fileno()))
        made.write(orders)
        return made

    def write(self, orders: Orders) -> None:
        data = json.dumps(vars(orders)).encode()
        with self._locked():
            os.pwrite(self.descriptor, data, 0)
            os.ftruncate(self.descriptor, len(data))

    def read(self) -> Orders:
        with self._locked():
            return Orders(**json.loads(os.pread(self.descriptor, os.fstat(self.descriptor).st_size, 0)))

    @contextlib.contextmanager
    def _locked(self) -> Iterator[None]:
        fcntl.lockf(self.descriptor, fcntl.LOCK_EX)
        try:
            yield
        finally:
            fcntl.lockf(self.descriptor, fcntl.LOCK_UN)


@dataclass(frozen=True)
class Supervision:
    """A worker's ends of both channels, and the listener that it shares with its successors."""

    orders: OrderFile
    reports: int
    listener: int

    def report(self, what: Report) -> None:
        with contextlib.suppress(OSError):  # The supervisor has gone, and so will this process.
            os.write(self.reports, what.value)

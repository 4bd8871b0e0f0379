"""When the order of writing is erased."""

import contextlib
import math
import threading
from collections.abc import Iterator

from lethegate.base.logs import log
from lethegate.errors import Refusal
from lethegate.store.database import Database

# An erasure writes the whole file twice, while other writers wait. So each started step of size adds one of time,
# which keeps the load on the disk the same for every gate. The first step holds about 1,000 accounts with passkeys.
STEP_BYTES = 2 * 1024 * 1024
STEP_SECONDS = 60
MAX_STEPS = 24 * 60


def erase(database: Database) -> float:
    """Return the seconds until the next erasure is due. A failure undoes no write, so it is only reported."""
    try:
        size = database.erase_order()
    except Refusal as refusal:
        log.error("The database still shows the order of its last changes. %s", refusal.message)
        size = 0
    return STEP_SECONDS * min(max(math.ceil(size / STEP_BYTES), 1), MAX_STEPS)


@contextlib.contextmanager
def regularly(database: Database) -> Iterator[None]:
    """Erase now, and then in the background.

    It happens whether or not anything was written: the file's header counts erasures, and must not count visits.
    """
    ended = threading.Event()

    def repeat(seconds: float) -> None:
        while not ended.wait(seconds):
            seconds = erase(database)

    thread = threading.Thread(target=repeat, args=[erase(database)])
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()

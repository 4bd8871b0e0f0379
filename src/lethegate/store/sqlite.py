"""The default store: one file."""

import contextlib
import sqlite3
import time
from collections.abc import Iterator
from pathlib import Path

from sqlalchemy import Connection, QueuePool, create_engine

from lethegate.errors import Refusal
from lethegate.store.database import BUSY_SECONDS, DISK_FULL, Database, upgrade

# A checkpoint keeps writers out while it waits for readers, so it waits only this long, then lets them in as long.
_TURN_MILLISECONDS = 50


class Sqlite(Database):
    _BEGIN = "BEGIN IMMEDIATE"
    _DRIVER_ERROR = sqlite3.Error

    def __init__(self, path: Path) -> None:
        self._path = path
        super().__init__(
            create_engine(
                "sqlite://", creator=self._connect, poolclass=QueuePool, max_overflow=32, hide_parameters=True
            )
        )

    @classmethod
    def create(cls, path: Path) -> "Sqlite":
        path.touch(0o600)
        database = cls(path)
        with database.writing() as connection:
            upgrade(connection)
        return database

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[Connection]:
        with super()._transaction() as connection:
            before = _driver(connection).total_changes
            yield connection
            changed = _driver(connection).total_changes != before
        if changed:
            self.left_order = True

    def scrub(self) -> None:
        # The caller's change is made, and must be reported so. The next erasure empties the log, or says why not.
        with self.reading() as connection:
            _empty_log(_driver(connection))

    def erase_order(self) -> int:
        """Cells lie in a page, and pages in the file, in the order of writing. VACUUM lays both out by key.

        It is one transaction, so other processes and a crash see the file as before or as after.
        """
        with self.reading() as connection:
            live = _driver(connection)
            # First too: while a reader holds the log, each attempt would add a copy of the database to it.
            if emptied := _empty_log(live):
                try:
                    live.execute("VACUUM")
                finally:
                    emptied = _empty_log(live)
            if not emptied:
                raise Refusal("database", "Another program keeps the gate's database busy. Close it.", 503)
            self.left_order = False
            return int(
                live.execute("SELECT page_count * page_size FROM pragma_page_count, pragma_page_size").fetchone()[0]
            )

    def snapshot(self) -> bytes:
        with self.reading() as connection, contextlib.closing(sqlite3.connect(":memory:")) as copy:
            _driver(connection).backup(copy)
            return image_of(copy)

    def _explain(self, error: BaseException) -> str:
        cause = getattr(error, "sqlite_errorname", type(error).__name__)
        advice = "The operator should check its file, its owner and the free space on its disk."
        # With no room even for its index, SQLite reports an I/O error.
        if cause in ("SQLITE_FULL", "SQLITE_IOERR_SHMSIZE"):
            return DISK_FULL
        return f"The gate's database cannot be used ({cause}). {advice}"

    def _connect(self) -> sqlite3.Connection:
        # mode=rw: a missing file must fail, because an empty database would forget every ban.
        uri = f"{self._path.absolute().as_uri()}?mode=rw"
        connection = sqlite3.connect(uri, BUSY_SECONDS, uri=True, isolation_level=None, check_same_thread=False)
        for pragma in ("journal_mode = WAL", "synchronous = FULL", "secure_delete = ON", "temp_store = MEMORY"):
            connection.execute(f"PRAGMA {pragma}")
        return connection


def _driver(connection: Connection) -> sqlite3.Connection:
    driver = connection.connection.driver_connection
    if not isinstance(driver, sqlite3.Connection):
        raise TypeError("not an SQLite connection")
    return driver


def _empty_log(live: sqlite3.Connection) -> bool:
    """Whether the write-ahead log could be emptied. A reader or another checkpoint prevents it, with no error."""
    deadline = time.monotonic() + BUSY_SECONDS
    live.execute(f"PRAGMA busy_timeout = {_TURN_MILLISECONDS}")
    try:
        while (busy := live.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0]) and time.monotonic() < deadline:
            time.sleep(_TURN_MILLISECONDS / 1000)
        return not busy
    finally:
        live.execute(f"PRAGMA busy_timeout = {BUSY_SECONDS * 1000}")


def image_of(copy: sqlite3.Connection) -> bytes:
    copy.executescript("PRAGMA temp_store = MEMORY; DELETE FROM invites; DELETE FROM mailboxes; VACUUM;")
    return copy.serialize()

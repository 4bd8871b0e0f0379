"""The store that several nodes share."""

import contextlib
import sqlite3
from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict
from sqlalchemy import StaticPool, create_engine

from lethegate.errors import Refusal
from lethegate.store.database import BUSY_SECONDS, DISK_FULL, Database, copy_rows
from lethegate.store.sqlite import image_of

_WRITE_LOCK = int.from_bytes(b"lethe")
_DEFAULTS = {"connect_timeout": 3, "tcp_user_timeout": 5000, "keepalives_idle": 5, "keepalives_interval": 1}
# A node that freezes while it holds the write lock loses it. A commit is on disk before it is acknowledged.
_SESSION = f"""
SET lock_timeout = '{BUSY_SECONDS}s';
SET idle_in_transaction_session_timeout = '{2 * BUSY_SECONDS}s';
SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'
"""


class Postgres(Database):
    # Read committed, so that each statement sees what the last holder of the lock wrote.
    _BEGIN = f"BEGIN ISOLATION LEVEL READ COMMITTED; SELECT pg_advisory_xact_lock({_WRITE_LOCK})"
    _DRIVER_ERROR = psycopg.Error

    def __init__(self, url: str, what: str) -> None:
        try:
            given = conninfo_to_dict(url.strip())
        except (psycopg.Error, UnicodeError):
            given = {}
        if not given.get("dbname"):
            raise Refusal("bad_database_url", f"Write {what} like postgresql://user:password@host/name.")
        # Never a standby, which could lag behind a ban.
        self._parameters: dict[str, Any] = _DEFAULTS | given | {"target_session_attrs": "read-write"}
        super().__init__(
            create_engine(
                "postgresql+psycopg://",
                creator=self._connect,
                isolation_level="AUTOCOMMIT",
                pool_pre_ping=True,
                pool_timeout=BUSY_SECONDS,
                max_overflow=5,
                hide_parameters=True,
                use_native_hstore=False,
            )
        )

    def scrub(self) -> None:
        """PostgreSQL offers no way. The threat model says what its log and dead rows keep."""

    def erase_order(self) -> int:
        """Nor for this: every row carries the number of its transaction."""
        return 0

    def snapshot(self) -> bytes:
        with self.reading() as source, contextlib.closing(sqlite3.connect(":memory:")) as copy:
            source.exec_driver_sql("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")
            with create_engine("sqlite://", creator=lambda: copy, poolclass=StaticPool).begin() as target:
                copy_rows(source, target)
            return image_of(copy)

    def _explain(self, error: BaseException) -> str:
        if isinstance(error, psycopg.errors.DiskFull):
            return DISK_FULL
        advice = "The operator should check that PostgreSQL runs and has space, and the address, user and password."
        return f"The gate's database cannot be used ({type(error).__name__}). {advice}"

    def _connect(self) -> psycopg.Connection[Any]:
        connection = psycopg.connect(autocommit=True, **self._parameters)
        connection.execute(_SESSION)
        return connection

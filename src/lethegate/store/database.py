"""Transactions and migrations, whichever engine is underneath."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from pathlib import Path

from sqlalchemy import Connection, Engine, delete, extract, func, insert, inspect, select
from sqlalchemy.exc import SQLAlchemyError

from lethegate.errors import Refusal
from lethegate.store import keyrings, revisions
from lethegate.store.schema import metadata, revision

# Writes take milliseconds; this covers a backup or a checkpoint in another process.
BUSY_SECONDS = 5
DISK_FULL = (
    "No space left on device: the disk of the gate's database is full, and nothing was changed. "
    "The operator must free some space."
)

_ROWS_AT_ONCE = 5000
_MIGRATIONS = Path(__file__).with_name("migrations")
# Each file's name begins with its revision.
_LATEST = max(path.name.partition("_")[0] for path in _MIGRATIONS.glob("versions/[0-9]*.py"))


class Database(ABC):
    # Begins a transaction that excludes every other writer, on every node.
    _BEGIN: str
    _DRIVER_ERROR: type[Exception]

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        # Whether rows were written through this object since it last erased their order.
        self.left_order = False
        # Gives the keyring of whoever uses this object. Every write, and `revision`, is refused if that is old.
        self.keyring: Callable[[], keyrings.Fingerprint] | None = None

    @abstractmethod
    def scrub(self) -> None:
        """Remove what the engine still holds of deleted rows, as far as it allows."""

    @abstractmethod
    def erase_order(self) -> int:
        """Make the file's layout depend on its rows alone, if the engine allows. Return the bytes rewritten."""

    @abstractmethod
    def snapshot(self) -> bytes:
        """A consistent SQLite image, without invites: a restore must not bring spent ones back."""

    @abstractmethod
    def _explain(self, error: BaseException) -> str:
        """From the error's code alone: its text may quote data or a password."""

    def migrate(self) -> None:
        with self._transaction() as connection:
            if not inspect(connection).has_table("alembic_version"):
                # Starting afresh would forget every ban.
                raise Refusal("empty_database", "The gate's database is empty. Name the right one, or restore it.")
            if connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar() != _LATEST:
                upgrade(connection)
            if self.keyring:
                keyrings.adopt(connection, self.keyring())

    @contextlib.contextmanager
    def reading(self) -> Iterator[Connection]:
        try:
            with self._engine.connect() as connection:
                yield connection
        except (SQLAlchemyError, self._DRIVER_ERROR) as error:
            raise Refusal("database", self._explain(getattr(error, "orig", error)), 503) from None

    @contextlib.contextmanager
    def writing(self) -> Iterator[Connection]:
        """One transaction, which holds the write lock from its first read."""
        with self._transaction() as connection:
            if self.keyring:
                keyrings.adopt(connection, self.keyring())
            yield connection

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[Connection]:
        with self.reading() as connection:
            connection.exec_driver_sql(self._BEGIN)
            yield connection
            connection.commit()

    def require_current_keyring(self) -> None:
        if self.keyring:
            with self.reading() as connection:
                keyrings.require_current(connection, self.keyring())

    def revision(self) -> bytes:
        self.require_current_keyring()
        with self.reading() as connection:
            return revisions.read(connection)

    def clock(self) -> float:
        with self.reading() as connection:
            return float(connection.execute(select(extract("epoch", func.now()))).scalar_one())

    def close(self) -> None:
        self._engine.dispose()


def upgrade(connection: Connection) -> None:
    from alembic import command, config, util  # Slow to import, and seldom needed.

    settings = config.Config()
    settings.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
    settings.attributes["connection"] = connection
    try:
        command.upgrade(settings, "head")
    except util.CommandError:
        raise Refusal("newer_format", "The database is from a newer Lethegate. Upgrade this one.") from None


def copy_rows(source: Connection, target: Connection) -> None:
    """Fill an empty database. Rows go in the order of their keys, which says nothing of their age."""
    if inspect(target).get_table_names():
        raise Refusal("database_in_use", "That database has tables already. Make an empty one for the gate.")
    upgrade(target)
    target.execute(delete(revision))
    for table in metadata.sorted_tables:
        (key,) = table.primary_key
        page = first = select(table).order_by(key).limit(_ROWS_AT_ONCE)
        while rows := [dict(row) for row in source.execute(page).mappings()]:
            target.execute(insert(table), rows)
            page = first.where(key > rows[-1][key.name])

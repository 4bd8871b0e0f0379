"""Random, expiring markers of things that may happen only once."""

import math

from sqlalchemy import Connection, bindparam, delete, insert, select

from lethegate.store.database import Database
from lethegate.store.schema import invites, mailboxes, markers

HOUR = 3600
DAY = 24 * HOUR

_BY_ID = select(markers.c.id).where(markers.c.id == bindparam("id"))


def round_up(moment: float, step: int) -> int:
    return math.ceil(moment / step) * step


def is_marked(connection: Connection, marker: bytes) -> bool:
    return connection.execute(_BY_ID, {"id": marker}).first() is not None


def mark(connection: Connection, marker: bytes, expires: float, already: Exception | None = None) -> None:
    """Set a marker, or raise `already` if it is set. Its expiry is rounded, so it dates nothing."""
    if not is_marked(connection, marker):
        connection.execute(insert(markers).values(id=marker, expires=round_up(expires, HOUR)))
    elif already:
        raise already


def sweep(database: Database, now: float) -> None:
    """Erase what has expired. The margin covers a token that was opened just before it expired."""
    with database.writing() as connection:
        for table in (markers, invites, mailboxes):
            connection.execute(delete(table).where(table.c.expires < now - 60))
    database.scrub()

"""Sealed messages that wait, for minutes, for another device. Any node can hand one out."""

from sqlalchemy import Connection, delete, insert, select

from lethegate.store.markers import HOUR, round_up
from lethegate.store.schema import mailboxes


def find(connection: Connection, lookup: bytes) -> str | None:
    sealed: str | None = connection.execute(select(mailboxes.c.sealed).where(mailboxes.c.lookup == lookup)).scalar()
    return sealed


def put(connection: Connection, lookup: bytes, sealed: str, expires: float) -> None:
    """The exact expiry belongs in the sealed message."""
    remove(connection, lookup)
    connection.execute(insert(mailboxes).values(lookup=lookup, sealed=sealed, expires=round_up(expires, HOUR)))


def remove(connection: Connection, lookup: bytes) -> None:
    connection.execute(delete(mailboxes).where(mailboxes.c.lookup == lookup))

"""Hashes of unspent invites. Spending one erases it."""

from typing import Any

from sqlalchemy import Connection, delete, insert, select

from lethegate.errors import Refusal
from lethegate.store.database import Database
from lethegate.store.markers import DAY, round_up
from lethegate.store.schema import invites


def add(database: Database, digests: list[bytes], expires: float, attributes: dict[str, Any]) -> None:
    shared = {"expires": round_up(expires, DAY), "attributes": attributes}
    with database.writing() as connection:
        connection.execute(insert(invites), [{"digest": each, **shared} for each in digests])


def require(connection: Connection, digest: bytes, now: float) -> dict[str, Any]:
    """Return the attributes that an unspent invite carries."""
    query = select(invites.c.attributes).where(invites.c.digest == digest, invites.c.expires > now)
    attributes: dict[str, Any] | None = connection.execute(query).scalar()
    if attributes is None:
        raise Refusal("invite_spent", "That invite is spent, expired or unknown. Ask for a new one.", 403)
    return attributes


def spend(connection: Connection, digest: bytes, now: float) -> dict[str, Any]:
    """The caller scrubs the database after its commit."""
    attributes = require(connection, digest, now)
    connection.execute(delete(invites).where(invites.c.digest == digest))
    return attributes


def revoke(connection: Connection, digest: bytes) -> None:
    if not connection.execute(delete(invites).where(invites.c.digest == digest)).rowcount:
        raise Refusal("invite_spent", "That invite is spent, revoked or unknown already. Nothing was changed.", 404)


def revoke_all(connection: Connection) -> int:
    return connection.execute(delete(invites)).rowcount

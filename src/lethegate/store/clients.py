"""Apps that authenticate to the gate. Only a hash of each secret is stored."""

import hashlib
import secrets
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import Connection, delete, insert, select

from lethegate.base import labels
from lethegate.errors import Refusal
from lethegate.store.revisions import announce_clients
from lethegate.store.schema import clients


@dataclass(frozen=True)
class Client:
    # Shared with the app of that name in the configuration, if there is one, and so are its subjects.
    name: str
    secret_digest: bytes = field(repr=False)
    settings: dict[str, Any]


def digest(secret: bytes) -> bytes:
    return hashlib.sha256(labels.CLIENT_SECRET + secret).digest()


def load(connection: Connection) -> dict[str, Client]:
    return {row.name: Client(*row) for row in connection.execute(select(clients).order_by(clients.c.name))}


def add(connection: Connection, name: str, settings: dict[str, Any], *, replace: bool) -> str:
    """Return the new secret, which cannot be shown again."""
    if connection.execute(delete(clients).where(clients.c.name == name)).rowcount and not replace:
        raise Refusal(
            "client_exists",
            f"There is a client {name!r}. For new settings and secret, replace it (--replace).",
        )
    secret = f"lgs_{secrets.token_urlsafe(32)}"
    connection.execute(insert(clients).values(name=name, secret_digest=digest(secret.encode()), settings=settings))
    announce_clients(connection)
    return secret


def remove(connection: Connection, name: str) -> None:
    if not connection.execute(delete(clients).where(clients.c.name == name)).rowcount:
        raise Refusal("unknown_client", "There is no such client. See `lethegate client list`.")
    announce_clients(connection)

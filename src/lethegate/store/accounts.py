"""An account's standing: its epoch, its ban and its attributes."""

from dataclasses import dataclass, field, replace
from typing import Any

from sqlalchemy import Connection, bindparam, delete, insert, select

from lethegate.errors import Refusal
from lethegate.store.revisions import announce
from lethegate.store.schema import accounts

_BY_ID = select(accounts).where(accounts.c.id == bindparam("id"))


@dataclass(frozen=True)
class Standing:
    """The defaults describe every account that has no row."""

    epoch: int = 0
    banned: bool = False
    attributes: dict[str, Any] = field(default_factory=dict, repr=False)
    deleted: bool = False

    def admitted(self) -> "Standing":
        if self.deleted:
            raise Refusal("account_deleted", "This account was deleted. Begin a new one, with a new key.", 401)
        if self.banned:
            raise Refusal("banned", "This account is banned. Only the operator can lift that.", 403)
        return self


def standing(connection: Connection, account: bytes) -> Standing:
    row = connection.execute(_BY_ID, {"id": account}).first()
    return Standing(row.epoch, row.banned, row.attributes, row.deleted) if row else Standing()


def end_sessions(connection: Connection, account: bytes) -> None:
    current = standing(connection, account)
    _save(connection, account, replace(current, epoch=current.epoch + 1))


def set_banned(connection: Connection, account: bytes, banned: bool) -> None:
    """A ban raises the epoch, so lifting it brings no old session back."""
    current = standing(connection, account)
    if current.banned != banned:
        _save(connection, account, replace(current, epoch=current.epoch + banned, banned=banned))


def change_attributes(connection: Connection, account: bytes, changes: dict[str, Any]) -> dict[str, Any]:
    """Set attributes, or with None remove them, and return all that the account has."""
    current = standing(connection, account)
    attributes = {name: value for name, value in sorted((current.attributes | changes).items()) if value is not None}
    if attributes != current.attributes:
        _save(connection, account, replace(current, attributes=attributes))
    return attributes


def erase(connection: Connection, account: bytes) -> None:
    """A bare row stays: without it, the account's first key would derive the same id and bring it back."""
    _save(connection, account, Standing(deleted=True))


def _save(connection: Connection, account: bytes, new: Standing) -> None:
    connection.execute(delete(accounts).where(accounts.c.id == account))
    if new != Standing():
        connection.execute(insert(accounts).values(id=account, **vars(new)))
    announce(connection, account)

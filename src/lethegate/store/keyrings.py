"""Which keyring goes with this database. With an old one, a node would bring retired and banned keys back."""

from dataclasses import dataclass

from sqlalchemy import Connection, delete, insert, select

from lethegate.errors import Refusal
from lethegate.store.schema import keyrings

_ALL = select(keyrings)


@dataclass(frozen=True)
class Fingerprint:
    """Keyed hashes of a keyring, of its root secret and of its newest portal secret."""

    whole: bytes
    root: bytes
    portal_secret: bytes
    # Rises when a change of portal secret begins, and when it ends.
    stage: int
    serial: int


def require_current(connection: Connection, ours: Fingerprint) -> bool:
    """Return whether it is recorded. One that is not may be newer, as a credential is changed elsewhere."""
    if (current := connection.execute(_ALL).first()) is None:
        return False
    if current.whole == ours.whole:
        return True
    advice = "Copy keyring.json from the node where it was last changed, or use `lethegate restore`."
    if current.root != ours.root:
        raise Refusal(
            "wrong_keyring", f"This keyring is another gate's than the database, so nothing is done. {advice}", 503
        )
    is_fork = ours.stage == current.stage and ours.portal_secret != current.portal_secret
    is_behind = ours.stage < current.stage or ours.serial < current.serial
    if is_fork or is_behind or (ours.stage, ours.serial) == (current.stage, current.serial):
        raise Refusal(
            "old_keyring", f"This node has an old keyring, so it admits nobody and changes nothing. {advice}", 503
        )
    return False


def adopt(connection: Connection, ours: Fingerprint) -> None:
    if not require_current(connection, ours):
        connection.execute(delete(keyrings))
        connection.execute(insert(keyrings).values(**vars(ours)))

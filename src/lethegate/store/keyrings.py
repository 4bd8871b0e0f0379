"""Which keyring goes with this database. With an old one, a node would bring retired and banned keys back."""

from dataclasses import dataclass

from sqlalchemy import Connection, insert, select, update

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


def require_current(connection: Connection, ours: Fingerprint) -> bool:
    """Return whether it is recorded. One that is not may be newer, as a credential is changed elsewhere."""
    rows = connection.execute(_ALL).all()
    if (current := next((row for row in rows if row.current), None)) is None:
        return False
    if current.whole == ours.whole:
        return True
    advice = "Copy keyring.json from the node where it was last changed, or use `lethegate restore`."
    if current.root != ours.root:
        raise Refusal(
            "wrong_keyring", f"This keyring is another gate's than the database, so nothing is done. {advice}", 503
        )
    is_fork = ours.stage == current.stage and ours.portal_secret != current.portal_secret
    if ours.stage < current.stage or is_fork or any(row.whole == ours.whole for row in rows):
        raise Refusal(
            "old_keyring", f"This node has an old keyring, so it admits nobody and changes nothing. {advice}", 503
        )
    return False


def adopt(connection: Connection, ours: Fingerprint) -> None:
    if not require_current(connection, ours):
        connection.execute(update(keyrings).values(current=False))
        connection.execute(insert(keyrings).values(current=True, **vars(ours)))

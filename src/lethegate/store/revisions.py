"""One value in the database that tells workers which sessions to look at again.

It holds a random stamp for the clients, and one for each bucket of ids. A change of an account or a sign-out draws the
stamp of its id anew. Stamps are random, because counters would count, and a list of changes would keep their order.
"""

import os

from sqlalchemy import Connection, select, update

from lethegate.store.schema import revision

# A change also costs one session in 500 a new look-up.
BUCKETS = 1024
_STAMP_BYTES = 8
_BYTES = (BUCKETS + 1) * _STAMP_BYTES
_CLIENTS = BUCKETS
_VALUE = select(revision.c.value)


def bucket_of(account_or_session: bytes) -> int:
    return int.from_bytes(account_or_session[:2]) % BUCKETS


def read(connection: Connection) -> bytes:
    return bytes(connection.execute(_VALUE).scalar_one())


def announce(connection: Connection, account_or_session: bytes) -> None:
    _stamp_anew(connection, bucket_of(account_or_session))


def announce_clients(connection: Connection) -> None:
    _stamp_anew(connection, _CLIENTS)


def has_changed(old: bytes, new: bytes, bucket: int) -> bool:
    """A database in which nothing has changed yet, or one of release 0.1, has a single stamp for everything."""
    place = slice(bucket * _STAMP_BYTES, (bucket + 1) * _STAMP_BYTES)
    return old[place] != new[place] if len(old) == len(new) == _BYTES else old != new


def have_clients_changed(old: bytes, new: bytes) -> bool:
    return has_changed(old, new, _CLIENTS)


def changed_buckets(old: bytes, new: bytes) -> list[int]:
    if not len(old) == len(new) == _BYTES:
        return list(range(BUCKETS)) if old != new else []
    stamps = zip(range(BUCKETS), memoryview(old).cast("Q"), memoryview(new).cast("Q"), strict=False)
    return [bucket for bucket, before, after in stamps if before != after]


def _stamp_anew(connection: Connection, bucket: int) -> None:
    value, start = bytearray(read(connection)), bucket * _STAMP_BYTES
    if len(value) != _BYTES:
        value = bytearray(os.urandom(_BYTES))
    value[start : start + _STAMP_BYTES] = os.urandom(_STAMP_BYTES)
    connection.execute(update(revision).values(value=bytes(value)))

"""A change drops the sessions that it concerns from a worker's cache, and few others."""

import pytest

from lethegate.gate.sessions.cache import Visitor, VisitorCache
from lethegate.identity.sessions import Session
from lethegate.store import accounts, clients, revisions
from lethegate.store.sqlite import Sqlite


def named(number):
    return number.to_bytes(2) + bytes(14)


def visitor(session, account):
    return Visitor(Session(named(session), named(account), 0, "certificate", 0, 1), accounts.Standing(), None)


@pytest.fixture
def change(tmp_path):
    database = Sqlite.create(tmp_path / "db")

    def change(work, *arguments, **options):
        with database.writing() as connection:
            work(connection, *arguments, **options)
        return database.revision()

    return change


def test_only_the_account_or_session_that_changed_is_dropped(change):
    cache, held = (
        VisitorCache(),
        {b"a1": visitor(1, 10), b"a2": visitor(2, 10), b"b": visitor(3, 11), b"c": visitor(4, 4)},
    )
    cache.advance(change(revisions.announce_clients))
    for work, arguments, dropped in (
        (revisions.announce, [named(1)], {b"a1"}),
        (accounts.set_banned, [named(10), True], {b"a1", b"a2"}),
        (accounts.change_attributes, [named(11), {"role": "a"}], {b"b"}),
        (accounts.erase, [named(4)], {b"c"}),
        (lambda connection: clients.add(connection, "app", {}, replace=False), [], set()),
    ):
        for key, each in held.items():
            cache.add(key, each, cache.revision)
        cache.advance(change(work, *arguments))
        assert {key for key in held if cache.get(key) is None} == dropped


def test_a_look_up_that_a_ban_overtook_is_not_kept(change):
    cache, before = VisitorCache(), change(revisions.announce_clients)
    cache.advance(change(accounts.set_banned, named(10), True))
    cache.add(b"banned", visitor(1, 10), before)
    cache.add(b"other", visitor(2, 11), before)
    assert (cache.get(b"banned"), cache.get(b"other").session.id) == (None, named(2))


def test_the_first_change_in_an_older_database_drops_everyone(change):
    cache = VisitorCache()
    cache.advance(change(lambda _: None))
    cache.add(b"a", visitor(1, 10), cache.revision)
    assert cache.get(b"a")
    cache.advance(change(revisions.announce, named(99)))
    assert cache.get(b"a") is None

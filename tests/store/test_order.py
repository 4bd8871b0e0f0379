"""What a thief of the SQLite file can tell about the order in which rows were written."""

import contextlib
import os
import random
import sqlite3
import struct
import threading
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor
from io import BytesIO

import pytest

from lethegate.base import lockbox
from lethegate.errors import Refusal
from lethegate.folder.layout import Folder
from lethegate.identity.pseudonyms import GATE_ITSELF, Pseudonyms
from lethegate.store import accounts, credentials, markers
from lethegate.store.sqlite import Sqlite
from tests.harness.authenticators import Soft
from tests.harness.gates import Gate, cli, eventually
from tests.harness.mutants import mutant
from tests.harness.visitors import Visitor

OPEN = 'workers = 2\n[enrolment]\nmode = "open"'
INDEX_LEAF = 0x0A
# The file's header, which counts changes.
HEADER_BYTES = 100


def leaves(image):
    """For each leaf, where its cells lie, in the order of their keys (sqlite.org/fileformat.html, section 1.6)."""
    size = int.from_bytes(image[16:18])
    for start in range(size, len(image), size):
        if image[start] == INDEX_LEAF:
            cells = int.from_bytes(image[start + 3 : start + 5])
            yield [start + place for place in struct.unpack_from(f">{cells}H", image, start + 8)]


def by_age(image, keys):
    """The thief's guess. A page fills from its end, so the oldest cell lies last."""
    for leaf in leaves(image):
        # A short cell has one byte of length, then the record's header with its own length, then the first column.
        found = {key: place for key in keys for place in leaf if image.startswith(key, place + 1 + image[place + 1])}
        if len(found) == len(keys):
            return sorted(keys, key=found.get, reverse=True)
    raise AssertionError("no page holds them all")


def lies_by_key(image):
    return all(leaf == sorted(leaf, reverse=True) for leaf in leaves(image))


def is_as_rebuilt(image):
    """Whether the rows alone give these very pages."""
    with contextlib.closing(sqlite3.connect(":memory:")) as copy:
        copy.deserialize(image[:18] + b"\1\1" + image[20:])  # In memory there is no write-ahead log.
        copy.executescript("PRAGMA secure_delete = ON; VACUUM")
        return copy.serialize()[HEADER_BYTES:] == image[HEADER_BYTES:]


def stolen(gate, name="lethegate.db"):
    """The file, or None while its log holds anything."""
    log = gate.folder / f"{name}-wal"
    image = (gate.folder / name).read_bytes()
    return None if log.exists() and log.stat().st_size else image


def rows(gate, query):
    with contextlib.closing(sqlite3.connect(gate.folder / "lethegate.db")) as database:
        return {value for (value,) in database.execute(query)}


class History:
    """Twenty accounts are made, and five keys are changed."""

    def __init__(self, gate):
        self.changes = []
        for _ in range(20):
            Soft(gate).signed_up()
        for _ in range(5):
            assert Visitor(gate).change_to(Visitor(gate))[0] == 200
            for kind in ("IS NULL", "IS NOT NULL"):
                self.changes += rows(gate, f"SELECT alias FROM aliases WHERE account {kind}") - set(self.changes)

    def is_erased_from(self, image):
        """Keys are random, so their order tells nothing."""
        return is_as_rebuilt(image) and by_age(image, self.changes) == sorted(self.changes)


def test_the_order_is_in_the_file_until_it_is_erased(tmp_path):
    database, made = Sqlite.create(tmp_path / "db"), [os.urandom(16) for _ in range(20)]
    for account in made:
        with database.writing() as connection:
            credentials.add(connection, account, credentials.PASSKEY, os.urandom(32), bytes(100))
    database.scrub()
    assert by_age((tmp_path / "db").read_bytes(), made) == made
    database.erase_order()
    assert by_age((tmp_path / "db").read_bytes(), made) == sorted(made)


def test_the_same_rows_give_the_same_file_whatever_their_history(tmp_path):
    """This covers free space, freed pages, the order of pages, overflow and indexes."""
    kept = [(os.urandom(16), os.urandom(32), os.urandom(random.choice([40, 300, 5000]))) for _ in range(600)]

    def image(name, passing):
        with contextlib.closing(Sqlite.create(tmp_path / name)) as database:
            with database.writing() as connection:
                for account, lookup, sealed in random.sample(kept + passing, len(kept + passing)):
                    credentials.add(connection, account, credentials.RECOVERY, lookup, sealed)
                for _, lookup, _ in passing:
                    credentials.spend(connection, lookup)
            database.erase_order()
            assert (tmp_path / f"{name}-wal").stat().st_size == 0
            return (tmp_path / name).read_bytes()[HEADER_BYTES:]

    assert image("one", []) == image("two", [(os.urandom(16), os.urandom(32), os.urandom(900)) for _ in range(300)])


def test_a_stopped_gate_and_a_backup_keep_no_order(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(mutant(tmp_path, "store/erasure.py", "_SECONDS = 60", "_SECONDS = 6000")))
    with Gate(tmp_path / "gate", OPEN) as gate:
        history = History(gate)
        # Each retired key is followed by its successor.
        assert by_age(stolen(gate), history.changes) == history.changes
        cli("backup", gate.folder, tmp_path / "backup", env={"LETHEGATE_BACKUP_PASSPHRASE": "a passphrase"})
        assert gate.stop() == 0
    archive = lockbox.unlock((tmp_path / "backup").read_bytes(), "a passphrase", "the backup")
    for image in (stolen(gate), zipfile.ZipFile(BytesIO(archive)).read("lethegate.db")):
        assert history.is_erased_from(image)
    assert [path.name for path in gate.folder.glob("lethegate.db*")] == ["lethegate.db"]


def test_a_running_gate_erases_the_order_while_its_workers_write(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(mutant(tmp_path, "store/erasure.py", "_SECONDS = 60", "_SECONDS = 0.1")))
    with Gate(tmp_path / "gate", OPEN) as gate, ThreadPoolExecutor(4) as pool:
        others = [pool.submit(Soft(gate).signed_up) for _ in range(20)]
        history = History(gate)
        assert all(each.result().outcome(each.result().form("sign-in")) == "ok" for each in others)
        eventually(lambda: (image := stolen(gate)) and history.is_erased_from(image))
        assert len(rows(gate, "SELECT account FROM credentials")) == 40
        assert gate.log.read_text().count("\n") == 1


def test_what_a_killed_gate_left_is_erased_when_it_starts(tmp_path):
    with Gate(tmp_path / "gate", OPEN) as gate:
        history = History(gate)
    with gate:
        assert history.is_erased_from(stolen(gate))


def test_commands_erase_the_order_when_no_gate_runs_and_only_if_they_wrote(tmp_path):
    gate = Gate(tmp_path / "gate")
    names = Pseudonyms(Folder(gate.folder).keyring().root)
    subjects = [names.subject(bytes([each]) * 16, GATE_ITSELF) for each in (9, 1)]
    for command, *arguments in (
        ("invite", "--count", 20),
        *(("ban", each) for each in subjects),
        *(("client add", each) for each in ("wiki", "forum")),
    ):
        cli(*command.split(), gate.folder, *arguments)
        assert lies_by_key(stolen(gate)), command
    before = gate.contents()
    cli("client", "list", gate.folder)
    assert gate.contents() == before


def test_the_file_that_a_move_leaves_keeps_no_order(tmp_path, postgres):
    gate = Gate(tmp_path / "gate")
    with contextlib.closing(Folder(gate.folder).connect()) as database, database.writing() as connection:
        for _ in range(20):
            accounts.end_sessions(connection, os.urandom(16))
    assert not lies_by_key(stolen(gate))
    assert lies_by_key(stolen(gate.move_to(postgres), "lethegate.db.moved"))


def test_a_long_reader_delays_the_erasure_but_no_writer(tmp_path):
    database, written = Sqlite.create(tmp_path / "db"), []

    def write():
        with database.writing() as connection:
            written.append(os.urandom(16))
            markers.mark(connection, written[-1], 0)

    with contextlib.closing(sqlite3.connect(tmp_path / "db")) as reader, ThreadPoolExecutor() as pool:
        reader.execute("BEGIN").execute("SELECT * FROM markers")
        write()
        erasure = pool.submit(database.erase_order)
        while not erasure.done():
            write()
            time.sleep(0.01)
        with pytest.raises(Refusal, match="Another program keeps"):
            erasure.result()
    database.erase_order()
    with database.reading() as connection:
        assert len(written) > 2 and all(markers.is_marked(connection, each) for each in written)
    assert is_as_rebuilt((tmp_path / "db").read_bytes())


def test_scrubs_at_the_same_moment_each_empty_the_log(tmp_path):
    """SQLite turns a second checkpoint away at once, without an error."""
    database, together = Sqlite.create(tmp_path / "db"), threading.Barrier(4)

    def scrubbed(_):
        marker = os.urandom(16)
        with database.writing() as connection:
            markers.mark(connection, marker, 0)
        together.wait()
        database.scrub()
        return marker not in (tmp_path / "db-wal").read_bytes()

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(scrubbed, range(80)))

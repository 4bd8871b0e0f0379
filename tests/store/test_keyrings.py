"""A node with an old keyring is noticed, and changes nothing."""

import shutil

import pytest

from lethegate.base import files
from tests.harness.gates import Gate, cli, eventually, web
from tests.harness.visitors import Visitor


@pytest.mark.parametrize("change", ["secret change", "keys rotate", "ca renew"])
def test_an_old_keyring_starts_nothing_and_writes_nothing(tmp_path, change):
    gate = Gate(tmp_path / "gate")
    keyring = gate.folder / "keyring.json"
    old = keyring.read_bytes()
    cli(*change.split(), gate.folder)
    new, rows = keyring.read_bytes(), gate.rows()
    keyring.write_bytes(old)
    for command in ("serve", "invite", "secret change"):
        assert "has an old keyring" in cli(*command.split(), gate.folder, status=1)
    assert "has an old keyring" in cli("doctor", gate.folder, "--json", status=1)
    assert (gate.rows(), keyring.read_bytes()) == (rows, old)
    shutil.copy(Gate(tmp_path / "other").folder / "keyring.json", keyring)
    assert "another gate's" in cli("invite", gate.folder, status=1)
    keyring.write_bytes(new)
    assert gate.invite()


def test_a_running_node_stops_admitting_until_it_gets_the_new_keyring(tmp_path, postgres):
    gate = Gate(tmp_path / "gate").move_to(postgres)
    other, visitor = shutil.copytree(gate.folder, tmp_path / "other"), Visitor(gate)

    def health():
        return web().get(f"{gate.url}/.lethegate/health").status_code

    with gate:
        subject = visitor.subject()
        cli("secret", "change", other)
        status, reply = visitor.attempt()
        assert (status, reply["error"]) == (503, "old_keyring")
        eventually(lambda: health() == 503)
        assert "has an old keyring" in gate.log.read_text()
        files.write(gate.folder / "keyring.json", (other / "keyring.json").read_bytes())
        eventually(lambda: health() == 200)
        assert visitor.subject() == subject


def test_a_keyring_that_was_changed_elsewhere_is_taken_but_a_fork_is_not(tmp_path):
    gate = Gate(tmp_path / "gate")
    one, two = (shutil.copytree(gate.folder, tmp_path / name) for name in ("one", "two"))
    for folder, status in ((one, 0), (two, 1)):
        cli("secret", "change", folder)
        shutil.copy(folder / "keyring.json", gate.folder)
        cli("invite", gate.folder, status=status)


def test_no_keyring_from_before_a_restore_displaces_the_restored_one(tmp_path):
    gate, secret = Gate(tmp_path / "gate"), {"LETHEGATE_BACKUP_PASSPHRASE": "a passphrase"}
    cli("backup", gate.folder, tmp_path / "backup", env=secret)
    cli("keys", "rotate", gate.folder), cli("secret", "change", gate.folder)
    cli("restore", tmp_path / "restored", tmp_path / "backup", env=secret)
    shutil.copy(gate.folder / "keyring.json", tmp_path / "restored")
    assert "has an old keyring" in cli("invite", tmp_path / "restored", status=1)

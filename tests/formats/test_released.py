"""What a released version stored opens whole, with the same subjects."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from cryptography.hazmat.primitives.serialization import load_pem_private_key

from lethegate.credentials import showings
from lethegate.mediator import home
from lethegate.proofs.question import Mediator
from lethegate.wallet.file import opened
from tests.formats.record import PASSPHRASE
from tests.gate.signin.test_passkeys import recover
from tests.harness.authenticators import Soft
from tests.harness.gates import Gate, cli, web
from tests.harness.proving import question
from tests.harness.visitors import Visitor, enrol, new_key

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/expected.json"))


def key(pem):
    return load_pem_private_key(pem.encode(), None)


@pytest.mark.parametrize("way", ["as it is", "restored", "moved"])
@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_everything_opens(release, way, tmp_path, postgres):
    stored = shutil.copytree(release, tmp_path / "stored")
    expected, gate = json.loads((stored / "expected.json").read_text()), Gate(tmp_path / "unused")
    gate.folder = stored / "gate"
    (gate.folder / "keyring.json").chmod(0o600)  # Git does not keep this.
    if way == "restored":
        gate.folder = tmp_path / "restored"
        cli("restore", gate.folder, stored / "backup", env={"LETHEGATE_BACKUP_PASSPHRASE": PASSPHRASE})
    if way == "moved":
        gate.move_to(postgres)
    config = gate.folder / "lethegate.toml"
    config.write_text(config.read_text().replace(f":{expected['port']}", f":{gate.port}"))
    with gate:
        for each in expected["keys"]:
            visitor = Visitor(gate, key(each["key"]))
            assert [visitor.subject(), visitor.subject(gate.at("forum"))] == each["subjects"]
        for cause, pem in expected["refused"].items():
            assert Visitor(gate, key(pem)).refusal() == cause
        for name in ("wallet", "locked-wallet"):
            with opened(stored / name, lambda: PASSPHRASE) as wallet:
                assert Visitor(gate, key(wallet.memberships[0].key["pem"])).subject() == expected["wallet"]
        passkey, known = Soft(gate), expected["passkey"]
        passkey.key, passkey.counter = key(known["key"]), 9
        passkey.id, passkey.handle = bytes.fromhex(known["id"]), bytes.fromhex(known["handle"])
        assert passkey.outcome(passkey.form("sign-in")) == "ok"
        assert passkey.subject() == recover(gate, known["code"]) == known["subject"]
        assert "editor" in passkey.browser.get(f"{gate.url}/.lethegate/account").text
        assert enrol(gate, new_key(), expected["invite"])[0] == (403 if way == "restored" else 200)
        assert web(expected["client"]).post(f"{gate.url}/.lethegate/access/v1/evaluation", json={}).status_code == 400
    assert home.Keys.load(stored / "mediator").public == expected["mediator"]


@pytest.mark.parametrize("release", RELEASES[1:], ids=lambda path: path.name)
def test_a_stored_credential_is_still_shown_and_its_mediator_keeps_its_key(release, tmp_path):
    stored = shutil.copytree(release, tmp_path / "stored")
    url, pinned = json.loads((stored / "expected.json").read_text())["credential"].values()
    asked = replace(question("age_over_18"), mediators=(Mediator(url, (), (pinned,)),))
    assert [*home.Keys.load(stored / "mediator").credential_keys] == [pinned]
    for name in ("wallet", "locked-wallet"):
        with opened(stored / name, lambda: PASSPHRASE) as wallet:
            assert wallet.pins[url].key == pinned and showings.verify(asked, showings.show(*wallet.credentials, asked))


def test_a_mediator_of_release_0_1_has_a_credential_key():
    assert len(home.Keys.load(RELEASES[0] / "mediator").credential_seeds(0)) == 1

import json
import os
import time
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization

from lethegate.ca.authority import CA_LIFETIME, Authority
from lethegate.doctor import host
from lethegate.doctor.services import examine
from lethegate.folder.layout import Folder
from tests.harness.gates import Gate, cli
from tests.harness.proving import Mediator


def levels(folder, check):
    return [(each.level, each.message) for each in examine(folder) if each.check == check]


def says(folder, check, level, words):
    return any(found == level and words in message for found, message in levels(folder, check))


def test_a_new_gate_passes_and_each_fault_is_named(tmp_path, postgres, monkeypatch):
    gate = Gate(tmp_path / "gate")
    folder = gate.folder
    for check in ("file modes", "settings", "database", "certificates", "demo roots"):
        assert levels(folder, check) == [("ok", "")]
    for days, level, words in ((100, "warn", "expires on"), (-9, "fail", "expired on"), (9999, "fail", "clock")):
        made = datetime.now(UTC) - CA_LIFETIME + timedelta(days=days)
        keyring = Folder(folder).keyring()
        Folder(folder).save_keyring(
            replace(keyring, authority=Authority.create(keyring.authority.key, made, os.urandom))
        )
        assert says(folder, "certificates", level, words)
    gate.move_to(postgres)
    assert says(folder, "database", "warn", "Shred it")
    with monkeypatch.context() as patch:
        patch.setattr(time, "time", lambda now=time.time: now() + 90)
        assert says(folder, "database", "fail", "differ by")
    gate.url = "https://gate.example"
    gate.configure(Mediator(tmp_path / "mediator").config)
    assert says(folder, "demo roots", "fail", "on localhost")
    (folder / "policy.cedar").write_text("permit (")
    (folder / "policy.cedar").chmod(0o666)
    (folder / "keyring.json").chmod(0o644)
    report = json.loads(cli("doctor", folder, "--json", status=1))
    assert sum(each["check"] == "file modes" and each["level"] == "fail" for each in report) == 2
    assert {"settings", "swap", "core dumps", "clock"} <= {each["check"] for each in report}
    assert says(folder, "settings", "fail", "chmod 600")
    assert "is missing" in cli("doctor", tmp_path / "nothing", status=1)


def test_a_mediator_with_test_roots_or_stale_lists_fails(tmp_path):
    folder = Mediator(tmp_path / "mediator").folder
    assert says(folder, "demo roots", "fail", "accept_test_roots") and says(folder, "trust lists", "warn", "no CRL")
    key, now = Folder(Gate(tmp_path / "gate").folder).keyring().authority.key, datetime.now(UTC)
    for days, expected in ((-1, "fail"), (1, "ok")):
        draft = x509.CertificateRevocationListBuilder(
            x509.Name.from_rfc4514_string("C=DE"), now - timedelta(days=90), now + timedelta(days=days)
        )
        (folder / f"trust/{days}.crl").write_bytes(
            draft.sign(key, hashes.SHA256()).public_bytes(serialization.Encoding.DER)
        )
        assert levels(folder, "trust lists")[0][0] == expected
    for file in (folder / "trust").iterdir():
        os.utime(file, (0, 0))
    assert says(folder, "trust lists", "fail", "newer than")


@pytest.mark.parametrize(
    ("check", "file", "good", "bad"),
    [
        (host.swap, "proc/swaps", "Filename\n/dev/zram0 partition\n/dev/dm-0 partition\n", "Filename\n/dev/dm-1 partition\n"),
        (host.core_dumps, "proc/sys/kernel/core_pattern", "core", "|/usr/share/apport/apport"),
        (host.freed_memory, "proc/cmdline", "ro init_on_free=1\n", "ro\n"),
    ],
)  # fmt: skip
def test_the_machine(tmp_path, check, file, good, bad):
    given = {
        "sys/block/dm-0/dm/uuid": "CRYPT-PLAIN",
        "sys/block/dm-1/dm/uuid": "LVM-",
        "proc/sys/fs/suid_dumpable": "0",
    }
    for text, count in ((good, 0), (bad, 1)):
        for name, content in (given | {file: text}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(content)
        assert len(list(check(tmp_path))) == count

"""Writes every stored format into a new folder: python -m tests.formats.record tests/formats/NAME

Run it when a format changes. A folder that has been released is never touched again. Its keys protect nothing.
"""

import json
import shutil
import sys
import tempfile
from pathlib import Path

from lethegate.credentials.keys import Pin
from lethegate.wallet.credentials import keep
from lethegate.wallet.file import opened
from tests.harness.authenticators import Soft
from tests.harness.credentials import signed_by
from tests.harness.gates import Gate, cli
from tests.harness.proving import Mediator, passport
from tests.harness.visitors import Visitor, key_pem

PASSPHRASE = "a fixture's passphrase"
CONFIG = '[attributes]\nrole = "string"\n[apps.forum]\nurl = "http://forum.localhost:{port}"\n'


def record(work, target):
    mediator = Mediator(work / "mediator")
    gate = Gate(work / "gate", CONFIG + mediator.config)
    with gate:
        plain, old, new, banned = (Visitor(gate) for _ in range(4))
        assert old.change_to(new)[0] == 200
        cli("ban", gate.folder, banned.subject())
        passkey = Soft(gate).signed_up(gate.invite("--attribute", "role=editor"))
        wallet = gate.enrolled(work / "wallet")
        with opened(wallet, str) as held:
            held.pins[mediator.url] = Pin(*mediator.keys.credential_keys)
            keep(held, signed_by(mediator, passport(), day="2030-06-15"))
        expected = {
            "port": gate.port,
            "keys": [
                {"key": key_pem(each.key).decode(), "subjects": [each.subject(), each.subject(gate.at("forum"))]}
                for each in (plain, new)
            ],
            "refused": {"key_retired": key_pem(old.key).decode(), "banned": key_pem(banned.key).decode()},
            "passkey": {
                "key": key_pem(passkey.key).decode(),
                "id": passkey.id.hex(),
                "handle": passkey.handle.hex(),
                "code": passkey.codes[0],
                "subject": passkey.subject(),
            },
            "wallet": json.loads(cli("whoami", gate.url, "--wallet", wallet, "--json"))["subject"],
            "invite": gate.invite("--days", 3650),
            "client": cli("client", "add", gate.folder, "forum"),
            "mediator": mediator.keys.public,
            "credential": {"url": mediator.url, "key": held.pins[mediator.url].key},
        }
        cli("secret", "change", gate.folder)
        gate.stop()
    cli("backup", gate.folder, work / "backup", env={"LETHEGATE_BACKUP_PASSPHRASE": PASSPHRASE})
    with opened(shutil.copytree(wallet, work / "locked-wallet"), str) as locked:
        locked.passphrase = PASSPHRASE
        locked.save()
    (work / "expected.json").write_text(json.dumps(expected, indent=2) + "\n")
    shutil.copytree(work, target, ignore=shutil.ignore_patterns("*.log", "*.pid", "trust", "roots"))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        record(Path(name), Path(sys.argv[1]))

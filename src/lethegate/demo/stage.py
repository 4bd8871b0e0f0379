"""The demo's processes, and the real commands that it runs against them."""

import contextlib
import json
import os
import shlex
import shutil
import string
import subprocess
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from importlib import resources
from pathlib import Path

from lethegate.base import files, processes
from lethegate.base.origins import Address, Origin
from lethegate.demo import age_app
from lethegate.eid.virtual.description import Description
from lethegate.eid.virtual.issuing import issue
from lethegate.eid.virtual.state import State
from lethegate.errors import Refusal
from lethegate.folder.creation import initialise
from lethegate.folder.layout import CONFIG, KEYRING, POLICY, Folder
from lethegate.mediator import home
from lethegate.store import clients

START_SECONDS = 60
PASSPORTS = ("adult", "minor", "copy")
# In a folder that the demo made. Its settings are rewritten at each start, and no other gate's may be.
_MARK = "demo"


@dataclass(frozen=True)
class Stage:
    folder: Path
    origin: Origin
    mediator: Origin
    phone: Origin

    @property
    def url(self) -> str:
        return str(self.origin)

    @property
    def gate(self) -> str:
        return str(self.folder / "gate")

    def wallet(self, name: str) -> str:
        return str(self.folder / name)

    def passport(self, name: str) -> str:
        return str(self.folder / "passports" / name)

    def run(self, *arguments: str, wallet: str = "wallet") -> subprocess.CompletedProcess[str]:
        environment = {name: value for name, value in os.environ.items() if not name.startswith("LETHEGATE_")}
        command = [sys.executable, "-P", "-m", "lethegate", *arguments]
        environment["LETHEGATE_WALLET"] = self.wallet(wallet)
        return subprocess.run(command, env=environment, capture_output=True, text=True, stdin=subprocess.DEVNULL)

    def output(self, *arguments: str, wallet: str = "wallet") -> str:
        done = self.run(*arguments, wallet=wallet)
        if done.returncode:
            raise Refusal("demo_failed", f"`lethegate {arguments[0]}` failed: {done.stderr.strip()}")
        return done.stdout.strip()


@contextlib.contextmanager
def staged(folder: Path, port: int) -> Iterator[Stage]:
    listeners = [Address("127.0.0.1", port), Address("127.0.0.1", port + 1)]
    for address in listeners:
        processes.listen(address, "demo").close()
    board, mediator, phone = (processes.free_address() for _ in range(3))
    board_url, mediator_url, phone_url = (Origin("http", each.ip, each.port) for each in (board, mediator, phone))
    stage = Stage(folder.absolute(), Origin("http", "localhost", port), mediator_url, phone_url)
    _prepare(stage, board_url)
    running = [
        processes.spawn("lethegate.demo.board", stage.url, str(board), str(stage.folder)),
        processes.spawn("lethegate.demo.mediator", str(stage.folder / "mediator")),
        processes.spawn("lethegate.demo.phone", str(stage.folder), stage.url, str(mediator_url), str(phone_url)),
        processes.spawn("lethegate.demo.gate", stage.gate),
    ]
    try:
        deadline = time.monotonic() + START_SECONDS
        while not all(map(processes.answers, (board, mediator, phone, *listeners))):
            if time.monotonic() > deadline or any(process.poll() is not None for process in running):
                raise Refusal("demo_failed", "The demo did not start. See the lines above.")
            time.sleep(0.1)
        yield stage
    finally:
        processes.stop(running, 15)


def _prepare(stage: Stage, board: Origin) -> None:
    gate = Path(stage.gate)
    if not (gate / KEYRING).exists():
        initialise(gate, stage.origin, board)
        files.write(gate / _MARK, b"")
    if not (gate / _MARK).exists():
        raise Refusal("gate_exists", f"{gate} holds a gate that the demo did not make. Choose another --dir.")
    keys = _passports(stage)
    values = {
        "gate": stage.url,
        "board": board,
        "mediator": stage.mediator,
        "phone": stage.phone,
        "keys": json.dumps(keys.public),
        "credential_keys": json.dumps([*keys.credential_keys]),
    }
    values |= {
        name: json.dumps(f"--virtual {shlex.quote(stage.passport(name))}", ensure_ascii=False) for name in PASSPORTS
    }
    for name in (CONFIG, POLICY, "policy-tests.toml"):
        text = resources.files("lethegate.demo").joinpath("settings", name).read_text()
        # The policy is written once, so that a reader's experiments with it last.
        if name == CONFIG or not (gate / "policy-tests.toml").exists():
            files.write(gate / name, string.Template(text).substitute(values).encode())
    with Folder(gate).database() as database, database.writing() as connection:
        files.write(stage.folder / "board.secret", clients.add(connection, "board", {}, replace=True).encode())


def _passports(stage: Stage) -> home.Keys:
    """A test state, its three passports, the only mediator that trusts it, and an issuer. All are new at each start."""
    folder, state, year = stage.folder / "mediator", State.create("UT"), datetime.now(UTC).year
    if (stage.folder / "passports" / _MARK).exists():
        for old in (folder, stage.folder / "passports"):
            shutil.rmtree(old)
    keys = home.initialise(folder, stage.mediator, accept_test_roots=True)
    files.write(folder / "trust" / "utopia.der", state.root.der)
    adult = issue(Description(), state)
    minor = issue(Description(birth_date=f"{(year - 12) % 100:02}0601", document_number="M12345678"), state)
    copy = replace(adult, chip_secrets=minor.chip_secrets)
    for name, document in zip(PASSPORTS, (adult, minor, copy), strict=True):
        document.save(Path(stage.passport(name)))
    age_app.create_issuer(stage.folder / "passports")
    files.write(stage.folder / "passports" / _MARK, b"")
    return keys

"""The wallet on disk: a private folder with one file, so that not even file names list its gates."""

import contextlib
import json
import os
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from lethegate._kernel import Credential
from lethegate.base import files, lockbox
from lethegate.base.encoding import decode_text, load_json
from lethegate.base.origins import Origin, parse_origin
from lethegate.credentials.keys import Pin
from lethegate.errors import Refusal

# The second holds credentials too. A wallet with none is written as the first, which release 0.1 can read.
FIRST_VERSION, VERSION = 1, 2
FILE_NAME = "wallet.json"

# {"pem": ...}, or {"module": ..., "token": ..., "id": ...} for a key on a PKCS#11 token.
KeyRecord = dict[str, str]


@dataclass(repr=False)
class Membership:
    """What was pinned at enrolment, and the key that is used nowhere else."""

    gate: str
    portal: str
    door: str
    ca: str
    key: KeyRecord
    certificate: str | None = None
    renewable: bool = True
    # Attributes from the invite, sealed by the gate, to hand in at the first sign-in.
    grant: str | None = None
    # Saved before a change of key is sent, so that no crash can lose the account.
    next_key: KeyRecord | None = None
    next_certificate: str | None = None
    accept_plain_http: bool = False
    # Apps that the door has confirmed as its own.
    apps: list[str] = field(default_factory=list)


@dataclass(repr=False)
class Wallet:
    path: Path
    passphrase: str | None = None
    # Kept, so that forgetting a flag once cannot show the visitor's address.
    proxy: str | None = None
    memberships: list[Membership] = field(default_factory=list)
    # A passport's data, which is kept only under a passphrase.
    document: dict[str, Any] | None = None
    credentials: list[Credential] = field(default_factory=list)
    # By the mediator's URL.
    pins: dict[str, Pin] = field(default_factory=dict)

    def find(self, origin: Origin) -> Membership | None:
        names = set(map(str, origin.aliases))
        return next((each for each in self.memberships if names & {each.gate, *each.apps}), None)

    def save(self) -> None:
        value: dict[str, Any] = {
            "version": FIRST_VERSION,
            "proxy": self.proxy,
            "memberships": [asdict(each) for each in self.memberships],
        }
        value["document"] = self.document if self.passphrase else None
        if self.credentials or self.pins:
            value["version"] = VERSION
            value["credentials"] = [json.loads(each.to_json()) for each in self.credentials]
            value["pins"] = {url: asdict(pin) for url, pin in self.pins.items()}
        data = json.dumps(value, indent=2).encode() + b"\n"
        files.write(self.path, lockbox.lock(data, self.passphrase) if self.passphrase else data)


def default_folder() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "lethegate"


@contextlib.contextmanager
def opened(folder: Path, ask_passphrase: Callable[[], str]) -> Iterator[Wallet]:
    """Open a wallet for one command. Other commands wait, so none can lose another's new key."""
    if folder.is_file():
        raise Refusal("bad_wallet", f"{folder} is a file, and a wallet is a folder. Name the folder.")
    folder.mkdir(0o700, parents=True, exist_ok=True)
    with files.locked(folder):
        yield _load(folder / FILE_NAME, ask_passphrase)


def _load(path: Path, ask_passphrase: Callable[[], str]) -> Wallet:
    wallet = Wallet(path)
    if not path.exists():
        return wallet
    data = files.read_bytes(path)
    if lockbox.is_locked(data):
        wallet.passphrase = ask_passphrase()
        data = lockbox.unlock(data, wallet.passphrase, str(path))
    try:
        value = load_json(decode_text(data, str(path)).encode(), str(path))
        if value["version"] == VERSION:
            wallet.credentials = [Credential(json.dumps(each)) for each in value["credentials"]]
            wallet.pins = {url: Pin(**each) for url, each in dict(value["pins"]).items()}
        if value["version"] in (FIRST_VERSION, VERSION):
            wallet.proxy, wallet.document = value["proxy"], value["document"]
            wallet.memberships = [Membership(**each) for each in value["memberships"]]
            for each in wallet.memberships:
                parse_origin(each.gate), parse_origin(each.door), dict(each.key)
            return wallet
    except (KeyError, TypeError, ValueError, Refusal):
        raise Refusal("bad_wallet", f"{path} is damaged, and is left as it is. Use your copy of it.") from None
    raise Refusal("newer_format", f"{path} was written by a newer Lethegate. Upgrade this one.")

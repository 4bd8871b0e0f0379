"""A mediator's folder: its settings and its keys."""

import functools
import json
import secrets
from dataclasses import dataclass, replace
from pathlib import Path

from cryptography.hazmat.primitives.asymmetric import ed25519

from lethegate import _kernel
from lethegate.base import files, labels
from lethegate.base.encoding import b64, load_json, unb64
from lethegate.base.origins import Address, Origin
from lethegate.config.model import Tls
from lethegate.config.reader import read_listener
from lethegate.config.tables import Table
from lethegate.eid import TrustStore, load_trust
from lethegate.errors import Refusal
from lethegate.identity.pseudonyms import derive_key

VERSION = 1
CONFIG, KEYS = "mediator.toml", "mediator-keys.json"


@dataclass(frozen=True, repr=False)
class Keys:
    # Tags of documents, and the seal on a check in progress, derive from it.
    secret: bytes
    # When each starts to sign, and its seed; newest first.
    signing: tuple[tuple[int, bytes], ...]

    def signer(self, now: float) -> ed25519.Ed25519PrivateKey:
        seed = next((seed for starts, seed in self.signing if starts <= now), self.signing[-1][1])
        return ed25519.Ed25519PrivateKey.from_private_bytes(seed)

    @property
    def public(self) -> list[str]:
        keys = (ed25519.Ed25519PrivateKey.from_private_bytes(seed) for _, seed in self.signing)
        return [b64(key.public_key().public_bytes_raw()) for key in keys]

    @functools.cached_property
    def credential_keys(self) -> dict[str, tuple[int, bytes]]:
        """By public key, when it starts and its seed. Each follows from a signing key, and rotates with it."""
        seeds = [(starts, derive_key(seed, labels.CREDENTIAL_KEY)) for starts, seed in self.signing]
        return {b64(_kernel.credential_key(seed)): (starts, seed) for starts, seed in seeds}

    def credential_seeds(self, now: float) -> dict[str, bytes]:
        """Newest first. The older key goes on issuing, for wallets that have not known the newer one for a month."""
        return {key: seed for key, (starts, seed) in self.credential_keys.items() if starts <= now}

    def rotated(self, now: int, delay: int) -> "Keys":
        current = next((each for each in self.signing if each[0] <= now), self.signing[-1])
        return replace(self, signing=((now + delay, secrets.token_bytes(32)), *([current] if delay else [])))

    def save(self, folder: Path, *, replace: bool) -> None:
        value = {
            "version": VERSION,
            "secret": b64(self.secret),
            "signing": [[starts, b64(seed)] for starts, seed in self.signing],
        }
        files.write(folder / KEYS, json.dumps(value, indent=2).encode(), replace=replace)

    @classmethod
    def load(cls, folder: Path) -> "Keys":
        path = files.locate(folder / KEYS)
        what = str(path)
        value = load_json(files.read_bytes(path), what)
        try:
            keys = cls(
                unb64(value["secret"], what),
                tuple((int(starts), unb64(seed, what)) for starts, seed in value["signing"]),
            )
            if value["version"] == VERSION and len(keys.secret) == 32 and keys.public:
                return keys
        except (KeyError, TypeError, ValueError):
            pass
        raise Refusal("damaged_keyring", f"{what} is damaged, or from a newer Lethegate. Use your copy, or upgrade.")


def rotate(folder: Path, now: int, delay: int) -> Keys:
    """Under a lock, so that two commands cannot each print a key of which only one is kept."""
    if files.locate(folder / KEYS) != folder / KEYS:
        raise Refusal("keyring_elsewhere", "The keys are a credential. Rotate their original, and restart.")
    Keys.load(folder)  # Names a wrong path, which the lock would not.
    with files.locked(folder):
        keys = Keys.load(folder).rotated(now, delay)
        keys.save(folder, replace=True)
        return keys


@dataclass(frozen=True)
class Settings:
    origin: Origin
    listen: Address
    tls: Tls | None
    trust: TrustStore


def initialise(folder: Path, origin: Origin, *, accept_test_roots: bool = False) -> Keys:
    if origin.is_exposed:
        raise Refusal("plain_http", "Plain http would show documents' hashes to the network. Use an https URL.")
    keys = Keys(secrets.token_bytes(32), ((0, secrets.token_bytes(32)),))
    folder.mkdir(0o700, parents=True, exist_ok=True)
    if (folder / CONFIG).exists():
        raise Refusal("file_exists", f"{folder} holds a mediator, which is never overwritten. Choose another folder.")
    keys.save(folder, replace=False)
    for name in ("trust", "roots"):
        (folder / name).mkdir(exist_ok=True)
    text = "# Master lists and CRLs go in trust/, and the roots that sign the lists in roots/.\n"
    files.write(
        folder / CONFIG,
        (f'{text}url = "{origin}"\n' + "accept_test_roots = true\n" * accept_test_roots).encode(),
        mode=0o644,
    )
    return keys


def read_settings(folder: Path) -> Settings:
    table = Table.read(folder / CONFIG).only("url", "listen", "tls", "accept_test_roots", "accept_unrooted_lists")
    origin, listen, tls = read_listener(table, "127.0.0.1:8410")
    roots = [folder / "roots"] if any((folder / "roots").glob("*")) else []
    trust = load_trust([folder / "trust"], roots=roots, accept_test_roots=table.get("accept_test_roots", bool, False))
    if trust.unrooted_lists and not table.get("accept_unrooted_lists", bool, False):
        advice = f"Put the signer's root in {folder / 'roots'}, or set accept_unrooted_lists = true."
        raise Refusal("untrusted_list", f"Nothing shows who signed a master list. {advice}")
    return Settings(origin, listen, tls, trust)

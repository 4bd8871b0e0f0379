"""Which files a gate's folder holds, and how each is opened."""

import contextlib
import fcntl
import os
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from lethegate.base import files
from lethegate.ca.authority import certificate_pem
from lethegate.config.model import Config
from lethegate.config.reader import read_config
from lethegate.errors import Refusal
from lethegate.folder.fingerprints import KeyringWatch, fingerprint_of
from lethegate.folder.keyring import Keyring
from lethegate.policy.engine import Policy
from lethegate.proofs.facts import ANY_DOCUMENT, read_fact
from lethegate.store import erasure, keyrings
from lethegate.store.database import Database
from lethegate.store.sqlite import Sqlite

CONFIG = "lethegate.toml"
KEYRING = "keyring.json"
DATABASE = "lethegate.db"
MOVED_DATABASE = "lethegate.db.moved"
DATABASE_URL = "database.url"
METRICS_TOKEN = "metrics.token"  # noqa: S105
POLICY = "policy.cedar"
CA = "ca.pem"
PID = "serve.pid"


@dataclass(frozen=True)
class Folder:
    path: Path

    def config(self, text: str | None = None) -> Config:
        return read_config(self._existing(CONFIG) if text is None else self.path / CONFIG, text)

    def config_text(self) -> str:
        return files.read_text(self._existing(CONFIG))

    def policy(self, config: Config, draft: Path | None = None) -> Policy:
        path = draft or self.path / POLICY
        policy = Policy(files.read_text(path), config.policy.vocabulary, str(path))
        for name, line in policy.facts.items():
            try:
                fact = read_fact(name, config.proofs.sets)
            except Refusal as refusal:
                raise Refusal("bad_policy", f"{path}:{line}: {refusal.message}") from None
            # Every age that is proved also proves that there is a document.
            if not (config.proofs.can_prove([fact]) or (config.proofs.issuers and name == ANY_DOCUMENT)):
                advice = "Add [[proofs.mediators]]. For age_over_NN alone, [[proofs.issuers]] will do."
                raise Refusal("bad_policy", f"{path}:{line}: a proof needs a mediator. {advice}")
        return policy

    def secret(self, name: str) -> Path:
        return files.locate(self.path / name)

    def keyring(self) -> Keyring:
        return Keyring.load(self._existing(KEYRING))

    def save_keyring(self, keyring: Keyring) -> Keyring:
        """Return it with its new serial."""
        keyring = replace(keyring, serial=max(keyring.serial + 1, time.time_ns() // 1_000_000))
        files.write(self.path / KEYRING, keyring.to_bytes())
        files.write(self.path / CA, certificate_pem(keyring.authority.certificate).encode(), mode=0o644)
        return keyring

    def change_keyring(self, change: Callable[[Keyring], Keyring]) -> Keyring:
        """Replace the keyring under a lock, so that two commands or nodes cannot lose each other's secret."""
        if self._existing(KEYRING) != self.path / KEYRING:
            raise Refusal("keyring_elsewhere", "The keyring is a credential. Change its original, and restart.")
        # The file first: if the transaction then fails, the next one finds a newer keyring and records it.
        with files.locked(self.path), self.database() as database, database.writing() as connection:
            keyring = self.save_keyring(change(self.keyring()))
            keyrings.adopt(connection, fingerprint_of(keyring))
            return keyring

    def connect(self) -> Database:
        database = self._engine()
        database.keyring = KeyringWatch(self._existing(KEYRING))
        return database

    def _engine(self) -> Database:
        address = self.secret(DATABASE_URL)
        if not address.exists():
            return Sqlite(self._existing(DATABASE))
        from lethegate.store.postgres import Postgres  # Slow to import.

        return Postgres(files.read_secret(address), str(address))

    @contextlib.contextmanager
    def database(self, *, with_keyring: bool = True) -> Iterator[Database]:
        """Open and migrate it. The order of what is written is erased at the end, unless a gate runs to do that."""
        with contextlib.closing(self.connect() if with_keyring else self._engine()) as database:
            database.migrate()
            try:
                yield database
            finally:
                if database.left_order and self._running_pid() is None:
                    erasure.erase(database)

    @contextlib.contextmanager
    def serving(self) -> Iterator[None]:
        """Hold the lock that says a gate runs here. It goes with the process, however that ends."""
        with (self.path / PID).open("a+") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise Refusal("already_serving", f"A gate already runs from {self.path}. Stop it first.") from None
            file.truncate(0)
            print(os.getpid(), file=file, flush=True)
            try:
                yield
            finally:
                file.truncate(0)

    def serving_pid(self) -> int:
        if (pid := self._running_pid()) is None:
            raise Refusal("not_serving", f"No gate runs from {self.path}. Start it with `lethegate serve`.")
        return pid

    def _running_pid(self) -> int | None:
        with contextlib.suppress(FileNotFoundError, ValueError), (self.path / PID).open() as file:
            try:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except BlockingIOError:
                return int(file.read(32))
        return None

    def _existing(self, name: str) -> Path:
        path = self.secret(name) if name == KEYRING else self.path / name
        if not path.exists():
            advice = "Check the path; `lethegate init` makes a new gate and `lethegate restore` brings one back."
            raise Refusal("not_a_gate", f"{path} is missing. {advice}")
        return path

"""`lethegate serve`: runs a gate's processes, and gives them new settings on SIGHUP."""

import contextlib
import hashlib
import signal
import time
from collections.abc import Callable

from lethegate.base import files, processes
from lethegate.base.logs import log
from lethegate.config.model import Config
from lethegate.errors import Refusal
from lethegate.folder.acme import AcmeFolder
from lethegate.folder.hosts import host_warnings
from lethegate.folder.layout import DATABASE_URL, KEYRING, Folder
from lethegate.gate.preflight import check_files
from lethegate.gate.web.metrics import read_token
from lethegate.serving.asgi import tls_identity
from lethegate.store import erasure, markers
from lethegate.store.database import Database
from lethegate.supervisor.doors import Doors, door_settings
from lethegate.supervisor.listeners import Listeners
from lethegate.supervisor.plain_http import PlainHttp
from lethegate.supervisor.web import WebProcesses

SWEEP_SECONDS = 600
# For a new certificate that could not be put to use, such as while the policy file is broken.
RETRY_SECONDS = 60
_TICK_SECONDS = 0.1


def serve(folder: Folder, on_ready: Callable[[Config], None]) -> None:
    """Run until SIGTERM or SIGINT. If a part dies, all stop, so that a service manager can start afresh."""
    processes.set_limits()
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    settings = folder.config_text()
    folder.config(settings)
    with contextlib.ExitStack() as afterwards, folder.serving():
        database = afterwards.enter_context(folder.database())
        # Only once the lock is gone: until then, commands leave the erasure to this process.
        afterwards.callback(erasure.erase, database)
        with erasure.regularly(database):
            _Supervisor(folder, database).run(settings, on_ready)


class _Supervisor:
    def __init__(self, folder: Folder, database: Database) -> None:
        self._folder = folder
        self._database = database
        self._database_address = self._read_database_address()
        self._listeners, self._doors, self._web = Listeners(), Doors(database), WebProcesses(folder.path)
        self._plain_http = PlainHttp(folder.path)
        self._is_stopping = self._wants_reload = False
        self._retry_at = 0.0

    def run(self, settings: str, on_ready: Callable[[Config], None]) -> None:
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(number, self._note_signal)
        try:
            self._apply(settings)
            self._watch(on_ready)
        finally:
            self._listeners.close_all_but(set())
            self._web.terminate()
            self._plain_http.stop()
            self._doors.stop()
            self._web.close()

    def _note_signal(self, number: int, _frame: object) -> None:
        if number == signal.SIGHUP:
            self._wants_reload = True
        else:
            self._is_stopping = True

    def _apply(self, settings: str) -> None:
        """Whatever can be refused comes first, so that a refusal changes nothing."""
        folder, config = self._folder, self._folder.config(settings)
        if self._read_database_address() != self._database_address:
            raise Refusal("needs_restart", f"{DATABASE_URL} has changed. That needs a restart.")
        if config.acme:
            AcmeFolder(folder.path).prepare(config.acme.hosts)
        certificate_seen = files.fingerprint(AcmeFolder(folder.path).identity)
        check_files(folder, config)
        warnings = list(host_warnings(config, self._database))
        keyring_seen, keyring = files.fingerprint(folder.path / KEYRING), folder.keyring()
        door = door_settings(config, keyring)
        secrets = b"".join([*(tls_identity(config.tls) if config.tls else ()), read_token(folder) or b""])
        roles = {config.listen: "gate", config.door.listen: "door"}
        roles |= {config.http_listen: "redirect to https"} if config.http_listen else {}
        self._listeners.open(roles)

        self._settings, self._config, self._keyring_seen = settings, config, keyring_seen
        self._certificate_seen = certificate_seen
        for warning in warnings:
            log.warning("%s", warning)
        self._doors.use(config, keyring, door, self._listeners[config.door.listen])
        basis = config.workers, hashlib.sha256(secrets).digest()
        self._web.use(settings, self._listeners[config.listen], config.workers, basis)
        self._plain_http.use(settings, config, self._listeners[config.http_listen] if config.http_listen else None)
        self._listeners.close_all_but(set(roles))

    def _watch(self, on_ready: Callable[[Config], None]) -> None:
        announced, swept = False, -float(SWEEP_SECONDS)
        while not self._is_stopping:
            self._web.tend()
            for name, part in (
                ("door", self._doors),
                ("web process", self._web),
                ("redirect to https", self._plain_http),
            ):
                if part.has_stopped and not self._is_stopping:
                    raise Refusal("stopped", f"The {name} stopped. See the lines above, then start the gate again.")
            if not announced and self._doors.is_ready and self._web.is_ready:
                announced = True
                on_ready(self._config)
                processes.tell_systemd_ready()
            try:
                if self._web.is_ready:
                    self._reload_if_wanted()
                self._follow_keyring()
                if time.monotonic() - swept > SWEEP_SECONDS:
                    swept = time.monotonic()
                    markers.sweep(self._database, time.time())
            except Refusal as refusal:
                log.error("%s", refusal.message)
            self._doors.answer(_TICK_SECONDS)

    def _reload_if_wanted(self) -> None:
        is_renewed = (
            self._config.acme and files.fingerprint(AcmeFolder(self._folder.path).identity) != self._certificate_seen
        )
        try:
            if self._wants_reload:
                self._wants_reload = False
                self._apply(self._folder.config_text())
            elif is_renewed and time.monotonic() >= self._retry_at:
                self._apply(self._settings)  # Not the file, which someone may be editing.
        except (Refusal, OSError) as error:
            self._retry_at = time.monotonic() + RETRY_SECONDS * bool(is_renewed)
            cause = error.message if isinstance(error, Refusal) else f"{error.filename}: {error.strerror}"
            log.error("nothing was reloaded, and the old settings and certificate stay in force:\n%s", cause)

    def _follow_keyring(self) -> None:
        if (seen := files.fingerprint(self._folder.path / KEYRING)) != self._keyring_seen:
            self._keyring_seen, config = seen, self._config
            keyring = self._folder.keyring()
            self._doors.use(config, keyring, door_settings(config, keyring), self._listeners[config.door.listen])

    def _read_database_address(self) -> str | None:
        path = self._folder.secret(DATABASE_URL)
        return files.read_secret(path) if path.exists() else None

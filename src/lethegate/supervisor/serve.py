"""`lethegate serve`: runs the door and the web process, and acts as the door's registrar."""

import contextlib
import select
import signal
import socket
import ssl
import subprocess
import time
from collections.abc import Callable

from lethegate.base import files, processes
from lethegate.base.logs import log
from lethegate.ca.authority import chain_pem
from lethegate.config.certificates import load_certificates
from lethegate.config.model import Config
from lethegate.door import channel
from lethegate.door.registrar import Registrar
from lethegate.door.settings import Settings
from lethegate.errors import Refusal
from lethegate.folder.hosts import host_warnings
from lethegate.folder.keyring import Keyring
from lethegate.folder.layout import KEYRING, Folder
from lethegate.gate.preflight import check_start
from lethegate.serving.asgi import DRAIN_SECONDS
from lethegate.store import erasure, markers
from lethegate.store.database import Database

SWEEP_SECONDS = 600
_TICK_SECONDS = 0.1


def serve(folder: Folder, on_ready: Callable[[Config], None]) -> None:
    """Run until SIGTERM or SIGINT. If a part dies, all stop, so that a service manager can start afresh."""
    processes.set_limits()
    config = folder.config()
    with contextlib.ExitStack() as afterwards, folder.serving():
        database = afterwards.enter_context(folder.database())
        # Only once the lock is gone: until then, commands leave the erasure to this process.
        afterwards.callback(erasure.erase, database)
        check_start(folder, config)
        for warning in host_warnings(config, database):
            log.warning("%s", warning)
        with processes.listen(config.door.listen, "door") as listener, erasure.regularly(database):
            _Supervisor(folder, config, database, listener).run(on_ready)


class _Supervisor:
    def __init__(self, folder: Folder, config: Config, database: Database, listener: socket.socket) -> None:
        self._folder = folder
        self._config = config
        self._database = database
        self._listener = listener
        self._ours, self._theirs = channel.pair()
        # The last one accepts. Those before it are finishing their connections after a change of keyring.
        self._doors: list[subprocess.Popen[bytes]] = []
        self._door_ready = False
        self._stopping = False

    def run(self, on_ready: Callable[[Config], None]) -> None:
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(number, self._stop)
        self._start_door()
        web = processes.spawn("lethegate.gate", str(self._folder.path))
        try:
            self._watch(web, on_ready)
        finally:
            self._shut_down(web)

    def _stop(self, _number: int, _frame: object) -> None:
        self._stopping = True

    def _watch(self, web: "subprocess.Popen[bytes]", on_ready: Callable[[Config], None]) -> None:
        announced, swept = False, -float(SWEEP_SECONDS)
        while not self._stopping:
            for name, process in (("door", self._doors[-1]), ("web process", web)):
                if process.poll() is not None and not self._stopping:
                    raise Refusal("stopped", f"The {name} stopped. See the lines above, then start the gate again.")
            if not announced and self._door_ready and processes.answers(self._config.listen):
                announced = True
                on_ready(self._config)
                processes.tell_systemd_ready()
            try:
                if files.fingerprint(self._folder.path / KEYRING) != self._keyring_seen:
                    self._start_door()
                if time.monotonic() - swept > SWEEP_SECONDS:
                    swept = time.monotonic()
                    markers.sweep(self._database, time.time())
            except Refusal as refusal:
                log.error("%s", refusal.message)
            self._answer()

    def _answer(self) -> None:
        if select.select([self._ours], [], [], _TICK_SECONDS)[0]:
            channel.answer(self._ours, self._decide)

    def _decide(self, question: channel.Message) -> channel.Message:
        if question["ask"] != "door-ready":
            return self._registrar.decide(question)
        self._door_ready = True
        self._doors[:-1] = [door for door in self._doors[:-1] if door.poll() is None]
        return {}

    def _start_door(self) -> None:
        self._keyring_seen = files.fingerprint(self._folder.path / KEYRING)
        keyring = self._folder.keyring()
        settings = _door_settings(self._config, keyring)
        self._registrar = Registrar(self._config, keyring, self._database)
        for old in self._doors:
            old.terminate()  # New connections wait in the listener's queue until the new door accepts.
        descriptors = (self._listener.fileno(), self._theirs.fileno())
        door = processes.spawn("lethegate.door", *map(str, descriptors), descriptors=descriptors)
        self._doors.append(door)
        if door.stdin:
            door.stdin.write(settings.to_line())

    def _shut_down(self, web: "subprocess.Popen[bytes]") -> None:
        self._listener.close()
        for process in (web, *self._doors):
            process.terminate()
        end = time.monotonic() + DRAIN_SECONDS
        while time.monotonic() < end and any(door.poll() is None for door in self._doors):
            self._answer()
        for door in self._doors:
            door.kill()
        processes.stop([web, *self._doors], DRAIN_SECONDS + 2)
        self._ours.close()
        self._theirs.close()


def _door_settings(config: Config, keyring: Keyring) -> Settings:
    certificates = [keyring.authority.certificate]
    if config.external_ca:
        certificates = load_certificates(config.external_ca)
    trusted = chain_pem(certificates)
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_verify_locations(cadata=trusted)
    except ssl.SSLError:
        raise Refusal("bad_certificate", f"OpenSSL cannot load {config.external_ca}. Export it again.") from None
    door = config.door
    return Settings(
        keyring.portal,
        door.origin.host,
        config.enrolment,
        trusted,
        door.max_children,
        door.deadline_seconds,
        keyring.portal_secrets,
        keyring.authority,
    )

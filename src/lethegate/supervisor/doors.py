"""The door's processes, and the registrar that answers them."""

import select
import socket
import ssl
import subprocess
import time

from lethegate.base import processes
from lethegate.ca.authority import chain_pem
from lethegate.config.certificates import load_certificates
from lethegate.config.model import Config
from lethegate.door import channel
from lethegate.door.registrar import Registrar
from lethegate.door.settings import Settings
from lethegate.errors import Refusal
from lethegate.folder.keyring import Keyring
from lethegate.serving.asgi import DRAIN_SECONDS
from lethegate.store.database import Database


class Doors:
    def __init__(self, database: Database) -> None:
        self.is_ready = False
        self._database = database
        self._ours, self._theirs = channel.pair()
        # The last one accepts. Those before it are finishing their connections.
        self._running: list[subprocess.Popen[bytes]] = []
        self._started_with: tuple[Settings, socket.socket] | None = None

    @property
    def has_stopped(self) -> bool:
        return self._running[-1].poll() is not None

    def use(self, config: Config, keyring: Keyring, settings: Settings, listener: socket.socket) -> None:
        """Start a new door, unless the running one has these settings."""
        self._registrar = Registrar(config, keyring, self._database)
        if self._started_with and (self._started_with[0].to_line(), self._started_with[1]) == (
            settings.to_line(),
            listener,
        ):
            return
        self._started_with = settings, listener
        for old in self._running:
            old.terminate()  # New connections wait in the listener's queue until the new door accepts.
        descriptors = (listener.fileno(), self._theirs.fileno())
        door = processes.spawn("lethegate.door", *map(str, descriptors), descriptors=descriptors)
        self._running.append(door)
        if door.stdin:
            door.stdin.write(settings.to_line())

    def answer(self, wait_seconds: float) -> None:
        if select.select([self._ours], [], [], wait_seconds)[0]:
            channel.answer(self._ours, self._decide)

    def stop(self) -> None:
        for door in self._running:
            door.terminate()
        end = time.monotonic() + DRAIN_SECONDS
        while time.monotonic() < end and any(door.poll() is None for door in self._running):
            self.answer(0.1)
        processes.stop(self._running, 0)
        self._ours.close()
        self._theirs.close()

    def _decide(self, question: channel.Message) -> channel.Message:
        if question["ask"] != "door-ready":
            return self._registrar.decide(question)
        self.is_ready = True
        self._running[:-1] = [door for door in self._running[:-1] if door.poll() is None]
        return {}


def door_settings(config: Config, keyring: Keyring) -> Settings:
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

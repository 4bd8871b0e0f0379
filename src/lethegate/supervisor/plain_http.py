"""The process behind port 80, if the settings ask for one."""

import json
import socket
import subprocess
from pathlib import Path

from lethegate.base import processes
from lethegate.config.model import Config
from lethegate.folder.acme import AcmeFolder

_STOP_SECONDS = 2


class PlainHttp:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._process: subprocess.Popen[bytes] | None = None
        self._basis: object = None

    @property
    def has_stopped(self) -> bool:
        return self._process is not None and self._process.poll() is not None

    def use(self, settings: str, config: Config, listener: socket.socket | None) -> None:
        """After a failed renewal it starts afresh in any case, so that a reload tries again at once."""
        basis = config.origins, config.acme, listener
        if basis == self._basis and not (config.acme and AcmeFolder(self._folder).failure()):
            return
        self.stop()
        self._basis = basis
        if listener:
            descriptor = listener.fileno()
            self._process = processes.spawn(
                "lethegate.https", str(self._folder), str(descriptor), descriptors=[descriptor]
            )
            if self._process.stdin:
                self._process.stdin.write(json.dumps(settings).encode() + b"\n")

    def stop(self) -> None:
        if self._process:
            processes.stop([self._process], _STOP_SECONDS)
            self._process = None

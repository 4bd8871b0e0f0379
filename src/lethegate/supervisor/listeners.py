"""The listening sockets. The supervisor holds them, so no connection is refused while a process is replaced."""

import contextlib
import socket

from lethegate.base import processes
from lethegate.base.origins import Address


class Listeners:
    def __init__(self) -> None:
        self._open: dict[Address, socket.socket] = {}

    def __getitem__(self, address: Address) -> socket.socket:
        return self._open[address]

    def open(self, roles: dict[Address, str]) -> None:
        """All of those that are missing, or none."""
        with contextlib.ExitStack() as undo:
            new = {
                each: undo.enter_context(processes.listen(each, role))
                for each, role in roles.items()
                if each not in self._open
            }
            undo.pop_all()
        for listener in new.values():
            listener.setblocking(False)
        self._open |= new

    def close_all_but(self, addresses: set[Address]) -> None:
        for address in self._open.keys() - addresses:
            self._open.pop(address).close()

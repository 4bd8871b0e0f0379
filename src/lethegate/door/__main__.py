"""The door's process. `lethegate serve` starts it with two sockets, and its settings on standard input."""

import signal
import socket
import sys

from lethegate.base import logs, processes
from lethegate.door import channel
from lethegate.door.parent import Parent
from lethegate.door.rehearsal import rehearse
from lethegate.door.settings import Settings


def main() -> None:
    logs.install()
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # It is the supervisor's to act on.
    processes.set_limits()
    listener, registrar = (socket.socket(fileno=int(descriptor)) for descriptor in sys.argv[1:3])
    settings = Settings.from_line(sys.stdin.buffer.readline())
    rehearse(settings)
    parent = Parent(settings, listener, registrar, sys.stdin.fileno())
    channel.ask(registrar, {"ask": "door-ready"})
    parent.run()


if __name__ == "__main__":
    main()

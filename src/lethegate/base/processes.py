"""Starting, limiting and stopping the gate's processes."""

import contextlib
import ctypes
import os
import resource
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Sequence

from lethegate.base.origins import Address
from lethegate.errors import Refusal

# Room for the door's waiting room and for a web worker's connections, both ways.
WANTED_FILES = 32768
LISTEN_BACKLOG = 4096

_PR_SET_DUMPABLE = 4
_prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None


def forbid_dumps() -> None:
    """A core limit of zero does not stop a piped core handler. This does, and unprivileged debuggers too."""
    if _prctl and _prctl(_PR_SET_DUMPABLE, 0, 0, 0, 0):
        raise OSError("prctl failed")


def set_limits() -> None:
    """No core files, and as many open files as the system allows us."""
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = WANTED_FILES if hard == resource.RLIM_INFINITY else min(hard, WANTED_FILES)
    with contextlib.suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))


def listen(address: Address, role: str) -> socket.socket:
    family = socket.AF_INET6 if ":" in address.ip else socket.AF_INET
    try:
        return socket.create_server(
            (address.ip, address.port), family=family, backlog=LISTEN_BACKLOG, dualstack_ipv6=address.ip == "::"
        )
    except OSError as error:
        reason = os.strerror(error.errno or 0)
        advice = "Stop what uses the port, or choose another."
        raise Refusal("cannot_listen", f"The {role} cannot listen on {address}: {reason}. {advice}") from None


def free_address() -> Address:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return Address(*probe.getsockname())


def answers(address: Address) -> bool:
    with contextlib.suppress(OSError), socket.create_connection((address.local_ip, address.port), 1):
        return True
    return False


def tell_systemd_ready() -> None:
    """See sd_notify(3)."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
            manager.sendto(b"READY=1", "\0" + address[1:] if address[0] == "@" else address)


def spawn(module: str, *arguments: str, descriptors: Sequence[int] = ()) -> "subprocess.Popen[bytes]":
    """Run a module in a fresh interpreter. Its standard input is a lifeline that closes when we die."""
    command = [sys.executable, "-P", "-m", module, *arguments]
    return subprocess.Popen(command, stdin=subprocess.PIPE, pass_fds=descriptors, bufsize=0)


def stop_with(lifeline: int) -> None:
    """Shut this process down when the pipe closes, so that `kill -9` of a parent leaves no orphan."""

    def watch() -> None:
        while os.read(lifeline, 1):
            pass
        os.kill(os.getpid(), signal.SIGTERM)

    threading.Thread(target=watch, daemon=True).start()


def stop(processes: Sequence["subprocess.Popen[bytes]"], seconds: float) -> None:
    for process in processes:
        process.terminate()
    for process in processes:
        try:
            process.wait(seconds)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
        if process.stdin:
            process.stdin.close()

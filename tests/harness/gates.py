"""Real gates, started with the real command."""

import contextlib
import itertools
import os
import re
import shutil
import signal
import socket
import sqlite3
import subprocess
import tempfile
import time
from pathlib import Path

import httpx
import pytest

from lethegate.audit.search import family
from lethegate.base.origins import parse_origin
from lethegate.folder.creation import initialise
from tests.harness.launcher import COMMAND, launch

ROOT = Path(__file__).parents[2]
# Below the range that the kernel hands to outgoing connections.
_ports = itertools.count(10000 + os.getpid() % 200 * 100, 2)


def free_port():
    """A port that is free, as is the next."""
    for port in _ports:
        with contextlib.suppress(OSError):
            for each in (port, port + 1):
                socket.create_server(("127.0.0.1", each)).close()
            return port
    raise AssertionError


def need(program):
    places = f"{os.environ['PATH']}:/usr/sbin:{ROOT}/.tools/conda/bin"
    return shutil.which(program, path=places) or pytest.skip(f"{program} is not installed")


def shared(name):
    """Public test data, which is kept beside the checkout."""
    path = ROOT.parent / "shared/data" / name
    return path if path.exists() else pytest.skip(f"{path} is missing")


def eventually(condition, seconds=20):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.05)
    return value


def listening(port):
    with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)):
        return True
    return False


@contextlib.contextmanager
def server(command, port, **options):
    process = subprocess.Popen([str(each) for each in command], start_new_session=True, **options)
    try:
        eventually(lambda: process.poll() is not None or listening(port), 90)
        assert process.poll() is None, f"{command[0]} did not start"
        yield process
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def cli(*arguments, env=None, stdin=b"", status=0, program=COMMAND):
    """Run the command; return its standard output, or on a refusal its standard error."""
    environment = {**os.environ, **{name: str(value) for name, value in (env or {}).items()}}
    with tempfile.TemporaryDirectory() as folder:
        streams = [Path(folder, name) for name in ("in", "out", "err")]
        streams[0].write_bytes(stdin)
        process = launch(program, arguments, environment, *streams)
        try:
            process.wait()
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
        output, errors = (each.read_bytes().decode() for each in streams[1:])
    assert process.poll() == status, errors
    assert "Traceback" not in errors and "has a bug" not in errors, errors
    return (output if status == 0 or "--json" in arguments else errors).strip()


class Gate:
    def __init__(self, folder, config="", host="localhost", scheme="http", port=None):
        """`config` follows the `url` line; `{port}` in it stands for the gate's port."""
        self.folder = folder
        self.port = port or free_port()
        self.url = f"{scheme}://{host}:{self.port}"
        self.log = folder.with_name(f"{folder.name}.log")
        self.program = COMMAND
        self.process = None
        initialise(folder, parse_origin(self.url), None)
        self.configure(config)

    def configure(self, config):
        (self.folder / "lethegate.toml").write_text(f'url = "{self.url}"\n' + config.replace("{port}", str(self.port)))

    def set_policy(self, text):
        """On a running gate, wait until it has been read."""
        before = self.log.read_text().count("the policy") if self.process else 0
        (self.folder / "policy.cedar").write_text(text)
        if self.process and self.process.poll() is None:
            eventually(lambda: self.log.read_text().count("the policy") > before)
        return self

    def start(self):
        before = self.log.read_text().count("Ready") if self.log.exists() else 0
        self.log.touch()
        self.process = launch(self.program, ["serve", self.folder], os.environ, os.devnull, self.log, self.log)
        eventually(lambda: self.log.read_text().count("Ready") > before or self.process.poll() is not None, 60)
        assert self.process.poll() is None, self.log.read_text()
        return self

    def reload(self, config=None):
        """Wait until it is done or refused, and return what was logged."""
        if config is not None:
            self.configure(config)
        before = len(self.log.read_text())
        os.kill(self.process.pid, signal.SIGHUP)
        eventually(lambda: re.search("(settings were|nothing was) reloaded", self.log.read_text()[before:]), 60)
        return self.log.read_text()[before:]

    def stop(self):
        self.process.terminate()
        return self.process.wait(30)

    def kill(self):
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
        eventually(lambda: not listening(self.port) and not listening(self.port + 1))

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()
        assert "Traceback" not in self.log.read_text() and "failed" not in self.log.read_text(), self.log.read_text()

    @property
    def pids(self):
        return family(self.process.pid)

    def idle_pids(self):
        """The supervisor, the door, granian and one worker, once no others run."""
        return eventually(lambda: len(pids := set(self.pids)) == 4 and pids)

    def at(self, name):
        return f"http://{name}.localhost:{self.port}"

    def invite(self, *arguments):
        return cli("invite", self.folder, *arguments)

    def move_to(self, postgres):
        cli("database", "move", self.folder, env={"LETHEGATE_DATABASE_URL": postgres.new_database()})
        return self

    def enrolled(self, wallet, *arguments, env=None):
        cli("enrol", self.url, "--invite", self.invite(), "--wallet", wallet, *arguments, env=env)
        return wallet

    def rows(self):
        with contextlib.closing(sqlite3.connect(self.folder / "lethegate.db")) as database:
            return list(database.iterdump())

    def contents(self):
        """Every file, but for SQLite's shared index, in which readers note their place."""
        return {path.name: path.read_bytes() for path in self.folder.iterdir() if not path.name.endswith("-shm")}


class _Loopback(httpx.HTTPTransport):
    def handle_request(self, request):
        if not request.url.host.endswith(".localhost"):
            return super().handle_request(request)
        local = request.url.copy_with(host="127.0.0.1")
        return super().handle_request(
            httpx.Request(request.method, local, headers=request.headers, stream=request.stream)
        )


def web(token=None, html=False, **options):
    """An HTTP client that, like a browser, knows that *.localhost is this machine."""
    headers = {"authorization": f"Bearer {token}"} if token else {}
    headers |= {"accept": "text/html"} if html else {}
    transport = _Loopback(verify=options.pop("verify", False))
    return httpx.Client(transport=transport, headers=headers, follow_redirects=html, timeout=60, **options)


def raw(port, request):
    """Send bytes that no client library would; return the status and the body."""
    with socket.create_connection(("127.0.0.1", port)) as peer:
        peer.sendall(request.replace(b"\r\n", b"\r\nConnection: close\r\n", 1))
        answer = b"".join(iter(lambda: peer.recv(65536), b""))
    return int(answer.split()[1]), answer.partition(b"\r\n\r\n")[2]

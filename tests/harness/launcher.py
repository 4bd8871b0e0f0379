"""Runs the real `lethegate` command in a fork of an interpreter that has imported it, which saves a second each time.

The installed command, and everything that a gate starts itself, is still run from scratch.
"""

import multiprocessing
import os
import subprocess
import sys

from lethegate.cli import main

COMMAND = (sys.executable, "-m", "lethegate")

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(
    [
        __name__,
        "pytest",
        "alembic.command",
        *(
            f"lethegate.{name}"
            for name in ("supervisor.serve", "wallet.agent", "wallet.proving", "eid.virtual.issuing")
        ),
    ]
)


def _read_at_start(environment):
    return {name: environment.get(name) for name in ("PYTHONPATH", "PYTHONHASHSEED", "TZ")}


_AT_START = _read_at_start(os.environ)


def launch(program, arguments, environment, stdin, stdout, stderr):
    """Start it in a session of its own. The streams are paths."""
    if tuple(program) == COMMAND and _read_at_start(environment) == _AT_START:
        return _Fork(list(map(str, arguments)), dict(environment), (stdin, stdout, stderr))
    with open(stdin, "rb") as given, open(stdout, "ab") as out, open(stderr, "ab") as err:  # noqa: PTH123
        command = [*program, *map(str, arguments)]
        return subprocess.Popen(command, stdin=given, stdout=out, stderr=err, env=environment, start_new_session=True)


class _Fork:
    """As much of `Popen` as the tests use."""

    def __init__(self, *given):
        self._process = _FORKS.Process(target=_run, args=given)
        self._process.start()
        self.pid, self.terminate = self._process.pid, self._process.terminate

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.poll() is None:
            raise subprocess.TimeoutExpired("lethegate", timeout)
        return self.poll()


def _run(arguments, environment, streams):
    os.setsid()
    for number, path in enumerate(streams):
        os.dup2(os.open(path, os.O_WRONLY | os.O_APPEND | os.O_CREAT if number else os.O_RDONLY, 0o600), number)
    sys.stdin = os.fdopen(0, closefd=False)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = ["lethegate", *arguments]
    main()

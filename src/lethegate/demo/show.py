"""The demo from start to end."""

import contextlib
import shlex
import shutil
import signal
import sys
import sysconfig
import tempfile
import webbrowser
from collections.abc import Callable
from pathlib import Path

from lethegate.demo.stage import Stage, staged
from lethegate.demo.walk import Walk


def run(folder: Path | None, port: int, *, check: bool, browser: bool, say: Callable[[str], None]) -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with contextlib.ExitStack() as stack:
        folder = folder or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="lethegate-demo-")))
        stage = stack.enter_context(staged(folder, port))
        if check:
            Walk(stage, say).run()
            say("Done.")
        else:
            with contextlib.suppress(KeyboardInterrupt):
                _host(stage, browser, say)


def _host(stage: Stage, browser: bool, say: Callable[[str], None]) -> None:
    if stage.run("whoami", stage.url).returncode:
        stage.output("enrol", stage.url, "--invite", stage.output("invite", stage.gate))
    if stage.run("whoami", stage.url, wallet="moderator").returncode:
        invite = stage.output("invite", stage.gate, "--attribute", "role=moderator")
        stage.output("enrol", stage.url, "--invite", invite, wallet="moderator")
    moderator, gate = shlex.quote(stage.wallet("moderator")), shlex.quote(stage.gate)
    say(f"The board runs behind a gate at {stage.url}. Its adults' corner asks for a proof of age,")
    say(f"which the pretend phone at {stage.phone} can give. If you like, try in another terminal:\n")
    if shutil.which("lethegate") is None or sys.prefix != sys.base_prefix:
        say(f'  export PATH={shlex.quote(sysconfig.get_path("scripts"))}:"$PATH"')
    say(f"  lethegate invite {gate}    (then open {stage.url} in a private window, and create a passkey)")
    say(f"  lethegate login {stage.url} --wallet {moderator}")
    say(f"  lethegate policy explain {gate} GET /office\n  lethegate audit {gate}\n")
    while True:
        link = stage.output("login", stage.url, "--no-browser")
        say(f"Sign in within a minute (Enter makes a new link, Ctrl-C stops):\n{link}")
        if browser:
            webbrowser.open(link)
        if not sys.stdin.readline():
            break
    while True:
        signal.pause()

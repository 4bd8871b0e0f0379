"""The `lethegate` command. Each command imports what it needs when it runs, so that all start quickly."""

import contextlib
import io
import json
import os
import sys
from importlib import metadata
from typing import Annotated

import typer

from lethegate.base import logs
from lethegate.cli import clients, credentials, eid, invites, mediator, operator, policy, proofs, trust, upkeep, visitor
from lethegate.cli.terminal import group, note
from lethegate.errors import Refusal

app = group("An access gateway that knows what a visitor may do, not who the visitor is.")
app.add_typer(operator.commands)
app.add_typer(invites.commands)
app.add_typer(upkeep.commands)
app.add_typer(policy.commands)
app.add_typer(clients.commands, name="client", rich_help_panel=operator.PANEL)
app.add_typer(clients.key_commands, name="keys", rich_help_panel=operator.PANEL)
app.add_typer(visitor.commands)
app.add_typer(proofs.commands)
app.add_typer(credentials.commands, name="credential", rich_help_panel=eid.PANEL)
app.add_typer(mediator.commands, name="mediator", rich_help_panel=eid.PANEL)
app.add_typer(eid.commands, name="eid", rich_help_panel=eid.PANEL)
app.add_typer(trust.commands, name="trust", rich_help_panel=eid.PANEL)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"lethegate {metadata.version('lethegate')}")
        raise typer.Exit


@app.callback()
def _options(
    _version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    pass


def main() -> None:
    logs.install()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="lethegate")
    except Refusal as refusal:
        _fail(refusal)
    except OSError as error:
        place = f" ({os.fsdecode(error.filename)})" if isinstance(error.filename, str | bytes) else ""
        _fail(Refusal("system", f"The system refused: {error.strerror}{place}. Check paths, owners and space."))
    except Exception as error:
        _fail(Refusal("fault", f"Lethegate has a bug: {logs.locate(error)}. Please report that."))


def _fail(refusal: Refusal) -> None:
    with contextlib.suppress(OSError):
        if "--json" in sys.argv:
            print(json.dumps(refusal.to_json()))
        note(f"error: {refusal.message}")
    sys.exit(1)

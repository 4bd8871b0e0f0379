"""The operator's commands for keeping a gate healthy."""

import os
import signal
from dataclasses import asdict, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from lethegate.cli.operator import PANEL, ca_commands, open_folder
from lethegate.cli.terminal import AsJson, GateFolder, group, result, say, secret

commands = group()
database_commands = group("Share the database between nodes.")
commands.add_typer(database_commands, name="database", rich_help_panel=PANEL)


@commands.command(rich_help_panel=PANEL)
def doctor(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A gate's or a mediator's folder.")],
    as_json: AsJson = False,
) -> None:
    """Check files, certificates, trust lists and the machine. Exits with 1 if a check fails."""
    from lethegate.doctor.findings import FAIL
    from lethegate.doctor.services import examine

    findings = examine(folder)
    lines = [f"{each.level:5} {each.check}{each.message and ': '}{each.message}" for each in findings]
    result([asdict(each) for each in findings], "\n".join(lines), as_json)
    raise typer.Exit(any(each.level == FAIL for each in findings))


@commands.command(rich_help_panel=PANEL)
def reload(folder: GateFolder) -> None:
    """Check the settings and certificates, and have the running gate take them. No request is dropped."""
    from lethegate.gate.preflight import check_files

    gate = open_folder(folder)
    check_files(gate, gate.config())
    os.kill(gate.serving_pid(), signal.SIGHUP)
    say("The settings are valid, and the gate is taking them. Its log says when it has.")


@database_commands.command("move")
def database_move(folder: GateFolder) -> None:
    """Copy a stopped gate's SQLite database into an empty PostgreSQL one, and use that from now on."""
    from lethegate.folder.layout import MOVED_DATABASE
    from lethegate.folder.moving import move_to_postgres

    move_to_postgres(open_folder(folder), secret("LETHEGATE_DATABASE_URL", "PostgreSQL's address", new=True))
    say(f"Moved. Once the gate works, shred {folder / MOVED_DATABASE}, and copy the folder to each further node.")


@ca_commands.command("renew")
def ca_renew(folder: GateFolder) -> None:
    """Give the CA's key a new certificate. Every visitor's certificate stays valid."""
    from lethegate.ca.authority import Authority

    keyring = open_folder(folder).change_keyring(
        lambda old: replace(old, authority=Authority.create(old.authority.key, datetime.now(UTC), os.urandom))
    )
    say(f"The CA is valid until {keyring.authority.certificate.not_valid_after_utc.date()}. Wallets will follow.")

"""`lethegate invite`."""

from pathlib import Path
from typing import Annotated

import typer

from lethegate.cli.operator import PANEL, open_folder, read_attributes
from lethegate.cli.terminal import GateFolder, group, say

commands = group()


@commands.command(rich_help_panel=PANEL)
def invite(
    folder: GateFolder,
    count: Annotated[int, typer.Option(min=1, max=100_000, help="How many to print.")] = 1,
    days: Annotated[int, typer.Option(min=1, max=3650, help="How long they stay valid.")] = 30,
    attribute: Annotated[list[str] | None, typer.Option(metavar="NAME=VALUE", help="Given to the account.")] = None,
    link: Annotated[bool, typer.Option("--link", help="Print links that a browser can open.")] = False,
    qr: Annotated[bool, typer.Option("--qr", help="Print each link with its QR code.")] = False,
    revoke: Annotated[str | None, typer.Option(metavar="INVITE", help="Make none: withdraw this code or link.")] = None,
    revoke_all: Annotated[bool, typer.Option("--revoke-all", help="Make none: withdraw all unspent ones.")] = False,
) -> None:
    """Print a one-use invite, or withdraw invites."""
    from lethegate.administration.invites import make_invites
    from lethegate.ca import invites

    if revoke is not None or revoke_all:
        if count > 1 or attribute or link or qr or (revoke is not None and revoke_all):
            raise typer.BadParameter("give --revoke or --revoke-all alone")
        _revoke(folder, revoke)
        return
    gate = open_folder(folder)
    config, attributes = gate.config(), read_attributes(gate, attribute)
    with gate.database() as database:
        codes = make_invites(database, config.enrolment, count, days, attributes)
    if not qr:
        say("\n".join(invites.link(config.origin, code) if link else code for code in codes))
        return
    import segno

    for url in (invites.link(config.origin, code) for code in codes):
        segno.make_qr(url).terminal(compact=True)
        say(url)


def _revoke(folder: Path, code: str | None) -> None:
    from lethegate.ca.invites import digest
    from lethegate.store import invites

    with open_folder(folder).database() as database:
        with database.writing() as connection:
            if code is None:
                count = invites.revoke_all(connection)
            else:
                invites.revoke(connection, digest(code))
                count = 1
        database.scrub()
    say(f"Revoked {count} invite{'s' * (count != 1)}.")

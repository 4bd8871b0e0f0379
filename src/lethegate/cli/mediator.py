"""The mediator's commands."""

import json
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lethegate.base.origins import parse_origin
from lethegate.cli.terminal import AsJson, group, note, result, say

if TYPE_CHECKING:
    from lethegate.mediator.home import Keys

commands = group("Run the party that checks passports' chips.")

MediatorFolder = Annotated[Path, typer.Argument(metavar="DIR", help="The mediator's folder.", show_default=False)]


def _show_keys(keys: "Keys", as_json: bool = False) -> None:
    value = {"keys": keys.public, "credential_keys": [*keys.credential_keys]}
    result(value, "\n".join(f"{name} = {json.dumps(each)}" for name, each in value.items()), as_json)
    note("A gate that accepts this mediator has those lines, and its url, under [[proofs.mediators]].")


@commands.command("init")
def mediator_init(
    folder: MediatorFolder, url: Annotated[str, typer.Option(help="Its public address.")] = "http://localhost:8410"
) -> None:
    """Make a mediator. It must not be run by the party that runs the gate."""
    from lethegate.mediator.home import initialise

    _show_keys(initialise(folder, parse_origin(url)))
    note(f"Next: put master lists and CRLs in {folder / 'trust'}, and their roots in {folder / 'roots'}.")


@commands.command("serve")
def mediator_serve(folder: MediatorFolder) -> None:
    """Run the mediator in the foreground."""
    from lethegate.mediator import home, service

    settings = home.read_settings(folder)
    say(f"Mediator {settings.origin} (on {settings.listen}), with {len(settings.trust.certificates)} certificates")
    service.serve(folder, settings)


@commands.command("keys")
def mediator_keys(folder: MediatorFolder, as_json: AsJson = False) -> None:
    """Print the public keys that gates pin."""
    from lethegate.mediator.home import Keys

    _show_keys(Keys.load(folder), as_json)


@commands.command("rotate")
def mediator_rotate(
    folder: MediatorFolder,
    days: Annotated[
        int, typer.Option("--after-days", min=0, help="Time for gates to add it. 0 drops the old key.")
    ] = 30,
) -> None:
    """Make new keys for attestations and credentials, which take over later. Documents' tags stay the same."""
    from lethegate.mediator.home import rotate

    _show_keys(rotate(folder, int(time.time()), days * 86400))
    if days:
        note("Gates should list both credential keys until the next rotation: wallets move to the new one slowly.")
    else:
        note("Returning wallets will refuse the new credential key for 30 days. Taps work meanwhile.")

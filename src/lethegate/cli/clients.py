"""Commands for the apps that authenticate to the gate, and for the keys that sign what they get."""

import time
from typing import Annotated

import typer

from lethegate.cli.operator import open_folder
from lethegate.cli.terminal import AsJson, GateFolder, group, note, result, say

commands = group("Register apps that use OpenID Connect or ask for decisions.")
key_commands = group("Rotate the keys that sign assertions and OpenID Connect tokens.")

Name = Annotated[str, typer.Argument(help="The client id. The app's subjects derive from it.", show_default=False)]
_Many = list[str] | None


@commands.command()
def add(
    folder: GateFolder,
    name: Name,
    redirect_uri: Annotated[_Many, typer.Option(help="Where codes may be sent; may be repeated.")] = None,
    logout_uri: Annotated[_Many, typer.Option(help="Where a visitor may be sent after logout.")] = None,
    claim: Annotated[_Many, typer.Option(help="An attribute that the app may get, if the policy agrees.")] = None,
    scope: Annotated[_Many, typer.Option(help="A scope of the app's own.")] = None,
    audience: Annotated[str | None, typer.Option(help="The aud of its access tokens. Default: the gate.")] = None,
    public: Annotated[bool, typer.Option("--public", help="A native or single-page app, with no secret.")] = False,
    made_up_names: Annotated[bool, typer.Option("--made-up-names", help="Give it a user name and e-mail.")] = False,
    client_credentials: Annotated[bool, typer.Option("--client-credentials", help="Let it act for itself.")] = False,
    accept_missing_pkce: Annotated[bool, typer.Option("--accept-missing-pkce", help="For old server apps.")] = False,
    replace: Annotated[bool, typer.Option("--replace", help="Replace the client's settings and secret.")] = False,
    as_json: AsJson = False,
    device: Annotated[bool, typer.Option("--device", help="Let it sign in by a code, as TVs and CLIs do.")] = False,
    ignore_secret: Annotated[bool, typer.Option("--ignore-secret", help="A public app that ships with one.")] = False,
) -> None:
    """Register an app and print its secret, once."""
    from lethegate.administration.clients import checked_settings, find_conflict
    from lethegate.config.clients import ClientSettings
    from lethegate.store import clients

    wanted = ClientSettings(
        redirect_uris=redirect_uri or [],
        logout_uris=logout_uri or [],
        claims=claim or [],
        scopes=scope or [],
        audience=audience,
        public=public,
        made_up_names=made_up_names,
        client_credentials=client_credentials,
        accept_missing_pkce=accept_missing_pkce,
        device=device,
        ignore_secret=ignore_secret,
    )
    if conflict := find_conflict(wanted):
        raise typer.BadParameter(conflict)
    gate = open_folder(folder)
    config = gate.config()
    settings = checked_settings(name, wanted, config)
    with gate.database() as database, database.writing() as connection:
        secret = clients.add(connection, name, vars(settings), replace=replace)
    shown = {"issuer": str(config.origin), "client_id": name} | ({} if public else {"client_secret": secret})
    result(shown, name if public else secret, as_json)
    note(f"Issuer {config.origin}, client id {name}." + ("" if public else " The secret cannot be shown again."))


@commands.command("list")
def list_clients(folder: GateFolder, as_json: AsJson = False) -> None:
    """List the registered apps."""
    from lethegate.store import clients

    with open_folder(folder).database() as database, database.reading() as connection:
        found = clients.load(connection)
    value = {"clients": [{"client_id": client.name, **client.settings} for client in found.values()]}
    result(value, "\n".join(found) or "No clients. Add one with `lethegate client add`.", as_json)


@commands.command()
def remove(folder: GateFolder, name: Name) -> None:
    """Remove an app. Adding it again under the same name brings its subjects back."""
    from lethegate.store import clients

    with open_folder(folder).database() as database, database.writing() as connection:
        clients.remove(connection, name)
    say("Removed.")


@key_commands.command()
def rotate(
    folder: GateFolder,
    after: Annotated[int, typer.Option("--after-minutes", min=0, help="Time for apps to fetch the new keys.")] = 60,
    drop_old: Annotated[bool, typer.Option("--drop-old", help="They leaked: switch now, and withdraw them.")] = False,
) -> None:
    """Publish new signing keys now, and sign with them a little later."""
    now = int(time.time())
    open_folder(folder).change_keyring(lambda keyring: keyring.with_new_signing_keys(now, 60 * after, drop_old))
    say("Only the new keys are in use." if drop_old else f"The new keys are published, and sign in {after} minutes.")

"""The operator's commands."""

import os
import time
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lethegate.base.origins import parse_origin, parse_upstream
from lethegate.cli.terminal import AsJson, GateFolder, group, note, pairs, read_input, result, say, secret
from lethegate.errors import Refusal

if TYPE_CHECKING:
    from lethegate.config.model import Config
    from lethegate.folder.layout import Folder

PANEL = "Operator"

commands = group()
ca_commands = group("Issue certificates offline.")
secret_commands = group("Change the portal secret.")
commands.add_typer(ca_commands, name="ca", rich_help_panel=PANEL)
commands.add_typer(secret_commands, name="secret", rich_help_panel=PANEL)

Subject = Annotated[str, typer.Argument(help="The subject, as an app reports it.", show_default=False)]
FormerApp = Annotated[str | None, typer.Option("--app", help="The app's name, if it is no longer configured.")]


def open_folder(path: Path) -> "Folder":
    from lethegate.folder.layout import Folder

    return Folder(path)


def account_of(folder: "Folder", subject: str, app: str | None) -> bytes:
    from lethegate.administration import accounts
    from lethegate.identity.pseudonyms import Pseudonyms

    names = Pseudonyms(folder.keyring().root)
    if app:
        return names.account_of(subject, [app])
    with folder.database() as database, database.reading() as connection:
        return accounts.account_of(connection, names, folder.config().apps, subject)


def read_attributes(folder: "Folder", items: list[str] | None) -> dict[str, Any]:
    from lethegate.administration import accounts

    return accounts.read_attributes(folder.config().policy.vocabulary.attributes, pairs(items))


@commands.command(rich_help_panel="Try it")
def demo(
    folder: Annotated[Path | None, typer.Option("--dir", help="Keep the demo's gate and wallets here.")] = None,
    port: Annotated[int, typer.Option(min=1, max=65530, help="The gate's port; the door takes the next.")] = 8400,
    check: Annotated[bool, typer.Option("--check", help="Walk every flow, print each, and stop.")] = False,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Print the link; open nothing.")] = False,
) -> None:
    """Start a gate in front of a small anonymous board, and sign in to it."""
    from lethegate.demo.show import run

    run(folder, port, check=check, browser=not no_browser, say=say)


@commands.command(rich_help_panel=PANEL)
def init(
    folder: GateFolder,
    url: Annotated[str, typer.Option(help="Where visitors reach the gate.")] = "http://localhost:8400",
    upstream: Annotated[str | None, typer.Option(help="Where the gate reaches the app.")] = None,
    accept_plain_http: Annotated[bool, typer.Option("--accept-plain-http", help="Allow http on a network.")] = False,
    app_url: Annotated[
        str | None, typer.Option(help="Where visitors reach the app. Default: at the gate's URL.")
    ] = None,
    acme: Annotated[
        bool, typer.Option("--acme", help="Get certificates from Let's Encrypt, and accept its terms.")
    ] = False,
) -> None:
    """Make a new gate. An existing keyring is never overwritten."""
    from lethegate.folder.creation import initialise

    if app_url and not upstream:
        raise typer.BadParameter("--app-url needs --upstream")
    inner, outer = parse_upstream(upstream) if upstream else None, parse_origin(app_url) if app_url else None
    initialise(folder, parse_origin(url), inner, accept_plain_http, acme=acme, app_origin=outer)
    say(f"Made a gate in {folder}. Every pseudonym depends on its keyring: keep a copy with `lethegate backup`.")
    say(f"Next: lethegate serve {folder}")


@commands.command(rich_help_panel=PANEL)
def serve(folder: GateFolder) -> None:
    """Run the gate and the door in the foreground."""
    from lethegate.supervisor.serve import serve as supervise

    def announce(config: "Config") -> None:
        say(f"Ready: gate {config.origin} (on {config.listen}), door {config.door.origin} (on {config.door.listen})")
        if config.origin.scheme == "https" and config.tls is None:
            note(
                "There is no [acme] or [tls] table, so the gate speaks plain http and needs a TLS proxy in front of it."
            )

    supervise(open_folder(folder), announce)


@ca_commands.command("sign")
def ca_sign(folder: GateFolder) -> None:
    """Read a certificate request from standard input and print the certificate. Nothing is recorded."""
    from lethegate.ca.authority import certificate_pem
    from lethegate.ca.formats import MAX_REQUEST_BYTES, read_request

    gate = open_folder(folder)
    if gate.config().external_ca:
        raise Refusal("external_ca", "This gate trusts an external CA, and would refuse its own certificates.")
    authority = gate.keyring().authority
    key = read_request(read_input("a certificate request", MAX_REQUEST_BYTES))
    say(certificate_pem(authority.issue_visitor(key, datetime.now(UTC), os.urandom)).rstrip())


def _set_banned(folder: Path, subject: str, app: str | None, banned: bool) -> None:
    from lethegate.store import accounts

    gate = open_folder(folder)
    account = account_of(gate, subject, app)
    with gate.database() as database, database.writing() as connection:
        accounts.set_banned(connection, account, banned)


@commands.command(rich_help_panel=PANEL)
def ban(folder: GateFolder, subject: Subject, app: FormerApp = None) -> None:
    """Ban the account behind a subject from every app."""
    _set_banned(folder, subject, app, True)
    say("Banned. Its sessions end within 2 seconds.")


@commands.command(rich_help_panel=PANEL)
def unban(folder: GateFolder, subject: Subject, app: FormerApp = None) -> None:
    """Lift a ban."""
    _set_banned(folder, subject, app, False)
    say("The account is not banned, and can sign in.")


@secret_commands.command("change")
def secret_change(folder: GateFolder) -> None:
    """Begin an overlap, in which each account moves to a new portal secret at its next sign-in."""
    keyring = open_folder(folder).change_keyring(lambda old: old.begin_overlap(datetime.now(UTC).date()))
    say("The new secret is in use; a running gate picks it up by itself. Make a new backup now.")
    say(f"On or after {keyring.overlap_safe_end()}, run: lethegate secret finish {folder}")


@secret_commands.command("finish")
def secret_finish(
    folder: GateFolder,
    early: Annotated[bool, typer.Option("--accept-lost-accounts", help="Finish before the safe date.")] = False,
) -> None:
    """End the overlap and destroy the old secret. Accounts that have not moved are lost."""
    from lethegate.folder.keyring import Keyring
    from lethegate.identity.pseudonyms import Pseudonyms
    from lethegate.store.aliases import Aliases

    def finish(keyring: Keyring) -> Keyring:
        if datetime.now(UTC).date() < (safe := keyring.overlap_safe_end()) and not early:
            raise Refusal(
                "overlap_running",
                f"Certificates from before the change are valid until {safe}. Finishing now would turn whoever has "
                "not signed in since, banned or not, into a new account. Wait, or pass --accept-lost-accounts.",
            )
        return keyring.end_overlap()

    gate = open_folder(folder)
    with gate.database() as database:
        keyring = gate.change_keyring(finish)
        time.sleep(1)  # A running door must let go of the old secret before its rows go.
        Aliases(database, Pseudonyms(keyring.root)).forget_before(keyring.portal_secrets[0].generation)
    say("The old secret is gone from this folder. Make a new backup, and destroy the older ones.")


@commands.command(rich_help_panel=PANEL)
def backup(folder: GateFolder, file: Annotated[Path, typer.Argument(help="The file to write.")]) -> None:
    """Write keyring, database and settings to one encrypted file. The gate may keep running."""
    from lethegate.folder.backup import back_up

    back_up(open_folder(folder), file, secret("LETHEGATE_BACKUP_PASSPHRASE", "a passphrase for the backup", new=True))
    say(f"Wrote {file}. Invites, and files that the configuration only names, are not in it.")


@commands.command(rich_help_panel=PANEL)
def restore(folder: GateFolder, file: Annotated[Path, typer.Argument(help="The backup to read.")]) -> None:
    """Make a gate's folder from a backup. Subjects stay the same; every session ends."""
    from lethegate.folder import backup

    backup.restore(file, folder, secret("LETHEGATE_BACKUP_PASSPHRASE", "the backup's passphrase"))
    say(f"Restored. Next: lethegate serve {folder}")


@commands.command(rich_help_panel=PANEL)
def audit(
    folder: GateFolder,
    also: Annotated[list[Path] | None, typer.Option(help="Another file or folder to search, such as logs.")] = None,
    pkcs12: Annotated[Path | None, typer.Option(help="With an external CA: the key to sign in with.")] = None,
    as_json: AsJson = False,
) -> None:
    """Sign in with a fresh key, then search the running gate's memory and files for it."""
    from lethegate.audit import probe
    from lethegate.cli.visitor import read_pkcs12

    report = probe.audit(open_folder(folder), read_pkcs12(pkcs12) if pkcs12 else None, also or [])
    scope = f"{report.processes} processes and {report.files} files ({report.bytes_read >> 20} MiB)"
    if report.findings:
        found = "".join(f"\n  {name}, in {place}" for name, place in sorted(report.findings))
        raise Refusal("trace_found", f"The sign-in left traces. Searched {scope}, and found:{found}")
    value = {"passed": True, "processes": report.processes, "files": report.files, "bytes": report.bytes_read}
    text = f"Passed. No modulus, certificate, serial or packet of the sign-in is in {scope}."
    if open_folder(folder).config().proofs.issuers:
        text += " Nor is the device key, issuer's signature or salt of an mdoc that was shown."
    result(value, text, as_json)

"""The visitor's commands."""

import codecs
import contextlib
import functools
import sys
import webbrowser
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from urllib.parse import urlencode

import typer

from lethegate.base import files
from lethegate.base.encoding import printable
from lethegate.base.origins import split_url
from lethegate.cli.terminal import AsJson, group, note, read_input, result, say, secret
from lethegate.errors import Refusal

if TYPE_CHECKING:
    from lethegate.wallet.agent import Agent
    from lethegate.wallet.file import KeyRecord
    from lethegate.wallet.keys import SoftwareKey

PANEL = "Visitor"
# `fetch` holds its request in memory; larger uploads are for curl, with `lethegate token`.
MAX_UPLOAD_BYTES = 256 * 1024 * 1024

commands = group()
wallet_commands = group("List, protect, import and export keys.")
commands.add_typer(wallet_commands, name="wallet", rich_help_panel=PANEL)

Url = Annotated[str, typer.Argument(help="The address of the gate, or of an app behind it.", show_default=False)]
WalletPath = Annotated[Path | None, typer.Option("--wallet", envvar="LETHEGATE_WALLET", help="The wallet's folder.")]
ProxyUrl = Annotated[
    str | None,
    typer.Option("--proxy", envvar="LETHEGATE_PROXY", help="A SOCKS5 proxy, which the wallet remembers, or 'none'."),
]
Module = Annotated[Path | None, typer.Option("--pkcs11", help="Make the key on a token, through this module.")]
TokenLabel = Annotated[str, typer.Option("--token", help="The token's label, if there are several.")]
PlainHttp = Annotated[bool, typer.Option("--accept-plain-http", help="Allow http on a network.")]
CaFile = Annotated[Path | None, typer.Option("--ca", help="The gate's ca.pem, if you were given it.")]


@contextlib.contextmanager
def open_agent(folder: Path | None, proxy: str | None) -> Iterator["Agent"]:
    from lethegate.wallet import file, network
    from lethegate.wallet.agent import Agent

    ask = functools.partial(secret, "LETHEGATE_PASSPHRASE", "the wallet's passphrase")
    with file.opened(folder or file.default_folder(), ask) as wallet:
        chosen = None if proxy == "none" else proxy or wallet.proxy
        if chosen != wallet.proxy:
            if chosen:
                network.socks_proxy(chosen)
            wallet.proxy = chosen
            wallet.save()
        yield Agent(wallet, functools.partial(secret, "LETHEGATE_PIN", "the token's PIN"))


def read_pkcs12(path: Path) -> tuple["SoftwareKey", str]:
    from lethegate.wallet import pkcs12

    data = files.read_bytes(path)
    with contextlib.suppress(Refusal):
        return pkcs12.read(data, "")
    return pkcs12.read(data, secret("LETHEGATE_PKCS12_PASSWORD", "the PKCS#12 file's password"))


def _place(module: Path | None, token: str) -> "KeyRecord | None":
    return {"module": str(module.absolute()), "token": token} if module else None


def _expected_ca(path: Path | None) -> str | None:
    from lethegate.ca.authority import certificate_pem
    from lethegate.config.certificates import load_certificates

    return certificate_pem(load_certificates(path)[0]) if path else None


def open_in_browser(link: str, agent: "Agent", wanted: bool) -> None:
    say(link)
    if agent.wallet.proxy:
        # The default browser would connect directly, and show the address that the proxy hides.
        note("Paste this into a browser that uses your proxy, such as Tor Browser, within a minute.")
    elif not (wanted and webbrowser.open(link)):
        note("Open this link within a minute. It works once.")


@commands.command(rich_help_panel=PANEL)
def enrol(
    url: Url,
    invite: Annotated[str | None, typer.Option(envvar="LETHEGATE_INVITE", help="A one-use invite.")] = None,
    link: Annotated[str | None, typer.Option(help="A code from your own account page, to join that account.")] = None,
    offline: Annotated[bool, typer.Option("--offline", help="Print a request for the operator to sign.")] = False,
    certificate: Annotated[Path | None, typer.Option(help="Install the certificate that came back.")] = None,
    passphrase: Annotated[bool, typer.Option("--passphrase", help="Encrypt the wallet.")] = False,
    ca: CaFile = None,
    pkcs11: Module = None,
    token: TokenLabel = "",
    accept_plain_http: PlainHttp = False,
    wallet: WalletPath = None,
    proxy: ProxyUrl = None,
) -> None:
    """Make a key for a gate, and get its certificate. The URL may be an invite's link."""
    from lethegate.ca.invites import INVITE_PATH, code_in
    from lethegate.wallet.keys import certificate_request

    if split_url(url)[1] == INVITE_PATH:
        url, invite = str(split_url(url)[0]), invite or url.partition("#")[2]
    invite = invite and code_in(invite)
    if sum(map(bool, (invite, link, offline, certificate))) > 1:
        raise typer.BadParameter("give only one of --invite, --link, --offline and --certificate")
    with open_agent(wallet, proxy) as agent:
        if passphrase and not agent.wallet.passphrase:
            agent.wallet.passphrase = secret("LETHEGATE_PASSPHRASE", "a passphrase for the wallet", new=True)
        membership = agent.meet(split_url(url)[0], _expected_ca(ca), accept_plain_http)
        if offline:
            say(certificate_request(agent.ensure_key(membership, _place(pkcs11, token))).rstrip())
            note(f"Send this to the operator. Then: lethegate enrol {membership.gate} --certificate FILE")
            return
        if certificate:
            agent.install_certificate(membership, files.read_bytes(certificate))
        else:
            agent.enrol(membership, invite, _place(pkcs11, token), link)
        say(f"Enrolled at {membership.gate}. Nobody can recover the key: keep a copy of {agent.wallet.path.parent}.")
        say(f"Next: lethegate login {url}")


@commands.command(rich_help_panel=PANEL)
def login(
    url: Url,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the link.")] = False,
    wallet: WalletPath = None,
    proxy: ProxyUrl = None,
) -> None:
    """Sign in, and hand the session to the browser."""
    origin, target = split_url(url)
    with open_agent(wallet, proxy) as agent:
        link = agent.sign_in(origin).ticket
    if (origin, target) != (split_url(link)[0], "/"):
        link += "&" + urlencode({"next": f"{origin}{target}"})
    open_in_browser(link, agent, not no_browser)


@commands.command(rich_help_panel=PANEL)
def whoami(url: Url, as_json: AsJson = False, wallet: WalletPath = None, proxy: ProxyUrl = None) -> None:
    """Print the subject under which an app knows you."""
    from lethegate.wallet.asking import AppSession

    with open_agent(wallet, proxy) as agent:
        at_app = AppSession.begin(agent, split_url(url)[0])
    value = at_app.whoami()
    result(value, str(value.get("subject")), as_json)


@commands.command(rich_help_panel=PANEL)
def token(url: Url, as_json: AsJson = False, wallet: WalletPath = None, proxy: ProxyUrl = None) -> None:
    """Print a bearer token for one app."""
    with open_agent(wallet, proxy) as agent:
        admission = agent.sign_in(split_url(url)[0])
    result({"token": admission.token, "expires_in": admission.expires_in}, admission.token, as_json)


@commands.command(rich_help_panel=PANEL)
def fetch(
    url: Url,
    method: Annotated[str | None, typer.Option("--method", "-X", help="GET, or POST with --data.")] = None,
    header: Annotated[list[str] | None, typer.Option("--header", "-H", help="'Name: value'.")] = None,
    data: Annotated[str | None, typer.Option("--data", "-d", help="The body: text, @FILE or @-.")] = None,
    wallet: WalletPath = None,
    proxy: ProxyUrl = None,
) -> None:
    """Make one signed-in request and print the answer's body. Redirects are not followed."""
    from lethegate.wallet import network

    origin, target = split_url(url)
    if any(":" not in each for each in header or []):
        raise typer.BadParameter("write a header as 'Name: value'")
    headers = [(name.strip(), value.strip()) for name, _, value in (each.partition(":") for each in header or [])]
    if data is not None and all(name.lower() != "content-type" for name, _ in headers):
        headers.append(("Content-Type", "application/x-www-form-urlencoded"))
    body = _body(data or "")
    with open_agent(wallet, proxy) as agent:
        headers.append(("Authorization", f"Bearer {agent.sign_in(origin).token}"))
    with network.web(origin, agent.wallet.proxy) as http:
        reply = http.request((method or ("GET" if data is None else "POST")).upper(), target, headers, body)
        if sys.stdout.isatty():
            for text in codecs.iterdecode(reply.body, "utf-8", "replace"):
                print(printable(text.replace("\r", "").expandtabs()), end="", flush=True)
        else:
            for piece in reply.body:
                sys.stdout.buffer.write(piece)
                sys.stdout.buffer.flush()
    if reply.status >= 400:
        raise Refusal("http_error", f"The server answered {reply.status}.")
    if location := dict(reply.headers).get(b"location"):
        note(f"{reply.status}: see {location.decode('latin-1')}")


def _body(data: str) -> bytes:
    if data == "@-":
        return read_input("the body", MAX_UPLOAD_BYTES)
    if data.startswith("@"):
        return files.read_bytes(Path(data[1:]), MAX_UPLOAD_BYTES)
    return data.encode(errors="surrogateescape")


@commands.command(rich_help_panel=PANEL)
def renew(url: Url, wallet: WalletPath = None, proxy: ProxyUrl = None) -> None:
    """Get a fresh certificate for the same key. A sign-in does this by itself when it is due."""
    from lethegate.wallet.agent import expiry

    with open_agent(wallet, proxy) as agent:
        membership = agent.membership(split_url(url)[0])
        agent.renew(membership)
    say(f"Renewed until {expiry(membership.certificate or '').date()}.")


@commands.command(rich_help_panel=PANEL)
def rotate(
    url: Url,
    pkcs12: Annotated[Path | None, typer.Option(help="Take the new key and certificate from this file.")] = None,
    pkcs11: Module = None,
    token: TokenLabel = "",
    wallet: WalletPath = None,
    proxy: ProxyUrl = None,
) -> None:
    """Move your account to a new key. The old key and all sessions stop working."""
    with open_agent(wallet, proxy) as agent:
        given = read_pkcs12(pkcs12) if pkcs12 else None
        agent.rotate(agent.membership(split_url(url)[0]), _place(pkcs11, token), given)
    say("Your account has a new key. Old copies of the wallet no longer work here: make a new one.")


@wallet_commands.command("list")
def wallet_list(as_json: AsJson = False, wallet: WalletPath = None) -> None:
    """List the gates that this wallet has a key for."""
    from lethegate.wallet.agent import expiry

    with open_agent(wallet, None) as agent:
        gates = [
            {
                "gate": each.gate,
                "key": "software" if "pem" in each.key else "token",
                "expires": str(expiry(each.certificate).date()) if each.certificate else None,
            }
            for each in agent.wallet.memberships
        ]
    lines = [f"{each['gate']}  {each['key']} key, certificate until {each['expires'] or '(none)'}" for each in gates]
    result({"gates": gates}, "\n".join(lines) or "The wallet is empty. Begin with `lethegate enrol`.", as_json)


@wallet_commands.command("passphrase")
def wallet_passphrase(
    remove: Annotated[bool, typer.Option("--remove", help="Store the wallet unencrypted.")] = False,
    wallet: WalletPath = None,
) -> None:
    """Set, change or remove the wallet's passphrase."""
    with open_agent(wallet, None) as agent:
        agent.wallet.passphrase = None if remove else secret("LETHEGATE_NEW_PASSPHRASE", "a new passphrase", new=True)
        agent.wallet.save()
    say("The wallet is no longer encrypted." if remove else "The wallet is encrypted with the new passphrase.")


@wallet_commands.command("import")
def wallet_import(
    url: Url,
    file: Annotated[Path, typer.Argument(help="A PKCS#12 file.")],
    ca: CaFile = None,
    accept_plain_http: PlainHttp = False,
    wallet: WalletPath = None,
    proxy: ProxyUrl = None,
) -> None:
    """Take a key and its certificate from a PKCS#12 file."""
    given = read_pkcs12(file)
    with open_agent(wallet, proxy) as agent:
        agent.adopt(agent.meet(split_url(url)[0], _expected_ca(ca), accept_plain_http), *given)
    say(f"Imported. Next: lethegate login {url}")


@wallet_commands.command("export")
def wallet_export(
    url: Url, file: Annotated[Path, typer.Argument(help="The PKCS#12 file to write.")], wallet: WalletPath = None
) -> None:
    """Write one gate's key and certificate to a PKCS#12 file."""
    from lethegate.wallet import pkcs12

    with open_agent(wallet, None) as agent:
        membership = agent.membership(split_url(url)[0])
        if membership.next_key:
            raise Refusal("change_pending", "A change of key is unfinished. Run `lethegate rotate` first.")
        signer = agent.signer(membership.key)
        password = secret("LETHEGATE_PKCS12_PASSWORD", "a password for the file", new=True)
        files.write(file, pkcs12.write(signer, membership.certificate or "", password), replace=False)
    say(f"Wrote {file}. Whoever has it and its password can sign in as you.")


@wallet_commands.command("forget")
def wallet_forget(
    url: Url,
    sure: Annotated[bool, typer.Option("--accept-lost-account", help="Confirm that the key may go.")] = False,
    wallet: WalletPath = None,
) -> None:
    """Delete one gate's key from the wallet."""
    with open_agent(wallet, None) as agent:
        membership = agent.wallet.find(split_url(url)[0])
        if membership is None:
            raise Refusal("not_enrolled", "This wallet has no key for that gate. See `lethegate wallet list`.")
        if membership.certificate and not sure:
            raise Refusal("not_confirmed", "Without its key the account is lost. To go on, pass --accept-lost-account.")
        agent.wallet.memberships.remove(membership)
        agent.wallet.save()
    say("Forgotten.")

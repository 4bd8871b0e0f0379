"""`lethegate credential`."""

from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated

import typer

from lethegate.base.encoding import unb64
from lethegate.base.origins import Origin, parse_origin
from lethegate.cli import consent
from lethegate.cli.eid import Can, Phone, Reader, Virtual, Wait, show_progress
from lethegate.cli.tapping import ReaderOptions
from lethegate.cli.terminal import AsJson, group, note, result, say
from lethegate.cli.visitor import ProxyUrl, WalletPath, open_agent
from lethegate.errors import Refusal

if TYPE_CHECKING:
    from lethegate._kernel import Credential
    from lethegate.credentials.keys import Pin
    from lethegate.proofs.facts import Fact
    from lethegate.wallet.file import Wallet
    from lethegate.wallet.proving import Remembered

commands = group("Tap your passport once, and prove facts for weeks without it.")


@commands.command()
def get(
    url: Annotated[str, typer.Argument(metavar="MEDIATOR_URL", help="The mediator's address.")],
    facts: Annotated[
        list[str] | None, typer.Option("--fact", help="Certify only this, such as age_over_18; may be repeated.")
    ] = None,
    yes: consent.Yes = False,
    can: Can = False,
    reader: Reader = "",
    phone: Phone = None,
    virtual: Virtual = None,
    wait: Wait = 60,
    wallet: WalletPath = None,
    proxy: ProxyUrl = None,
) -> None:
    """Get a credential, which lasts to the end of next month."""
    from lethegate.credentials.applications import certifiable
    from lethegate.wallet.credentials import fetch_pin

    mediator, wanted = parse_origin(url), [certifiable(name) for name in facts or ()]
    options = ReaderOptions(can, reader, phone, virtual, wait)
    with open_agent(wallet, proxy) as agent:
        held = agent.wallet
        consent.to_get_credential(str(mediator), wanted, bool(held.passphrase), yes)
        pin = fetch_pin(held, mediator)
        say(get_by_tap(held, mediator, pin, options, options.document(held), wanted))


def get_by_tap(
    wallet: "Wallet", mediator: Origin, pin: "Pin", options: ReaderOptions, known: "Remembered", wanted: list["Fact"]
) -> str:
    """Keep a new credential, and describe it."""
    from lethegate.wallet import credentials, proving

    wallet.pins[str(mediator)], key = pin, unb64(pin.key, "The pinned key")
    wallet.save()
    with options.transport() as transport:
        tap = proving.Tap(transport, known, datetime.now(UTC).date(), show_progress)
        credential = credentials.obtain(tap, mediator, key, proving.mediator_at(mediator, wallet.proxy), wanted)
    credentials.keep(wallet, credential)
    note("The credential is in your wallet. Showing it right now could link the visit to this tap by its time.")
    return _in_words(credential)


@commands.command("list")
def list_(wallet: WalletPath = None, as_json: AsJson = False) -> None:
    """Show what each credential certifies, and until when."""
    with open_agent(wallet, None) as agent:
        held = agent.wallet.credentials
    value = [
        {
            "mediator": each.mediator,
            "facts": each.facts,
            "last_month": each.last_month,
            "copyable": not each.is_uncopyable,
        }
        for each in held
    ]
    text = "\n".join(map(_in_words, held)) or "No credentials. `lethegate credential get MEDIATOR_URL` gets one."
    result(value, text, as_json)


@commands.command()
def forget(
    url: Annotated[str | None, typer.Argument(metavar="[MEDIATOR_URL]", help="Only this mediator's.")] = None,
    key: Annotated[bool, typer.Option("--key", help="Also the pinned key, so that any new one is taken.")] = False,
    wallet: WalletPath = None,
) -> None:
    """Remove credentials from the wallet."""
    mediator = url and str(parse_origin(url))
    with open_agent(wallet, None) as agent:
        held = agent.wallet
        kept = [each for each in held.credentials if mediator and each.mediator != mediator]
        count, held.credentials = len(held.credentials) - len(kept), kept
        if mediator and not count and mediator not in held.pins:
            raise Refusal("not_found", "The wallet has nothing from that mediator. See `lethegate credential list`.")
        if key:
            held.pins = {each: pin for each, pin in held.pins.items() if mediator and each != mediator}
        held.save()
    say(f"Credentials forgotten: {count}.")


def _in_words(credential: "Credential") -> str:
    from lethegate.wallet.credentials import has_ended

    facts = ", ".join(credential.facts) or "document_valid"
    end = "ended with" if has_ended(credential) else "until the end of"
    chip = "" if credential.is_uncopyable else "; from a chip that can be copied"
    return f"{credential.mediator}, {end} {credential.last_month}: {facts}{chip}"

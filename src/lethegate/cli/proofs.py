"""`lethegate prove`."""

import contextlib
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from urllib.parse import parse_qs, urlencode

import typer

from lethegate.base.origins import OWN_PATHS, Origin, parse_origin, split_url
from lethegate.cli import consent
from lethegate.cli.credentials import get_by_tap
from lethegate.cli.eid import PANEL, Can, Phone, Reader, Virtual, Wait, show_progress
from lethegate.cli.tapping import ReaderOptions
from lethegate.cli.terminal import group, note, say
from lethegate.cli.visitor import ProxyUrl, WalletPath, open_agent, open_in_browser
from lethegate.errors import Refusal

if TYPE_CHECKING:
    from lethegate.credentials.keys import Pin
    from lethegate.proofs.question import Question
    from lethegate.wallet.file import Wallet
    from lethegate.wallet.proving import Json, Mediate, Remembered

commands = group()

_APP_LINK = "lethegate://prove?"


@commands.command(rich_help_panel=PANEL)
def prove(
    link: Annotated[str, typer.Argument(help="The link on the gate's page; or an app's URL, to get a bearer token.")],
    yes: consent.Yes = False,
    accept_narrow: Annotated[
        bool, typer.Option("--accept-narrow", help="With --yes, also to a narrow question.")
    ] = False,
    remember: Annotated[bool, typer.Option("--remember", help="Keep the document in the encrypted wallet.")] = False,
    forget: Annotated[bool, typer.Option("--forget", help="Drop the kept document, and read one anew.")] = False,
    mediator: Annotated[str | None, typer.Option(help="Which of the gate's mediators to use.")] = None,
    local_mediator: Annotated[
        Path | None, typer.Option(help="Use the mediator in this folder, on this device.")
    ] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the result's link.")] = False,
    show_code: Annotated[
        bool, typer.Option("--show-code", help="The browser is on another device: print a code to type there.")
    ] = False,
    tap: Annotated[bool, typer.Option("--tap", help="Use the document, even if a credential would do.")] = False,
    can: Can = False,
    reader: Reader = "",
    phone: Phone = None,
    virtual: Virtual = None,
    wait: Wait = 60,
    wallet: WalletPath = None,
    proxy: ProxyUrl = None,
) -> None:
    """Prove a fact from your passport, or from a credential, and show nothing else."""
    from lethegate.proofs import statement
    from lethegate.wallet import credentials, network, proving
    from lethegate.wallet.asking import AppSession

    options = ReaderOptions(can, reader, phone, virtual, wait)
    if link.startswith(_APP_LINK):
        fields = parse_qs(link.removeprefix(_APP_LINK))
        link, show_code = fields.get("link", [""])[0], show_code or "show_code" in fields
    with open_agent(wallet, proxy) as agent:
        held, route = agent.wallet, agent.wallet.proxy
        if remember and not held.passphrase:
            raise Refusal(
                "secret_needed", "Only an encrypted wallet keeps a document. Run `lethegate wallet passphrase`."
            )
        if forget and held.document:
            held.document = None
            held.save()
        # 1. The question.
        site, target = split_url(link)
        is_link = target.startswith(f"{proving.REQUEST_PATH}?")
        if show_code and not is_link:
            raise Refusal("no_browser", "A code is for a browser. Give the link from its page, or drop --show-code.")
        at_app = None if is_link else AppSession.begin(agent, site)
        if at_app:
            link = at_app.proof_link(target)
        question = proving.fetch_question(link, route)
        # 2. The answer, from a credential if one will do.
        wants_tap, chosen = tap or remember or forget or local_mediator, parse_origin(mediator) if mediator else None
        credential, reasons = (None, []) if wants_tap else credentials.choose(held, question, chosen)
        offer = None
        if credential:
            consent.to_prove(question, credential.mediator, yes, accept_narrow, by_credential=True)
            submission = credentials.show(held, credential, question)
        else:
            for reason in reasons:
                note(f"{reason} So this needs your document.")
            where, mediate = (
                _local(local_mediator) if local_mediator else proving.remote_mediator(question, mediator, route)
            )
            statement.prepare(question.circuit)
            consent.to_prove(question, str(where or "on this device"), yes, accept_narrow, by_credential=False)
            issuer = where if where and not tap and _would_answer(held, question, where) else None
            pin = _pin_for_later(held, issuer) if issuer and not yes else None
            known = options.document(held)
            with options.transport() as transport:
                submission, known = proving.answer(question, transport, known, mediate, show_progress)
            if remember:
                held.document = known.to_json()
                held.save()
            offer = (issuer, pin, known) if issuer and _would_answer(held, question, issuer, pin) else None
        # 3. The way back.
        origin, target = split_url(link)
        with network.web(origin, route) as http:
            reply = http.post(target, submission | ({"show_code": True} if show_code else {}))
        if at_app:
            say(at_app.token_for(str(reply.get("receipt"))))
        elif show_code:
            _show_code(question, reply)
        else:
            note("Proved. Finish in the browser that asked.")
            result = f"{question.gate}{OWN_PATHS}proved?{urlencode({'receipt': reply.get('receipt')})}"
            open_in_browser(result, agent, not no_browser)
        if offer:
            _offer_credential(held, options, *offer)


def _local(folder: Path) -> tuple[None, "Mediate"]:
    from lethegate.mediator import checks, home

    return None, checks.Checks(home.Keys.load(folder), home.read_settings(folder).trust).respond


def _would_answer(wallet: "Wallet", question: "Question", mediator: Origin, fetched: "Pin | None" = None) -> bool:
    """Whether the gate would take a credential that this wallet got from this mediator now."""
    listed = [key for each in question.mediators if each.url == str(mediator) for key in each.credential_keys]
    pin = fetched or wallet.pins.get(str(mediator))
    keys = {pin.key, *([] if fetched else [pin.announced])} if pin else set(listed)
    return question.takes_credentials and not keys.isdisjoint(listed)


def _pin_for_later(wallet: "Wallet", mediator: Origin) -> "Pin | None":
    """It must be fetched before the mediator has seen the document. The proof does not depend on it."""
    from lethegate.wallet.credentials import fetch_pin

    with contextlib.suppress(Refusal):
        return fetch_pin(wallet, mediator)
    return None


def _offer_credential(
    wallet: "Wallet", options: ReaderOptions, mediator: Origin, pin: "Pin | None", known: "Remembered"
) -> None:
    """Consent to a proof is none to a credential, so `--yes` gets only the advice."""
    if pin is None or not sys.stdin.isatty():
        note(f"To answer such questions for weeks without a tap, run `lethegate credential get {mediator}`.")
        return
    note("")
    consent.explain_credential(str(mediator), [], bool(wallet.passphrase))
    if typer.confirm("Get one now, with one more tap?", err=True):
        note(get_by_tap(wallet, mediator, pin, options, known, []))


def _show_code(question: "Question", reply: "Json") -> None:
    if not isinstance(reply.get("code"), str):
        raise Refusal("older_gate", "This gate is too old to give codes. Prove on the device that has the browser.")
    note(f"Proved. Within five minutes, type this code into the page of {question.gate} that you opened yourself.")
    note("Give it to nobody, and type it nowhere else: whoever sent you a link or QR code would get your proof.")
    say(reply["code"][:20])

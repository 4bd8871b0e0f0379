"""`lethegate prove`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from urllib.parse import urlencode

import typer

from lethegate.base.origins import OWN_PATHS, split_url
from lethegate.cli.eid import PANEL, Can, Phone, Reader, Virtual, Wait, ask_access_key, open_transport, show_progress
from lethegate.cli.terminal import group, note, say
from lethegate.cli.visitor import ProxyUrl, WalletPath, open_agent, open_in_browser
from lethegate.errors import Refusal

if TYPE_CHECKING:
    from lethegate.proofs.question import Question
    from lethegate.wallet.proving import Mediate

commands = group()


@commands.command(rich_help_panel=PANEL)
def prove(
    link: Annotated[str, typer.Argument(help="The link on the gate's page; or an app's URL, to get a bearer token.")],
    yes: Annotated[bool, typer.Option("--yes", help="Consent without being asked.")] = False,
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
    can: Can = False,
    reader: Reader = "",
    phone: Phone = None,
    virtual: Virtual = None,
    wait: Wait = 60,
    wallet: WalletPath = None,
    proxy: ProxyUrl = None,
) -> None:
    """Prove a fact from your passport, and show nothing else."""
    from lethegate.wallet import network, proving
    from lethegate.wallet.asking import AppSession

    with open_agent(wallet, proxy) as agent:
        held, route = agent.wallet, agent.wallet.proxy
        if remember and not held.passphrase:
            raise Refusal(
                "secret_needed", "Only an encrypted wallet keeps a document. Run `lethegate wallet passphrase`."
            )
        if forget and held.document:
            held.document = None
            held.save()
        site, target = split_url(link)
        at_app = None if target.startswith(f"{proving.REQUEST_PATH}?") else AppSession.begin(agent, site)
        if at_app:
            link = at_app.proof_link(target)
        question = proving.fetch_question(link, route)
        where, mediate = (
            _local(local_mediator) if local_mediator else proving.remote_mediator(question, mediator, route)
        )
        _consent(question, str(where), yes, accept_narrow)
        known = (
            proving.Remembered.from_json(held.document)
            if held.document
            else proving.Remembered(ask_access_key(can, virtual))
        )
        with open_transport(reader, phone, virtual, wait) as transport:
            note("Checking the chip, then making the proof.")
            submission, known = proving.answer(question, transport, known, mediate, show_progress)
        if remember:
            held.document = known.to_json()
            held.save()
    origin, target = split_url(link)
    with network.web(origin, route) as http:
        receipt = str(http.post(target, submission).get("receipt"))
    if at_app:
        say(at_app.token_for(receipt))
    else:
        note("Proved. Finish in the browser that asked.")
        open_in_browser(f"{question.gate}{OWN_PATHS}proved?{urlencode({'receipt': receipt})}", agent, not no_browser)


def _local(folder: Path) -> tuple[str, "Mediate"]:
    from lethegate.mediator import checks, home

    return "on this device", checks.Checks(home.Keys.load(folder), home.read_settings(folder).trust).respond


def _consent(question: "Question", mediator: str, yes: bool, accept_narrow: bool) -> None:
    note(f"{question.gate} asks, for {question.app}, that you prove:")
    note("\n".join(f"  - {fact.words}" for fact in question.facts))
    note("It will learn that, and that a genuine document took part. Not your name, number, birthday or photo.")
    note(f"The mediator ({mediator}) will learn the issuing state, and can recognise the document if it comes back.")
    if question.accepts_copyable:
        note("It will also learn whether your chip is of a kind that can be copied, which hints at the issuing state.")
    else:
        note(
            "It takes only chips that cannot be copied, so it will learn that yours is one. Not all states issue them."
        )
    if question.wants_tag:
        note(
            "One document, one account: the site will recognise this document too, and the mediator can tell the site."
        )
    if question.is_narrow:
        note("Warning: this question is narrow enough that the answer may identify you.")
    if yes and (accept_narrow or not question.is_narrow):
        return
    if not sys.stdin.isatty():
        flags = "--yes --accept-narrow" if question.is_narrow else "--yes"
        raise Refusal("not_confirmed", f"Nothing was read. Run this in a terminal, or consent with {flags}.")
    if not typer.confirm("Go on?", err=True):
        raise Refusal("not_confirmed", "Nothing was read or sent.")

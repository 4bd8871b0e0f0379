"""What a visitor is told, and asked, before a document or a credential is used."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from lethegate.cli.terminal import note
from lethegate.errors import Refusal

if TYPE_CHECKING:
    from lethegate.proofs.facts import Fact
    from lethegate.proofs.question import Question

Yes = Annotated[bool, typer.Option("--yes", help="Consent without being asked.")]


def to_prove(question: "Question", mediator: str, yes: bool, accept_narrow: bool, *, by_credential: bool) -> None:
    note(f"{question.gate} asks, for {question.app}, that you prove:")
    note("\n".join(f"  - {fact.words}" for fact in question.facts))
    note("It will learn that, and that a genuine document took part. Not your name, number, birthday or photo.")
    if by_credential:
        note(f"Your credential answers this. The site learns that it is from {mediator}, which is not contacted.")
    else:
        note(
            f"The mediator ({mediator}) will learn the issuing state, and can recognise the document if it comes back."
        )
    if not question.accepts_copyable:
        note(
            "It takes only chips that cannot be copied, so it will learn that yours is one. Not all states issue them."
        )
    elif not by_credential:
        note("It will also learn whether your chip is of a kind that can be copied, which hints at the issuing state.")
    if question.wants_tag:
        note(
            "One document, one account: the site will recognise this document too, and the mediator can tell the site."
        )
    if question.is_narrow:
        note("Warning: this question is narrow enough that the answer may identify you.")
    if not yes or (question.is_narrow and not accept_narrow):
        _confirm("--yes --accept-narrow" if question.is_narrow else "--yes")


def explain_credential(mediator: str, wanted: list["Fact"], is_wallet_locked: bool) -> None:
    note(f"A credential from {mediator} answers common questions without your document, until the end of next month.")
    note("The mediator learns the issuing state, and can recognise the document if it comes back. It also learns:")
    if wanted:
        note("\n".join(f"  - that {fact.words}" for fact in wanted))
    else:
        note("  - which of the ages 13, 14, 15, 16, 18 and 21 you have reached")
        note("  - whether you are a national of the issuing state, of the EU and of the EEA")
        note("  - whether the document is a passport or a card (--fact certifies fewer of these)")
    note("  - whether the document expires before the end of next month")
    note("It will not learn your name, number, birthday or photo, nor where you show the credential.")
    if not is_wallet_locked:
        note("Whoever copies this wallet can read and use those facts. `lethegate wallet passphrase` encrypts it.")


def to_get_credential(mediator: str, wanted: list["Fact"], is_wallet_locked: bool, yes: bool) -> None:
    explain_credential(mediator, wanted, is_wallet_locked)
    if not yes:
        _confirm("--yes")


def _confirm(flags: str) -> None:
    if not sys.stdin.isatty():
        raise Refusal("not_confirmed", f"Nothing was read. Run this in a terminal, or consent with {flags}.")
    if not typer.confirm("Go on?", err=True):
        raise Refusal("not_confirmed", "Nothing was read or sent.")

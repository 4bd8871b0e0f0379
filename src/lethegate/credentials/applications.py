"""A wallet's application for a credential, and the proof that goes with it."""

import json
from datetime import UTC, datetime, timedelta

from lethegate import _kernel
from lethegate._kernel import Applicant, Application, Credential
from lethegate.errors import Refusal
from lethegate.proofs import statement
from lethegate.proofs.facts import Fact, read_fact
from lethegate.proofs.statement import Opening

_SLOTS = (
    "age_over_13, 14, 15, 16, 18 and 21; nationality_in_EU, in EEA and in the issuing state, such as "
    "nationality_in_DE; document_passport, document_card and document_valid"
)


def day_at(moment: float) -> str:
    """The earliest date on earth, so that no gate's time zone sees an age a day early."""
    return (datetime.fromtimestamp(moment, UTC) - timedelta(hours=12)).date().isoformat()


def certifiable(name: str) -> Fact:
    fact = read_fact(name.strip(), {})
    is_one_country = fact.subject == "nationality" and len(fact.countries) == 1
    fact = read_fact(f"nationality_{fact.relation}_{fact.countries[0]}", {}) if is_one_country else fact
    if not _kernel.has_slot(fact.name):
        raise Refusal("no_slot", f"No credential holds {fact.name}; it needs a tap. Choose from {_SLOTS}.")
    return fact


def apply(key: bytes, now: float, opening: Opening, wanted: list[Fact]) -> Applicant:
    """For the wanted facts; or, with none, for all that hold."""
    number, names = statement.hash_number(opening.algorithm), sorted({fact.name for fact in wanted})
    try:
        return Applicant(key, day_at(now), opening.dg1, opening.signer, number, names)
    except ValueError as failure:
        raise statement.not_true(failure) from None


def prove(application: Application, opening: Opening) -> bytes:
    return statement.prove_statement(application.circuit, application.statement(opening.commitment), opening)


def accept(applicant: Applicant, mediator: str, reply: bytes, is_uncopyable: bool) -> Credential:
    try:
        return applicant.accept(mediator, reply, is_uncopyable)
    except ValueError:
        cause = "The mediator signed other facts or months than were asked, or with another key"
        raise Refusal("marked_credential", f"{cause}. That could single you out, so nothing was kept.") from None


def read(value: object) -> Application:
    try:
        return Application(json.dumps(value))
    except ValueError:
        raise Refusal("bad_application", f"The application cannot be read. A credential holds {_SLOTS}.") from None


def verify(application: Application, commitment: bytes, proof: bytes) -> None:
    try:
        statement.system(application.circuit).verify(application.statement(commitment), proof)
    except ValueError:
        cause = "The proof does not show these facts, for a document that is valid to the end of these months"
        raise Refusal("invalid_proof", f"{cause}. Start again.", 403) from None

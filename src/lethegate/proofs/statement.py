"""The commitment, and the kernel's proof that a DG1 behind it answers a question."""

import functools
import hashlib
from dataclasses import dataclass, field

from lethegate import _kernel
from lethegate.eid.groups import read_mrz
from lethegate.eid.keys import HASHES
from lethegate.eid.mrz import LAYOUTS
from lethegate.eid.states import SIGNED_FOR
from lethegate.errors import Refusal
from lethegate.proofs.dates import birth_span, expiry_span
from lethegate.proofs.question import CIRCUIT, FIRST_CIRCUIT, STATELESS, Question, as_number

# 160 bits, so that the commitment is one block of SHA-256.
NONCE_BYTES = 20
MAX_PROOF_BYTES = _kernel.MAX_PROOF_BYTES
# Part of the circuit: a change here is a new circuit.
_STATES = [*SIGNED_FOR, *((code, "\0\0") for code in STATELESS)]
_STATES_OF = {CIRCUIT: _STATES, FIRST_CIRCUIT: [(code, signer) for code, signer in _STATES if code != "XXK"]}
_KINDS = "PIAC"


def rows(circuit: int) -> list[tuple[bytes, bytes]]:
    return [(code.ljust(3, "<").encode(), signer.encode()) for code, signer in _STATES_OF[circuit]]


ROWS = rows(CIRCUIT)


def commit(dg1_hash: bytes, algorithm: str, signer: str, nonce: bytes) -> bytes:
    """A longer hash is cut to 256 bits, and a shorter one filled with zeros."""
    number = bytes([list(HASHES).index(algorithm)])
    return hashlib.sha256(dg1_hash[:32].ljust(32, b"\0") + number + signer.encode() + nonce).digest()


@dataclass(frozen=True)
class Opening:
    """What only the wallet knows."""

    dg1: bytes = field(repr=False)
    algorithm: str = field(repr=False)
    signer: str = field(repr=False)
    nonce: bytes = field(repr=False)

    @property
    def commitment(self) -> bytes:
        return commit(hashlib.new(self.algorithm, self.dg1).digest(), self.algorithm, self.signer, self.nonce)

    @property
    def witness(self) -> tuple[bytes, int, int, bytes, bytes]:
        layout = list(LAYOUTS).index(read_mrz(self.dg1).format)
        return self.dg1, layout, list(HASHES).index(self.algorithm), self.signer.encode(), self.nonce


def public_inputs(question: Question, commitment: bytes, circuit: int = CIRCUIT) -> "_kernel._Statement":
    codes = [code for code, _ in _STATES_OF[circuit]]
    issuers, nationalities, kinds = question.issuers, question.nationalities, question.kinds
    return (
        commitment,
        question.digest,
        as_number(question.today),
        question.born,
        [code in issuers for code in codes],
        None if nationalities is None else [code in nationalities for code in codes],
        None if kinds is None else [letter in kinds for letter in _KINDS],
    )


def system(circuit: int = CIRCUIT) -> _kernel.System:
    """The first use derives the keys, which takes about a second, and releases the interpreter's lock."""
    return _derived(circuit)


@functools.cache
def _derived(circuit: int) -> _kernel.System:
    return _kernel.System(rows(circuit), circuit)


def require_true(question: Question, dg1: bytes, signer: str) -> None:
    """What the circuit will find, so that a visitor gets a reason and nothing is sent."""
    mrz, today = read_mrz(dg1), as_number(question.today)

    def refuse(reason: str) -> Refusal:
        return Refusal("not_true", f"This document cannot prove that: {reason}. Nothing was sent to anyone.")

    if (mrz.issuing_state, signer) not in SIGNED_FOR:
        raise refuse("its signer is not of its issuing state")
    if (expiry := expiry_span(mrz.expiry_date)) is None:
        raise refuse("it gives no year of expiry, and every proof must show that the document is still valid")
    if expiry.latest < today:
        raise refuse("it has expired")
    if expiry.earliest < today:
        raise refuse("its date of expiry is incomplete, and does not show that it is still valid")
    if question.born:
        birth, (first, last) = birth_span(mrz.birth_date, today), question.born
        if birth is None or birth.earliest < first or birth.latest > last:
            raise refuse("its date of birth does not show the age that is asked")
    if mrz.issuing_state not in question.issuers or (
        question.nationalities is not None and mrz.nationality not in question.nationalities
    ):
        raise refuse("its state or nationality is not among those asked")
    if question.kinds is not None and mrz.document_type[:1] not in question.kinds:
        raise refuse("it is another kind of document")
    if question.circuit == FIRST_CIRCUIT and not _fits_first_circuit(question, dg1, signer):
        raise Refusal(
            "old_gate",
            "This gate runs release 0.1 of Lethegate, which cannot check how this document writes its dates or its "
            "state. Ask the site's operator to update it. Nothing was sent to anyone.",
        )


def _fits_first_circuit(question: Question, dg1: bytes, signer: str) -> bool:
    trial = Opening(dg1, "sha256", signer, bytes(NONCE_BYTES))
    public = public_inputs(question, trial.commitment, FIRST_CIRCUIT)
    return _kernel.satisfies(rows(FIRST_CIRCUIT), public, trial.witness, FIRST_CIRCUIT)


def prove(question: Question, opening: Opening) -> bytes:
    circuit = question.circuit
    try:
        return system(circuit).prove(public_inputs(question, opening.commitment, circuit), opening.witness)
    except ValueError:
        raise Refusal("not_true", "No proof can be made from this document.") from None


def verify(question: Question, commitment: bytes, proof: bytes) -> None:
    try:
        if (circuit := _kernel.circuit_of(proof)) not in question.circuits:
            raise Refusal(
                "old_wallet",
                "This gate takes no proofs from a wallet as old as yours. Update Lethegate, and ask for a new link.",
                403,
            )
        system(circuit).verify(public_inputs(question, commitment, circuit), proof)
    except ValueError as error:
        code = {"AnotherStatement": "another_statement", "Invalid": "invalid_proof"}.get(str(error), "unreadable_proof")
        raise Refusal(code, "The proof does not show what was asked. Ask for a new link, and try again.", 403) from None

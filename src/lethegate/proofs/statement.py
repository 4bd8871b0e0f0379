"""The commitment, and the kernel's proof that a DG1 behind it answers a question."""

import functools
import hashlib
import threading
from dataclasses import dataclass, field

from lethegate import _kernel
from lethegate.eid.groups import read_mrz
from lethegate.eid.keys import HASHES
from lethegate.eid.mrz import LAYOUTS
from lethegate.errors import Refusal
from lethegate.proofs.question import CIRCUIT, FIRST_CIRCUIT, Question

# 160 bits, so that the commitment is one block of SHA-256.
NONCE_BYTES = 20
MAX_PROOF_BYTES = _kernel.MAX_PROOF_BYTES
rows = _kernel.rows

# By the kernel's name for each.
_SHORTFALLS = {
    "ForeignSigner": "its signer is not of its issuing state",
    "NoExpiryYear": "it gives no year of expiry, and every proof must show that the document is still valid",
    "Expired": "it has expired",
    "VagueExpiry": "its date of expiry is incomplete, and does not show that it is still valid",
    "ExpiresThisMonth": "a credential lasts to the end of a month, and the document does not",
    "Age": "its date of birth does not show the age that is asked",
    "State": "its state or nationality is not among those asked",
    "Kind": "it is another kind of document",
}
_deriving = threading.Lock()


def hash_number(algorithm: str) -> int:
    return list(HASHES).index(algorithm)


def commit(dg1_hash: bytes, algorithm: str, signer: str, nonce: bytes) -> bytes:
    return _kernel.commit(dg1_hash, hash_number(algorithm), signer.encode(), nonce)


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
        return self.dg1, layout, hash_number(self.algorithm), self.signer.encode(), self.nonce


def public_inputs(question: Question, commitment: bytes, circuit: int = CIRCUIT) -> "_kernel._Statement":
    return question.in_kernel.statement(circuit, commitment)


def system(circuit: int = CIRCUIT) -> _kernel.System:
    """The first use derives the keys, which takes about a second, and releases the interpreter's lock."""
    with _deriving:
        return _derived(circuit)


def prepare(circuit: int) -> None:
    """Derive the keys meanwhile."""
    threading.Thread(target=system, args=[circuit], daemon=True).start()


@functools.cache
def _derived(circuit: int) -> _kernel.System:
    return _kernel.System(rows(circuit), circuit)


def require_true(question: Question, dg1: bytes, signer: str) -> None:
    """What the circuit will find, so that a visitor gets a reason and nothing is sent."""
    try:
        question.in_kernel.require_met_by(dg1, signer)
    except ValueError as failure:
        raise not_true(failure) from None
    if question.circuit == FIRST_CIRCUIT and not _fits_first_circuit(question, dg1, signer):
        raise Refusal(
            "old_gate",
            "This gate runs release 0.1 of Lethegate, which cannot check how this document writes its dates or its "
            "state. Ask the site's operator to update it. Nothing was sent to anyone.",
        )


def not_true(failure: ValueError) -> Refusal:
    reason = _SHORTFALLS.get(str(failure), "its data are not laid out as the standard says")
    return Refusal("not_true", f"This document cannot prove that: {reason}. Nothing was sent to anyone.")


def _fits_first_circuit(question: Question, dg1: bytes, signer: str) -> bool:
    trial = Opening(dg1, "sha256", signer, bytes(NONCE_BYTES))
    public = public_inputs(question, trial.commitment, FIRST_CIRCUIT)
    return _kernel.satisfies(rows(FIRST_CIRCUIT), public, trial.witness, FIRST_CIRCUIT)


def prove(question: Question, opening: Opening) -> bytes:
    return prove_statement(question.circuit, public_inputs(question, opening.commitment, question.circuit), opening)


def prove_statement(circuit: int, public: "_kernel._Statement", opening: Opening) -> bytes:
    try:
        return system(circuit).prove(public, opening.witness)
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

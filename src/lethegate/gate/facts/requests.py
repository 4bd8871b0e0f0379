"""What one proof is asked for, by whom. The proof's link leads to it."""

from dataclasses import dataclass
from datetime import date

from lethegate.base import labels
from lethegate.base.origins import OWN_PATHS
from lethegate.config.model import Proofs
from lethegate.gate.access.asks import Purpose
from lethegate.identity.payloads import PayloadSeal
from lethegate.proofs.facts import read_fact
from lethegate.proofs.question import CIRCUIT, FIRST_CIRCUIT, Question

# Time to find the passport, and to read it over a slow link.
REQUEST_SECONDS = 900
REQUEST_PATH = f"{OWN_PATHS}proof"


@dataclass(frozen=True, repr=False)
class ProofRequest:
    purpose: Purpose
    app: str
    facts: tuple[str, ...]
    # Whether a chip that could be a copy will do.
    copyable: bool
    challenge: bytes
    today: str
    # The browser that asked; None if a bearer token did.
    mark: str | None
    # The id of the session that will gain the facts, if there is one.
    session: bytes | None
    next: str

    def question(self, gate_url: str, settings: Proofs) -> Question:
        """Every part comes from the gate's own seal and settings; nothing from the wallet."""
        return Question(
            gate_url,
            self.app,
            self.challenge,
            date.fromisoformat(self.today),
            tuple(read_fact(name, settings.sets) for name in self.facts),
            settings.mediators,
            self.copyable,
            settings.accept_foreign_issuers,
            settings.one_account_per_document,
            (FIRST_CIRCUIT, CIRCUIT) if settings.accept_old_wallets else (CIRCUIT,),
        )


def request_seal(secret: bytes) -> PayloadSeal[ProofRequest]:
    return PayloadSeal(ProofRequest, secret, labels.PROOF_REQUEST, "proof link")

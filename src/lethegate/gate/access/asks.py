"""Which proof would lift a denial. It travels sealed from the refusal to the page that asks."""

from dataclasses import dataclass
from typing import Literal

from lethegate.base import labels
from lethegate.identity.payloads import PayloadSeal

ASK_SECONDS = 3600

# Whom the proof is for: a session that exists, a guest's new one, or a new account.
Purpose = Literal["session", "guest", "enrol"]


@dataclass(frozen=True)
class Choice:
    facts: tuple[str, ...]
    accepts_copyable: bool


@dataclass(frozen=True)
class Ask:
    purpose: Purpose
    # As it is named to the visitor: its URL, if it has one.
    app: str
    # Any one will do. The least comes first.
    choices: tuple[Choice, ...]


def ask_seal(secret: bytes) -> PayloadSeal[Ask]:
    return PayloadSeal(Ask, secret, labels.PROOF_ASK, "request for a proof")

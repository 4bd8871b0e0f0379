"""What a gate asks a wallet to prove. The gate fixes every part; the wallet only consents."""

import functools
import json
from dataclasses import dataclass
from datetime import date
from typing import Any

from lethegate import _kernel
from lethegate.base.encoding import b64, unb64
from lethegate.base.origins import parse_origin
from lethegate.errors import Refusal
from lethegate.proofs.facts import Fact, read_fact

VERSION = 1
# The first circuit is release 0.1's, which believes a month or day of 00.
FIRST_CIRCUIT, CIRCUIT = 1, 2
MAX_FACTS = 16


@dataclass(frozen=True)
class Mediator:
    # None: one on the visitor's own, managed device.
    url: str | None
    keys: tuple[str, ...]
    credential_keys: tuple[str, ...] = ()

    def to_json(self) -> dict[str, Any]:
        more = {"credential_keys": list(self.credential_keys)} if self.credential_keys else {}
        return {"url": self.url, "keys": list(self.keys), **more}


@dataclass(frozen=True)
class Question:
    gate: str
    # The app that led here, for the visitor to read.
    app: str
    challenge: bytes
    today: date
    facts: tuple[Fact, ...]
    mediators: tuple[Mediator, ...]
    accepts_copyable: bool = False
    accepts_foreign_issuers: bool = False
    # Whether the gate gets a tag that is the same each time for this document.
    wants_tag: bool = False
    # Those whose proofs the gate verifies.
    circuits: tuple[int, ...] = (CIRCUIT,)

    def to_json(self) -> dict[str, Any]:
        return {
            "gate": self.gate,
            "app": self.app,
            "accepts_copyable": self.accepts_copyable,
            "accepts_foreign_issuers": self.accepts_foreign_issuers,
            "wants_tag": self.wants_tag,
            "version": VERSION,
            "challenge": b64(self.challenge),
            "today": self.today.isoformat(),
            "facts": [fact.name for fact in self.facts],
            "sets": {fact.set_name: list(fact.countries) for fact in self.facts if fact.set_name},
            "mediators": [each.to_json() for each in self.mediators],
            "circuits": list(self.circuits),
        }

    @classmethod
    def from_json(cls, value: dict[str, Any]) -> "Question":
        try:
            # A gate of release 0.1 names none.
            circuits = tuple(
                each for each in (FIRST_CIRCUIT, CIRCUIT) if each in value.get("circuits", [FIRST_CIRCUIT])
            )
            if value["version"] != VERSION or not circuits:
                raise Refusal("newer_format", "The gate speaks another version of the proof. Upgrade Lethegate.")
            if not 0 < len(value["facts"]) <= MAX_FACTS or not value["mediators"] or not value["app"].isprintable():
                raise ValueError
            question = cls(
                str(parse_origin(value["gate"])),
                value["app"][:300],
                unb64(value["challenge"], "The challenge"),
                date.fromisoformat(value["today"]),
                tuple(read_fact(name, value["sets"]) for name in value["facts"]),
                tuple(
                    Mediator(
                        each["url"] and str(parse_origin(each["url"])),
                        tuple(each["keys"]),
                        tuple(each.get("credential_keys", ())),
                    )
                    for each in value["mediators"]
                ),
                value["accepts_copyable"] is True,
                value["accepts_foreign_issuers"] is True,
                value["wants_tag"] is True,
                circuits,
            )
            _ = question.in_kernel
        except Refusal as refusal:
            raise (_unreadable() if refusal.code == "bad_fact" else refusal) from None
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            if error.args == ("TooManyKeys",):
                message = "This gate lists more credential keys than it may, which could single you out. Avoid it."
                raise Refusal("too_many_keys", message) from None
            raise _unreadable() from None
        return question

    @functools.cached_property
    def in_kernel(self) -> _kernel.Question:
        """What follows from a question is worked out there, so that every wallet works it out alike."""
        return _kernel.Question(json.dumps(self.to_json()))

    @property
    def circuit(self) -> int:
        """The one that a wallet proves with."""
        return max(self.circuits)

    @property
    def digest(self) -> bytes:
        return self.in_kernel.digest

    def blinded(self, blinding: bytes) -> bytes:
        return self.in_kernel.blinded(blinding)

    @property
    def scope(self) -> bytes:
        return self.in_kernel.scope

    @property
    def is_narrow(self) -> bool:
        return self.in_kernel.is_narrow

    @property
    def takes_credentials(self) -> bool:
        return any(each.credential_keys for each in self.mediators) and self.in_kernel.fits_a_credential


def _unreadable() -> Refusal:
    return Refusal("bad_question", "The gate's request cannot be read. Ask for a new link.")

"""What a gate asks a wallet to prove. The gate fixes every part; the wallet only consents."""

import calendar
import hashlib
import json
from dataclasses import dataclass
from datetime import date
from typing import Any

from lethegate.base import labels
from lethegate.base.encoding import b64, unb64
from lethegate.base.origins import parse_origin
from lethegate.eid.states import ALPHA_2, SIGNED_FOR
from lethegate.errors import Refusal
from lethegate.proofs.facts import KINDS, Fact, read_fact

VERSION = 1
# The first circuit is release 0.1's, which believes a month or day of 00.
FIRST_CIRCUIT, CIRCUIT = 1, 2
MAX_FACTS = 16
# Nationality codes that belong to no state: stateless, two kinds of refugee, unspecified.
STATELESS = ("XXA", "XXB", "XXC", "XXX")
CODES = frozenset({*ALPHA_2, *STATELESS})
# These leave the holder's nationality open, so they never count as "not in" a set.
_OPEN = {code for code in CODES if code[0] == "X" and code not in ("XXA", "XXK")} | {"EUE", "UNO", "UNA", "UNK"}
# Wallets of release 0.1 hash these fields and drop all others, so the list cannot grow.
_HASHED = (
    *("version", "gate", "app", "challenge", "today", "facts", "sets", "mediators"),
    *("accepts_copyable", "accepts_foreign_issuers", "wants_tag"),
)


@dataclass(frozen=True)
class Mediator:
    # None: one on the visitor's own, managed device.
    url: str | None
    keys: tuple[str, ...]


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
        return vars(self) | {
            "version": VERSION,
            "challenge": b64(self.challenge),
            "today": self.today.isoformat(),
            "facts": [fact.name for fact in self.facts],
            "sets": {fact.set_name: list(fact.countries) for fact in self.facts if fact.set_name},
            "mediators": [{"url": each.url, "keys": list(each.keys)} for each in self.mediators],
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
            return cls(
                str(parse_origin(value["gate"])),
                value["app"][:300],
                unb64(value["challenge"], "The challenge"),
                date.fromisoformat(value["today"]),
                tuple(read_fact(name, value["sets"]) for name in value["facts"]),
                tuple(
                    Mediator(each["url"] and str(parse_origin(each["url"])), tuple(each["keys"]))
                    for each in value["mediators"]
                ),
                value["accepts_copyable"] is True,
                value["accepts_foreign_issuers"] is True,
                value["wants_tag"] is True,
                circuits,
            )
        except (KeyError, TypeError, ValueError, AttributeError):
            raise Refusal("bad_question", "The gate's request cannot be read. Ask for a new link.") from None

    @property
    def digest(self) -> bytes:
        hashed = {name: value for name, value in self.to_json().items() if name in _HASHED}
        return hashlib.sha256(labels.QUESTION + json.dumps(hashed, sort_keys=True).encode()).digest()

    @property
    def circuit(self) -> int:
        """The one that a wallet proves with."""
        return max(self.circuits)

    def blinded(self, blinding: bytes) -> bytes:
        """What the mediator signs. Without the blinding it could guess the gate from the question."""
        return hashlib.sha256(labels.BLINDED + self.digest + blinding).digest()

    @property
    def scope(self) -> bytes:
        return hashlib.sha256(labels.TAG_SCOPE + self.gate.encode()).digest()

    @property
    def born(self) -> tuple[int, int] | None:
        """The first and last birth date that will do, as the numbers YYYYMMDD."""
        over = [as_number(self.today) - 10_000 * fact.years for fact in self.facts if fact.relation == "over"]
        # Some states let those born on 29 February come of age on the 28th.
        leap_birthday = (self.today.month, self.today.day) == (2, 28) and not calendar.isleap(self.today.year)
        start = as_number(self.today) + 1 + leap_birthday
        under = [start - 10_000 * fact.years for fact in self.facts if fact.relation == "under"]
        return (max(under, default=0), min(over, default=99_999_999)) if over or under else None

    @property
    def nationalities(self) -> frozenset[str] | None:
        facts = [fact for fact in self.facts if fact.subject == "nationality"]
        return (
            CODES.intersection(*(_codes(fact) - (_OPEN if fact.relation == "not_in" else set()) for fact in facts))
            if facts
            else None
        )

    @property
    def issuers(self) -> frozenset[str]:
        # A nationality is only the issuer's word, and any state can print any.
        subjects = ("issuer",) if self.accepts_foreign_issuers else ("issuer", "nationality")
        return CODES.intersection(*(_codes(fact) for fact in self.facts if fact.subject in subjects))

    @property
    def kinds(self) -> frozenset[str] | None:
        letters = [frozenset(KINDS[fact.relation]) for fact in self.facts if fact.relation in KINDS]
        return frozenset.intersection(*letters) if letters else None

    @property
    def is_narrow(self) -> bool:
        """Whether the answer could single its holder out among a site's visitors."""
        first, last = self.born or (0, 99_999_999)
        old = last < as_number(self.today) - 800_000
        few_states = len({ALPHA_2.get(code) for code in self.issuers & (self.nationalities or CODES)}) <= 2
        return last - first < 50_000 or old or few_states


def as_number(day: date) -> int:
    return day.year * 10_000 + day.month * 100 + day.day


def _codes(fact: Fact) -> frozenset[str]:
    inside = frozenset(code for code, country in ALPHA_2.items() if country in fact.countries)
    if fact.relation == "in":
        return inside
    # A state's signer can also print the codes of its territories.
    return CODES - inside - {code for code, signer in SIGNED_FOR if signer in fact.countries}

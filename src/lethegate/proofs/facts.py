"""Facts, as policies name them: `age_over_18`, `nationality_in_EU`, `document_passport`."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from lethegate import _kernel
from lethegate.eid.states import ALPHA_2, KOSOVO, KOSOVO_IN_COMMON_USE
from lethegate.errors import Refusal

Sets = Mapping[str, tuple[str, ...]]

NAMED_SETS = {name: tuple(sorted(countries)) for name, countries in _kernel.NAMED_SETS.items()}
ANY_DOCUMENT = "document_valid"

_AGE = re.compile(r"age_(over|under)_([1-9][0-9]?)")
_PLACE = re.compile(r"(nationality|issuer)_(in|not_in)_([A-Za-z0-9]{2,32})")
_DOCUMENT_WORDS = {
    "passport": "passport",
    "card": "identity card, residence permit or other official card",
    "valid": "passport, identity card, residence permit or other official document",
}
_PLACE_WORDS = {
    ("issuer", "in"): "is from",
    ("issuer", "not_in"): "is not from",
    ("nationality", "in"): "names you a national of",
    ("nationality", "not_in"): "does not name you a national of",
}
_FORMS = (
    "age_over_N, age_under_N, nationality_in_SET, nationality_not_in_SET, issuer_in_SET, issuer_not_in_SET, "
    "document_passport, document_card or document_valid"
)


@dataclass(frozen=True)
class Fact:
    name: str
    # "age", "nationality", "issuer" or "document".
    subject: str
    # "over", "under", "in", "not_in", or a kind of document.
    relation: str
    years: int = 0
    set_name: str = ""
    countries: tuple[str, ...] = ()

    @property
    def words(self) -> str:
        """In plain words. A set is called by its name only if that is one that everybody knows."""
        if self.subject == "age":
            return (
                f"you are at least {self.years} years old" if self.relation == "over" else f"you are under {self.years}"
            )
        if self.subject == "document":
            return f"you hold a valid {_DOCUMENT_WORDS[self.relation]}"
        known = NAMED_SETS.get(self.set_name) == self.countries
        codes = (KOSOVO_IN_COMMON_USE if each == KOSOVO else each for each in self.countries)
        place = f"a state of the {self.set_name}" if known else " or ".join(codes)
        return f"your document {_PLACE_WORDS[self.subject, self.relation]} {place}"

    @property
    def weight(self) -> tuple[int, int]:
        """Roughly how much it tells. Of two facts that would each do, the lighter is asked for."""
        if self.subject == "age":
            return 1, self.years if self.relation == "over" else 100 - self.years
        if self.subject == "document":
            return 0, self.relation != "valid"
        return 2, len(self.countries) - 1000 if self.relation == "not_in" else -len(self.countries)

    def follows_from(self, other: "Fact") -> bool:
        if self.subject == other.subject == "age" and self.relation == other.relation:
            return self.years <= other.years if self.relation == "over" else self.years >= other.years
        return self.name in (other.name, ANY_DOCUMENT)


def countries_of(codes: Iterable[str]) -> tuple[str, ...]:
    found = set()
    for code in (each.strip().upper() for each in codes):
        country = KOSOVO if code == KOSOVO_IN_COMMON_USE else ALPHA_2.get(code, code)
        if country not in ALPHA_2.values():
            raise Refusal("bad_fact", f"{code[:40]!r} is neither a set under [proofs.sets] nor a country's ISO code.")
        found.add(country)
    return tuple(sorted(found))


def read_fact(name: str, sets: Sets) -> Fact:
    if age := _AGE.fullmatch(name):
        return Fact(name, "age", age[1], years=int(age[2]))
    if place := _PLACE.fullmatch(name):
        countries = countries_of(sets.get(place[3]) or NAMED_SETS.get(place[3]) or [place[3]])
        return Fact(name, place[1], place[2], set_name=place[3], countries=countries)
    if name.removeprefix("document_") in _DOCUMENT_WORDS and name.startswith("document_"):
        return Fact(name, "document", name.removeprefix("document_"))
    raise Refusal("bad_fact", f"{name[:64]!r} is no fact. Write {_FORMS}.")

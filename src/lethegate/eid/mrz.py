"""The machine-readable zone (Doc 9303 parts 3 to 6), and the keys that open a chip."""

import hashlib
import itertools
import re
import unicodedata
from dataclasses import dataclass, field

from lethegate.errors import Refusal

# Ninety characters, however they are spaced.
MAX_TEXT_CHARS = 4096

# YYMMDD. Part 3 writes an unknown part as <<, and some states write 00 or XX.
DATE = re.compile(r"[0-9<X]{6}")

_FORMATS = {90: "TD1", 72: "TD2", 88: "TD3"}


@dataclass(frozen=True)
class Layout:
    """Where each field begins. A check digit follows the number and each date."""

    number: int
    birth: int
    expiry: int
    nationality: int
    name: slice
    optional: tuple[slice, ...]
    composite: tuple[slice, ...]
    last: int


LAYOUTS = {
    "TD1": Layout(
        5, 30, 38, 45, slice(60, 90), (slice(15, 30), slice(48, 59)), (slice(5, 37), slice(38, 45), slice(48, 59)), 59
    ),
    "TD2": Layout(36, 49, 57, 46, slice(5, 36), (slice(64, 71),), (slice(36, 46), slice(49, 56), slice(57, 71)), 71),
    "TD3": Layout(44, 57, 65, 54, slice(5, 44), (slice(72, 86),), (slice(44, 54), slice(57, 64), slice(65, 87)), 87),
}


@dataclass(frozen=True, repr=False)
class Mrz:
    """Dates are as printed: YYMMDD, with `<<`, `00` or `XX` for an unknown part. Codes have no filler: Germany is D."""

    format: str
    document_type: str
    issuing_state: str
    document_number: str
    surname: str
    given_names: str
    nationality: str
    birth_date: str
    sex: str
    expiry_date: str
    optional_data: str


@dataclass(frozen=True)
class AccessKey:
    """What shows a chip that its reader can see the printed page."""

    # 1: the MRZ. 2: the card access number.
    reference: int
    secret: bytes = field(repr=False)

    @classmethod
    def from_mrz(cls, mrz: Mrz) -> "AccessKey":
        return cls.from_fields(mrz.document_number, mrz.birth_date, mrz.expiry_date)

    @classmethod
    def from_fields(cls, document_number: str, birth_date: str, expiry_date: str) -> "AccessKey":
        parts = _clean(document_number).ljust(9, "<"), _clean(birth_date), _clean(expiry_date)
        if not all(DATE.fullmatch(date) for date in parts[1:]):
            raise _refusal("write each date as YYMMDD, and an unknown part as the zone does: <<, 00 or XX")
        information = "".join(part + check_digit(part) for part in parts)
        return cls(1, hashlib.sha1(information.encode()).digest())  # noqa: S324 (part 11, section 9.7)

    @classmethod
    def from_can(cls, number: str) -> "AccessKey":
        if not re.fullmatch(r"[0-9]{4,16}", digits := "".join(number.split())):
            raise Refusal("bad_can", "The card access number is the six digits printed on the front. Type it again.")
        return cls(2, digits.encode())


def check_digit(text: str) -> str:
    return str(
        sum((0 if char == "<" else int(char, 36)) * weight for char, weight in zip(text, itertools.cycle((7, 3, 1))))
        % 10
    )


def parse_mrz(text: str, *, check: bool = True) -> Mrz:
    """`check=False` is for a chip's own copy: it is signed, and some states get the digits wrong."""
    zone = _clean(text)
    if len(zone) not in _FORMATS:
        raise _refusal(f"it has {len(zone)} characters, not 88 (a passport), 90 or 72 (cards). Count each <")
    kind = _FORMATS[len(zone)]
    if zone[0] == "V":
        raise _refusal("it is a visa's, and a visa has no chip")
    at = LAYOUTS[kind]
    number, number_digit = zone[at.number : at.number + 9], zone[at.number + 9]
    optional = [zone[part] for part in at.optional]
    if number_digit == "<" and kind != "TD3" and (rest := optional[0].partition("<"))[0]:
        # Parts 5 and 6: a longer number goes on in the optional data, and its check digit ends it.
        number, number_digit, optional[0] = number + rest[0][:-1], rest[0][-1], rest[2]
    birth, expiry = zone[at.birth : at.birth + 6], zone[at.expiry : at.expiry + 6]
    if check:
        # Some issuers count the filler that marks a long number.
        marked = number if len(number) == 9 or check_digit(number) == number_digit else f"{number[:9]}<{number[9:]}"
        digits = {"document number": (marked, number_digit), "date of birth": (birth, zone[at.birth + 6])}
        digits["expiry date"] = (expiry, zone[at.expiry + 6])
        if kind == "TD3":
            digits["personal number"] = (optional[0], zone[86])
        digits["whole zone"] = ("".join(zone[part] for part in at.composite), zone[at.last])
        for name, (value, digit) in digits.items():
            if check_digit(value) != digit and not (digit == "<" and not value.strip("<")):
                raise _refusal(f"the check digit of the {name} does not match. Look for O and 0, or I and 1, swapped")
        if not (DATE.fullmatch(birth) and DATE.fullmatch(expiry)):
            raise _refusal("a date holds a letter other than X")
    surname, _, given = zone[at.name].partition("<<")
    return Mrz(
        kind,
        zone[:2].rstrip("<"),
        zone[2:5].rstrip("<"),
        number.rstrip("<"),
        _words(surname),
        _words(given),
        zone[at.nationality : at.nationality + 3].rstrip("<"),
        birth,
        zone[at.birth + 7].replace("<", "X"),
        expiry,
        _words("<".join(optional)),
    )


def _clean(text: str) -> str:
    if len(text) > MAX_TEXT_CHARS:
        raise _refusal("it is far too long")
    zone = re.sub(r"[\s\ufeff\u200b]", "", unicodedata.normalize("NFKC", text))
    if bad := re.search(r"[^A-Za-z0-9<]", zone):
        raise _refusal(f"character {bad.start() + 1} is not a letter, a digit or <")
    return zone.upper()


def _words(text: str) -> str:
    return " ".join(text.replace("<", " ").split())


def _refusal(reason: str) -> Refusal:
    return Refusal("bad_mrz", f"The machine-readable zone cannot be used: {reason}.")

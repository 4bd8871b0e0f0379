"""LDIF (RFC 2849), in which ICAO's directory hands out master lists, certificates and CRLs."""

import re
from collections.abc import Iterator

from lethegate.bundles import der
from lethegate.bundles.der import Damage, Item

# Names and serial numbers are shorter than this in one piece. Every signed object is longer.
MAX_WORD = 128

_HOLDERS = (
    "pkdmasterlistcontent", "cscamasterlistdata", "usercertificate", "cacertificate",
    "certificaterevocationlist", "authorityrevocationlist", "deltarevocationlist",
)  # fmt: skip
# Deviation lists tell of flaws in documents, and say nothing of trust.
_DEVIATIONS = "pkddeviationlistcontent"
_CLASSES_THAT_HOLD = ("crldistributionpoint", "pkdmasterlist")

_SIGN = re.compile(rf"^(?:dn|{'|'.join(_HOLDERS)})(?:;binary)?:", re.IGNORECASE | re.MULTILINE)
_ENTRY = re.compile(r"(?:^.++\n?)++", re.MULTILINE)
_ATTRIBUTE = re.compile(r"([A-Za-z0-9.-]++)(?:;[A-Za-z0-9-]++)*+:([:<]?)(.*)")
_WORD = re.compile(r"[A-Za-z0-9+/]++")


def is_one(text: str) -> bool:
    return "-----BEGIN" not in text and "-----END" not in text and bool(_SIGN.search(text))


def items(text: str) -> Iterator[Item]:
    for entry in _ENTRY.finditer(text):
        try:
            yield from _entry(entry[0].replace("\ufeff", "").replace("\n ", "").split("\n"))
        except Damage as damage:
            line = text.count("\n", 0, entry.start()) + 1
            raise Damage(f"in the entry at line {line}, {damage}") from None


def _entry(lines: list[str]) -> list[Item]:
    found: list[Item] = []
    names, must_hold = set(), False
    for line in filter(str.strip, lines):
        if line.startswith("#"):
            _require_words(line)
            continue
        if not (attribute := _ATTRIBUTE.fullmatch(line)):
            raise Damage("a line is no attribute")
        name, form, value = attribute[1].lower(), attribute[2], attribute[3].strip()
        names.add(name)
        must_hold |= name == "objectclass" and value.lower() in _CLASSES_THAT_HOLD
        if form == "<" or (name in _HOLDERS and form != ":"):
            raise Damage("a value is not given in base64")
        if name in _HOLDERS:
            found += der.one_object(der.from_base64(value))
        elif name == _DEVIATIONS:
            der.require_whole(der.from_base64(value))
        elif form:
            _require_text(der.from_base64(value))
        else:
            _require_words(value)
    if names == {"dn"} or (must_hold and not found):
        raise Damage("the content is missing")
    return found


def _require_words(value: str) -> None:
    """When a value loses its first line, the rest continues the line before."""
    if any(len(word) > MAX_WORD for word in _WORD.findall(value)):
        raise Damage("base64 stands outside its attribute")


def _require_text(value: bytes) -> None:
    if len(value) > MAX_WORD and re.search(rb"[\x00-\x08]", value):
        raise Damage("an unknown attribute holds binary data")

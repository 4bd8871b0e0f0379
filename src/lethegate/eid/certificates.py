"""The parts of X.509 certificates and revocation lists that Doc 9303 part 12 uses."""

import hashlib
import re
from datetime import UTC, datetime
from functools import cached_property

from lethegate.eid import keys
from lethegate.eid.tlv import INTEGER, SEQUENCE, Tlv, malformed
from lethegate.errors import Refusal

# A name's attributes, without order, case or spacing: signers do not always copy it faithfully.
Name = frozenset[tuple[str, str]]

_COUNTRY, _ORGANISATION, _COMMON_NAME = "2.5.4.6", "2.5.4.10", "2.5.4.3"
_KEY_ID, _KEY_USAGE, _CONSTRAINTS, _AUTHORITY_KEY_ID, _PURPOSES = (f"2.5.29.{arc}" for arc in (14, 15, 19, 35, 37))
_TEXT_ENCODINGS = {0x1E: "utf-16-be", 0x1C: "utf-32-be", 0x14: "latin-1"}
_UTC_TIME, _GENERALIZED_TIME = 0x17, 0x18
_TIME = re.compile(rb"(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)?(?:\.\d+)?(?:Z|[+-]\d{4})?")

# In the name of every root that `eid emulate` makes.
TEST_ORGANISATION = "Lethegate test documents"


def read_name(name: Tlv) -> Name:
    pairs = ((pair[0].oid, pair[1]) for part in name.expect(SEQUENCE) for pair in part)
    return frozenset(
        (oid, " ".join(text.value.decode(_TEXT_ENCODINGS.get(text.tag, "utf-8"), "replace").lower().split()))
        for oid, text in pairs
    )


def country_of(name: Name) -> str:
    countries = [text for oid, text in name if oid == _COUNTRY]
    return countries[0].upper() if len(countries) == 1 else ""


def read_time(time: Tlv) -> datetime:
    text = time.expect(_UTC_TIME, _GENERALIZED_TIME).value
    if time.tag == _UTC_TIME:
        text = (b"20" if text < b"50" else b"19") + text
    try:
        if match := _TIME.fullmatch(text):
            year, month, day, hour, minute, second = map(int, match.groups(b"0"))
            return datetime(year, month, day, hour, minute, second, tzinfo=UTC)
    except ValueError:
        pass
    raise malformed("a time is not valid")


class _Signed:
    def __init__(self, whole: Tlv) -> None:
        self._whole = whole.expect(SEQUENCE)
        self._body = whole[0].expect(SEQUENCE)
        self.der = whole.raw

    def is_signed_by(self, issuer: "Certificate") -> bool:
        try:
            keys.verify(issuer.key, self._whole[1], self._whole[2].bits, self._body.raw)
        except Refusal:
            return False
        return True


class Certificate(_Signed):
    def __init__(self, whole: Tlv) -> None:
        super().__init__(whole)
        first = self._body[0].tag == 0xA0  # The version is optional.
        self.serial = self._body[first].expect(INTEGER).value
        self._issuer, self._validity, self._subject, self._key = (self._body[first + n] for n in range(2, 6))

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.der).hexdigest()

    @cached_property
    def issuer(self) -> Name:
        return read_name(self._issuer)

    @cached_property
    def subject(self) -> Name:
        return read_name(self._subject)

    @property
    def country(self) -> str:
        return country_of(self.subject)

    @property
    def common_name(self) -> str:
        return min((text for oid, text in self.subject if oid == _COMMON_NAME), default="")

    @property
    def is_for_tests(self) -> bool:
        return (_ORGANISATION, TEST_ORGANISATION.lower()) in self.subject

    @cached_property
    def validity(self) -> tuple[datetime, datetime]:
        return read_time(self._validity[0]), read_time(self._validity[1])

    @cached_property
    def key(self) -> keys.PublicKey:
        return keys.read_key(self._key)

    @property
    def key_info(self) -> bytes:
        return self._key.raw

    @cached_property
    def key_bytes(self) -> bytes:
        return self._key[1].value

    @cached_property
    def _extensions(self) -> dict[str, Tlv]:
        found = self._body.find(0xA3)
        return {each[0].oid: each[-1] for each in found[0]} if found else {}

    def _extension(self, oid: str) -> Tlv | None:
        return Tlv(self._extensions[oid].value) if oid in self._extensions else None

    @property
    def key_id(self) -> bytes | None:
        found = self._extension(_KEY_ID)
        return found.value if found else None

    @property
    def issuer_key_id(self) -> bytes | None:
        found = (extension := self._extension(_AUTHORITY_KEY_ID)) and extension.find(0x80)
        return found.value if found else None

    @property
    def purposes(self) -> set[str]:
        return {each.oid for each in self._extension(_PURPOSES) or ()}

    @property
    def _usage(self) -> int | None:
        found = self._extension(_KEY_USAGE)
        return int.from_bytes(found.value[1:2]) if found else None

    @property
    def may_sign_data(self) -> bool:
        return self._usage is None or bool(self._usage & 0xC0)

    @property
    def is_authority(self) -> bool:
        """Several states' roots say so only in their key usage, and one only in its constraints."""
        flag = (constraints := self._extension(_CONSTRAINTS)) and constraints.find(0x01)
        return bool((flag and flag.number) or (self._usage or 0) & 0x04)

    @property
    def path_length(self) -> int | None:
        """How many CAs may stand below this one, if it says."""
        found = (constraints := self._extension(_CONSTRAINTS)) and constraints.find(INTEGER)
        return found.number if found else None


class RevocationList(_Signed):
    def __init__(self, whole: Tlv) -> None:
        super().__init__(whole)
        parts = self._body.children[self._body[0].tag == INTEGER :]
        times = [read_time(part) for part in parts if part.tag in (_UTC_TIME, _GENERALIZED_TIME)]
        if len(parts) < 3 or not times:
            raise malformed("a revocation list lacks a part")
        self.issuer = read_name(parts[1])
        self.country = country_of(self.issuer)
        self.next_update = times[1] if len(times) > 1 else None
        self.serials = {entry[0].value.lstrip(b"\0") for part in parts[3:] if part.tag == SEQUENCE for entry in part}

    @cached_property
    def issuer_key_id(self) -> bytes | None:
        extensions = self._body.find(0xA0)
        values = [each[-1].value for each in (extensions[0] if extensions else ()) if each[0].oid == _AUTHORITY_KEY_ID]
        found = Tlv(values[0]).find(0x80) if values else None
        return found.value if found else None

    def claims_to_be_from(self, authority: Certificate) -> bool:
        """Even if its name, or a part of its key id, is damaged. A CA keeps its name when it changes keys."""
        ours, theirs = self.issuer_key_id, authority.key_id
        if ours and ours == theirs:
            return True
        if self.issuer != authority.subject:
            return False
        return not (ours and theirs) or 2 * sum(a == b for a, b in zip(ours, theirs, strict=False)) >= len(theirs)

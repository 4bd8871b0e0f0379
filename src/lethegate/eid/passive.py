"""Passive Authentication (Doc 9303 part 11, section 5.1): did a state sign these files?"""

import contextlib
import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

from lethegate.eid import keys
from lethegate.eid.certificates import Certificate
from lethegate.eid.cms import SignedData
from lethegate.eid.groups import read_mrz
from lethegate.eid.mrz import Mrz
from lethegate.eid.states import signs_for
from lethegate.eid.tlv import OCTET_STRING, SEQUENCE, Tlv, malformed
from lethegate.eid.trust import TrustStore
from lethegate.errors import Refusal

# Real ones are 1 to 4 KiB.
MAX_SOD_BYTES = 64 * 1024
# Real ones carry one certificate, or its CA's too. Each costs a signature check if the signer is misnamed.
MAX_SIGNER_CANDIDATES = 8

# ICAO's, two from before it was fixed, and plain id-data.
_CONTENT_TYPES = {"2.23.136.1.1.1", "1.3.27.1.1.1", "1.2.528.1.1006.1.20.1", "1.2.840.113549.1.7.1"}
_CHAINS = {
    "untrusted": "No trusted CA of its country certified the document's signer. Fetch a current master list.",
    "expired": "The signer's certificate, or its CA's, is not valid on that day. The document may have expired.",
    "revoked": "The issuing state has revoked the document's signer.",
}


@dataclass(frozen=True, repr=False)
class Document:
    """Files as they were read, by name: "SOD", "COM", "DG1" and so on. Nothing about them is checked."""

    files: Mapping[str, bytes]


class SecurityObject:
    """EF.SOD, unchecked."""

    def __init__(self, data: bytes) -> None:
        if len(data) > MAX_SOD_BYTES:
            raise malformed(f"EF.SOD is over {MAX_SOD_BYTES // 1024} KiB")
        whole = Tlv(data).expect(0x77, SEQUENCE)
        self.signed = SignedData(whole[0] if whole.tag == 0x77 else whole)
        content = Tlv(self.signed.content).expect(SEQUENCE)
        self.hash_algorithm = keys.hash_name(content[1])
        self.hashes = {min(each[0].number, 255): each[1].expect(OCTET_STRING).value for each in content[2]}
        if len(self.hashes) != len(content[2].children):
            raise malformed("EF.SOD lists a data group twice")


@dataclass(frozen=True, repr=False)
class AuthenticDocument:
    """A trusted state signed these groups. That does not show that they came from the original chip."""

    country: str
    hash_algorithm: str
    hashes: Mapping[int, bytes]
    groups: Mapping[int, bytes]
    mrz: Mrz | None


@dataclass(frozen=True, repr=False)
class Inspection:
    security_object: SecurityObject
    signer: Certificate | None
    signature: str
    chain: str
    # For each data group at hand: "valid", "altered" or "unlisted".
    groups: dict[int, str]
    problems: list[Refusal]


def inspect(document: Document, trust: TrustStore | None, at: date) -> Inspection:
    """Every finding, for a report. To rely on a document, use `authenticate`."""
    if "SOD" not in document.files:
        raise Refusal("no_sod", "There is no EF.SOD, without which nothing can be checked. Read the chip again.")
    sod, problems = SecurityObject(document.files["SOD"]), []
    # 1. The signature.
    signer = _signer(sod.signed, trust)
    try:
        if signer is None:
            raise Refusal("no_signer", "The signer's certificate is neither in EF.SOD nor in the trust store.")
        if {sod.signed.verify(signer), sod.signed.content_type} - _CONTENT_TYPES:
            raise malformed("what was signed is not a list of data groups")
    except Refusal as refusal:
        problems.append(refusal)
    signature = "invalid" if problems else "valid"
    # 2. The signer.
    chain = "unchecked" if trust is None else trust.standing(signer, at) if signer else "untrusted"
    if chain in _CHAINS:
        problems.append(Refusal(f"chain_{chain}", _CHAINS[chain]))
    # 3. The hashes.
    groups = {}
    for number, data in _groups(document).items():
        same = keys.digest(sod.hash_algorithm, data) == sod.hashes.get(number)
        groups[number] = "valid" if same else "altered" if number in sod.hashes else "unlisted"
        if not same:
            problems.append(Refusal("altered_group", f"DG{number} is not what the issuing state signed."))
    # 4. One state's signer may not vouch for another's document.
    if (
        signer
        and groups.get(1) == "valid"
        and read_mrz(document.files["DG1"]).issuing_state not in signs_for(signer.country)
    ):
        problems.append(Refusal("wrong_country", "The signer's country is not the document's issuing state."))
    # 5. EF.CardSecurity is signed on its own.
    if "CardSecurity" in document.files and signer:
        problems += _card_security_problems(document.files["CardSecurity"], signer.country, trust, at)
    return Inspection(sod, signer, signature, chain, groups, problems)


def authenticate(document: Document, trust: TrustStore, at: date) -> AuthenticDocument:
    """Return the document if a trusted state signed all of it, or raise `Refusal`."""
    if not isinstance(trust, TrustStore):
        raise TypeError("a trust store is required")
    found = inspect(document, trust, at)
    if found.problems or found.signer is None:
        raise found.problems[0]
    sod, groups = found.security_object, _groups(document)
    mrz = read_mrz(groups[1]) if 1 in groups else None
    return AuthenticDocument(found.signer.country, sod.hash_algorithm, sod.hashes, groups, mrz)


def _groups(document: Document) -> dict[int, bytes]:
    return {number: document.files[f"DG{number}"] for number in range(1, 17) if f"DG{number}" in document.files}


def _signer(signed: SignedData, trust: TrustStore | None) -> Certificate | None:
    for certificate in itertools.chain(signed.certificates, trust.signers() if trust else ()):
        with contextlib.suppress(Refusal):  # A name that cannot be read names nobody.
            if signed.names(certificate):
                return certificate
    # Some states misspell the name. It is not signed, and only points the way: the signature and the chain decide.
    candidates = {each.der: each for each in signed.certificates}
    if len(candidates) > MAX_SIGNER_CANDIDATES:
        return None
    verifying = []
    for certificate in candidates.values():
        with contextlib.suppress(Refusal):
            signed.verify(certificate)
            verifying.append(certificate)
    return verifying[0] if len(verifying) == 1 else None


def _card_security_problems(data: bytes, country: str, trust: TrustStore | None, at: date) -> list[Refusal]:
    try:
        signed = SignedData(Tlv(data))
        signer = _signer(signed, trust)
        if signer is None or signer.country != country or (trust and trust.standing(signer, at) != "trusted"):
            raise keys.bad_signature()
        signed.verify(signer)
    except Refusal:
        return [Refusal("altered_group", "EF.CardSecurity is not signed by a trusted signer of the same state.")]
    return []

"""Which signers are trusted for which doctypes (ISO/IEC 18013-5, section 9.3.3). With no root, none is."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise

from lethegate.eid.certificates import Certificate, Name, RevocationList
from lethegate.eid.tlv import Tlv
from lethegate.errors import Refusal
from lethegate.mdoc.cose import read_certificate
from lethegate.mdoc.doctypes import AGE_ATTESTATION, DRIVING_LICENCE

LICENCE_SIGNER = "1.0.18013.5.1.2"
# One CA also certifies readers and servers, whose keys must not sign documents. The others are those of
# ISO/IEC 23220 and of the EU's reference issuer.
_PURPOSES = {
    DRIVING_LICENCE: {LICENCE_SIGNER},
    AGE_ATTESTATION: {LICENCE_SIGNER, "1.0.23220.4.1.2", "1.3.130.2.0.0.1.2"},
}
_TEST_WORDS = re.compile(r"\b(test(ing)?|staging|demo|sandbox|sample|p(l)?ayground|utopia|reference implementation)\b")
_NO_COUNTRIES = ("UT", "XX", "ZZ")


@dataclass(frozen=True)
class Root:
    """A CA, or a signer that is trusted by itself."""

    der: bytes
    doctypes: frozenset[str]
    # It certifies much else, so a signer's certificate must say that it is for documents.
    is_general: bool = False


@dataclass(frozen=True)
class Signer:
    """One that is trusted."""

    certificate: Certificate


class Trust:
    def __init__(self, roots: Sequence[Root], revocation_lists: Sequence[bytes] = ()) -> None:
        self._by_subject: dict[Name, list[tuple[Root, Certificate]]] = defaultdict(list)
        for root in roots:
            certificate = read_certificate(root.der)
            self._by_subject[certificate.subject].append((root, certificate))
        # The operator gave these, so they count even where the CA that signed one is not among the roots.
        self._revoked: dict[Name, set[bytes]] = defaultdict(set)
        for each in (RevocationList(Tlv(der)) for der in revocation_lists):
            self._revoked[each.issuer] |= each.serials

    def signer(self, chain: Sequence[Certificate], doctype: str, now: datetime) -> Signer:
        signer, paths = chain[0], list(self._paths(chain))
        paths = [(root, path) for root, path in paths if _may_sign(signer, doctype, root, path[-1])]
        if not paths:
            raise unusable("untrusted_signer", "This site does not trust whoever issued this document.")
        if any(each.serial.lstrip(b"\0") in self._revoked.get(each.issuer, ()) for _, path in paths for each in path):
            raise unusable("revoked_signer", "The key that signed this document has been revoked.")
        if not (allowed := [path for root, path in paths if doctype in root.doctypes]):
            raise unusable("untrusted_doctype", "This site does not trust this issuer for this kind of document.")
        if not any(all(each.validity[0] <= now <= each.validity[1] for each in path) for path in allowed):
            raise unusable("expired_signer", "The key that signed this document has expired, or is not valid yet.")
        return Signer(signer)

    def _paths(self, chain: Sequence[Certificate]) -> Iterator[tuple[Root, list[Certificate]]]:
        """Each from the signer up to a root."""
        for root, certificate in self._by_subject.get(chain[0].subject, ()):
            if certificate.der == chain[0].der:
                yield root, [certificate]
        for length in range(1, len(chain) + 1):
            for root, certificate in self._by_subject.get(chain[length - 1].issuer, ()):
                path = [*chain[:length], certificate]
                # From the top, so that no signature is checked with a stranger's key.
                if all(_certifies(*link) for link in reversed(list(enumerate(pairwise(path))))):
                    yield root, path


def seems_for_tests(certificate: Certificate) -> bool:
    return certificate.country in _NO_COUNTRIES or any(_TEST_WORDS.search(text) for _, text in certificate.subject)


def _certifies(authorities_below: int, link: tuple[Certificate, Certificate]) -> bool:
    lower, upper = link
    has_room = upper.path_length is None or authorities_below <= upper.path_length
    return upper.is_authority and has_room and lower.issuer == upper.subject and lower.is_signed_by(upper)


def _may_sign(signer: Certificate, doctype: str, root: Root, top: Certificate) -> bool:
    has_purpose = bool(signer.purposes & _PURPOSES[doctype]) or not (signer.purposes or root.is_general)
    return signer.may_sign_data and has_purpose and (doctype != DRIVING_LICENCE or signer.country == top.country)


def unusable(code: str, cause: str) -> Refusal:
    """For a fault of the document itself, which no second try mends."""
    return Refusal(code, f"{cause} Renew it in your wallet, or use another.", 403)

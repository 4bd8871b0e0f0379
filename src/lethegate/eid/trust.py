"""Which signers are trusted: country signing CAs, their link certificates and their revocation lists.

The validity model is the shell model: the document signer and its CA must both be valid on the day of
the check. Doc 9303 part 12 has states issue both to outlive every document under them.
"""

import contextlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date

from lethegate.bundles import Item, Kind, read_bundle
from lethegate.eid.certificates import Certificate, RevocationList, country_of
from lethegate.eid.cms import SignedData
from lethegate.eid.tlv import SET, Tlv
from lethegate.errors import Refusal

MASTER_LIST, MASTER_LIST_SIGNER = "2.23.136.1.1.2", "2.23.136.1.1.3"
# Signers of master lists and of deviation lists may not sign documents.
_LIST_SIGNERS = {MASTER_LIST_SIGNER, "2.23.136.1.1.8"}

_KINDS = (Kind.CERTIFICATE, Kind.CRL, Kind.SIGNED_DATA)


class TrustStore:
    """An empty store trusts nothing."""

    def __init__(self, *, roots: Sequence[Certificate] = (), accept_test_roots: bool = False) -> None:
        """With `roots`, a master list counts only if its signer was certified by one of them."""
        self._roots = roots
        self.accepts_test_roots = accept_test_roots
        # All that was given, trusted or not, in order.
        self.certificates: list[Certificate] = []
        self.revocation_lists: list[RevocationList] = []
        # Lists whose own signature holds, but whose signer no root was given for.
        self.unrooted_lists = 0
        self._listed: set[bytes] = set()
        self._by_country: dict[str, list[Certificate]] = defaultdict(list)
        self._anchors: dict[str, list[Certificate]] = {}
        self._revoked: dict[str, set[bytes]] = {}

    def add(self, data: bytes, what: str = "The file") -> None:
        """Add a master list, a PKD LDIF file, or certificates and CRLs in PEM, DER or PKCS#7: all of it, or none."""
        items = read_bundle(data, what, "bad_trust_file", _KINDS)
        if not items:
            raise Refusal("bad_trust_file", f"{what} holds no master list, certificate or CRL. Check the file.")
        try:
            opened = [self._open(each) for each in items]
        except Refusal as refusal:
            raise Refusal(refusal.code, f"{what}: {refusal.message}") from None
        if all(each is None for each in opened):
            raise Refusal("untrusted_list", f"{what} is not signed under any given root. Check both files.")
        for item, content in zip(items, opened, strict=True):
            if isinstance(content, RevocationList):
                self.revocation_lists.append(content)
                continue
            for country, certificate in content or ():
                self.certificates.append(certificate)
                self._by_country[country].append(certificate)
            if item.kind is Kind.SIGNED_DATA and content is not None:
                self._listed.update(certificate.der for _, certificate in content)
                self.unrooted_lists += not self._roots
        self._anchors.clear()
        self._revoked.clear()

    def _open(self, item: Item) -> RevocationList | list[tuple[str, Certificate]] | None:
        """Certificates come with their countries. None is a list that another root than ours stands behind."""
        whole = Tlv(item.der)
        if item.kind is Kind.CRL:
            return RevocationList(whole)
        found = self._open_list(SignedData(whole)) if item.kind is Kind.SIGNED_DATA else [Certificate(whole)]
        return None if found is None else [(each.country, each) for each in found]

    def _open_list(self, signed: SignedData) -> list[Certificate] | None:
        signer = next(filter(signed.names, signed.certificates), None)
        if signer is None or signed.verify(signer) != MASTER_LIST or MASTER_LIST_SIGNER not in signer.purposes:
            raise Refusal("untrusted_list", "It is not a master list, signed by a master list signer.")
        if self._roots and not any(root.is_authority and signer.is_signed_by(root) for root in self._roots):
            return None
        return [Certificate(each) for each in Tlv(signed.content).need(SET)]

    def anchors(self, country: str) -> list[Certificate]:
        """A country's CAs: those listed or self-signed, and those that link certificates lead to."""
        if country not in self._anchors:
            given = [each for each in self._by_country.get(country, ()) if self._may_anchor(each)]
            trusted = [each for each in given if each.der in self._listed or each.is_signed_by(each)]
            links = [each for each in given if each not in trusted]
            for authority in trusted:
                for link in [each for each in links if each.is_signed_by(authority)]:
                    links.remove(link)
                    trusted.append(link)
            if not given:
                return []  # Not cached: the name comes from a document.
            self._anchors[country] = trusted
        return self._anchors[country]

    def _may_anchor(self, certificate: Certificate) -> bool:
        with contextlib.suppress(Refusal):
            return certificate.is_authority and (self.accepts_test_roots or not certificate.is_for_tests)
        return False

    def signers(self) -> Iterator[Certificate]:
        """For a document that does not carry its signer's certificate. These are not trusted by being here."""
        return (each for each in self.certificates if each.der not in self._listed)

    def standing(self, signer: Certificate, at: date) -> str:
        """One of "trusted", "untrusted", "expired" and "revoked"."""
        country = signer.country
        if (
            not country
            or country_of(signer.issuer) != country
            or not signer.may_sign_data
            or signer.purposes & _LIST_SIGNERS
        ):
            return "untrusted"
        anchors, wanted = self.anchors(country), signer.issuer_key_id
        named = [each for each in anchors if wanted and each.key_id == wanted]
        issuer = next(
            filter(signer.is_signed_by, named or (each for each in anchors if each.subject == signer.issuer)), None
        )
        if issuer is None:
            return "untrusted"
        # A CA's key may stand in a root and in a link certificate, with different dates.
        issuers = [each for each in anchors if each.key_bytes == issuer.key_bytes]
        if any(each.serial.lstrip(b"\0") in self._revoked_serials(country) for each in (signer, *issuers)):
            return "revoked"
        return "trusted" if _is_valid(signer, at) and any(_is_valid(each, at) for each in issuers) else "expired"

    def _revoked_serials(self, country: str) -> set[bytes]:
        # Part 12, section 7.1.4: one CRL, signed with a CA's newest key, covers all that it ever issued.
        if country not in self._revoked:
            self._revoked[country] = set().union(*(each.serials for each in self._effective_lists(country)))
        return self._revoked[country]

    def _effective_lists(self, country: str) -> list[RevocationList]:
        """The CRLs that a trusted CA of the country signed. One that only claims so is damaged, and is refused."""
        anchors, found = self.anchors(country), []
        for each in self.revocation_lists:
            if each.country == country and any(map(each.is_signed_by, anchors)):
                found.append(each)
            elif any(each.claims_to_be_from(anchor) and _has_usable_key(anchor) for anchor in anchors) and not any(
                map(each.is_signed_by, self._by_country.get(each.country, ()))
            ):
                message = f"A CRL of {country} does not match its signature, so revoked signers could pass."
                raise Refusal("bad_trust_file", f"{message} Fetch it again.")
        return found


def count_idle_lists(store: TrustStore) -> int:
    """How many CRLs no trusted CA signed. They revoke nothing."""
    countries = list(store._by_country) if store.revocation_lists else []
    return len(store.revocation_lists) - sum(len(store._effective_lists(country)) for country in countries)


def _has_usable_key(certificate: Certificate) -> bool:
    with contextlib.suppress(Refusal):
        return certificate.key is not None
    return False


def _is_valid(certificate: Certificate, at: date) -> bool:
    return certificate.validity[0].date() <= at <= certificate.validity[1].date()

"""Published lists of issuers: ETSI TS 119 612 in XML, and the VICAL of ISO/IEC 18013-5, annex C."""

import base64
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from xml.etree import ElementTree

from lethegate.base.encoding import decode_text
from lethegate.eid.certificates import Certificate
from lethegate.errors import Refusal
from lethegate.mdoc import cbor, cose
from lethegate.mdoc.cbor import Fields
from lethegate.mdoc.doctypes import NAMESPACES
from lethegate.mdoc.trust import Root

# The largest national list has 6 MiB.
MAX_LIST_BYTES = 32 * 1024 * 1024
# An entry of a VICAL has about 30.
MAX_VICAL_ITEMS = 100_000

# The last word of a status under which a service is in force. Any other, such as "withdrawn", leaves it out.
_IN_FORCE = re.compile(r"granted|recogni[sz]ed(atnationallevel)?|accredited|undersupervision|setbynationallaw|notified")
# Types of service that attest ages, identities or attributes. A CA of any other may certify citizens and companies.
_ATTESTING = re.compile(r"\b(eaa|paa|pid|mdl|iaca)\b")
# An array of four, whose first is a short byte string; with COSE's tag or without.
_VICAL_START = re.compile(rb"\xd2?\x84[\x41-\x59]")
# After a byte order mark, and with the zeros of UTF-16 taken out.
_XML_START = re.compile(rb"[\x80-\xff]{0,3}\s*<.*TrustServiceStatusList", re.DOTALL)


@dataclass(frozen=True)
class IssuerList:
    roots: tuple[Root, ...]
    next_update: datetime | None
    # Services that are not in force.
    left_out: int = 0
    # The chain under which its signature holds. A list in XML has none here: that signature is not checked.
    signers: tuple[Certificate, ...] = ()

    def require_signed_under(self, authorities: Sequence[Certificate], what: str) -> None:
        if not self.signers:
            raise Refusal("untrusted_list", f"The signature of {what} cannot be checked here. Use xmlsec1 for that.")
        for lower, upper in zip(self.signers, (*self.signers[1:], None), strict=True):
            if any(lower.der == each.der or (each.is_authority and lower.is_signed_by(each)) for each in authorities):
                return
            if not (upper and upper.is_authority and lower.is_signed_by(upper)):
                break
        raise Refusal("untrusted_list", f"{what} is not signed under any given root. Check both files.")


def is_list(data: bytes) -> bool:
    return bool(_VICAL_START.match(data) or _XML_START.match(data[:65536].replace(b"\0", b"")))


def read_list(data: bytes, what: str) -> IssuerList:
    if len(data) > MAX_LIST_BYTES:
        raise _damaged(what, f"it is over {MAX_LIST_BYTES >> 20} MiB")
    is_vical = _VICAL_START.match(data)
    text = "" if is_vical else decode_text(data, what)
    try:
        found = _vical(data, what) if is_vical else _trusted_list(text, what)
        for root in found.roots:
            cose.read_certificate(root.der)
    except Refusal as refusal:
        if refusal.code == "bad_trust_file":
            raise
        raise _damaged(what, "it, or a certificate in it, is damaged") from None
    return found


def _vical(data: bytes, what: str) -> IssuerList:
    signed = cose.Sign1.read(cbor.decode(data), "the list")
    chain, payload = signed.chain, signed.payload or b""
    signed.verify(cose.key_of(cose.public_key(chain[0])), payload, _damaged(what, "it does not match its signature"))
    body = Fields(cbor.decode(payload, MAX_VICAL_ITEMS), "the list")
    roots = tuple(
        Root(entry.get("certificate", bytes), frozenset(each for each in NAMESPACES if each in entry.items("docType")))
        for entry in (Fields(each, "an entry") for each in body.items("certificateInfos"))
    )
    return IssuerList(roots, body.time("nextUpdate") if "nextUpdate" in body.values else None, signers=tuple(chain))


def _trusted_list(text: str, what: str) -> IssuerList:
    if "<!DOCTYPE" in text:
        raise _damaged(what, "it has a DOCTYPE, which no trusted list needs")
    roots, left_out = [], 0
    try:
        top = ElementTree.fromstring(text.lstrip())  # noqa: S314 (entities need a DOCTYPE)
        # Neither a service's history, nor the signers of this list and of those that it points to.
        for service in top.iterfind(
            "{*}TrustServiceProviderList/{*}TrustServiceProvider/{*}TSPServices/{*}TSPService/{*}ServiceInformation"
        ):
            if not _IN_FORCE.fullmatch(_address(service, "ServiceStatus").rpartition("/")[2]):
                left_out += 1
                continue
            is_general = not _ATTESTING.search(_address(service, "ServiceTypeIdentifier"))
            for each in service.iterfind("{*}ServiceDigitalIdentity/{*}DigitalId/{*}X509Certificate"):
                der = base64.b64decode("".join((each.text or "").split()), validate=True)
                roots.append(Root(der, frozenset(NAMESPACES), is_general))
        due = top.findtext("{*}SchemeInformation/{*}NextUpdate/{*}dateTime", "").strip()
        next_update = datetime.fromisoformat(due) if due else None
    except ElementTree.ParseError as error:
        raise _damaged(what, f"its XML is damaged at line {error.position[0]}") from None
    except ValueError:
        raise _damaged(what, "a certificate or a date in it is damaged") from None
    return IssuerList(tuple(roots), next_update and next_update.replace(tzinfo=next_update.tzinfo or UTC), left_out)


def _address(service: ElementTree.Element, name: str) -> str:
    return service.findtext(f"{{*}}{name}", "").strip().rstrip("/").lower()


def _damaged(what: str, cause: str) -> Refusal:
    return Refusal("bad_trust_file", f"{what} cannot be read as a list of issuers: {cause}. Fetch it again.")

"""A plain document, which shows the issuer's signature and the device's key."""

import hashlib
import hmac
from dataclasses import dataclass
from datetime import datetime, timedelta

from lethegate.errors import Refusal
from lethegate.mdoc import cbor, cose, transcripts
from lethegate.mdoc.cbor import Embedded, Fields
from lethegate.mdoc.doctypes import Element
from lethegate.mdoc.trust import Signer, Trust, unusable

# Between an issuer's or a phone's clock and ours.
CLOCK_SKEW = timedelta(minutes=5)

_DIGESTS = {"SHA-256": "sha256", "SHA-384": "sha384", "SHA-512": "sha512"}


@dataclass(frozen=True, repr=False)
class IssuerData:
    """What a trusted issuer has signed, and is valid now."""

    elements: tuple[Element, ...]
    device_key: cose.Key


def verify(document: Fields, transcript: bytes, trust: Trust, now: datetime) -> tuple[Element, ...]:
    doctype = document.get("docType", str)
    issued = verify_issuer_data(document.map("issuerSigned"), doctype, trust, now)
    _verify_device(document, doctype, issued.device_key, transcript)
    return issued.elements


def verify_issuer_data(issuer_signed: Fields, doctype: str, trust: Trust, now: datetime) -> IssuerData:
    """ISO/IEC 18013-5, section 9.3.1."""
    signed = cose.Sign1.read(issuer_signed.values.get("issuerAuth"), "issuerAuth")
    payload = signed.payload or b""
    # 1. The signer's certificate.
    signer = trust.signer(signed.chain, doctype, now)
    # 2. Its signature over the mobile security object.
    forged = unusable("bad_issuer_signature", "The issuer's signature does not match this document.")
    signed.verify(cose.key_of(cose.public_key(signer.certificate)), payload, forged)
    security_object = Fields(cbor.expect(cbor.decode(payload), Embedded, "the MSO").decode(), "the MSO")
    if not security_object.get("version", str).startswith("1."):
        raise cbor.malformed("its MSO is of another version than 1")
    # 3. The digest of every element that was sent.
    elements = _signed_elements(Fields(issuer_signed.values.get("nameSpaces", {}), "nameSpaces"), security_object)
    # 4. The doctype.
    if security_object.get("docType", str) != doctype:
        raise unusable("wrong_doctype", "The issuer signed another kind of document than the wallet says.")
    # 5. The dates.
    _require_valid(security_object.map("validityInfo"), signer, now)
    return IssuerData(elements, security_object.map("deviceKeyInfo").map("deviceKey").values)


def _signed_elements(namespaces: Fields, security_object: Fields) -> tuple[Element, ...]:
    if (algorithm := _DIGESTS.get(security_object.get("digestAlgorithm", str))) is None:
        raise cbor.malformed("its digests are not of the SHA-2 family")
    signed, elements = security_object.map("valueDigests").values, []
    for key, items in namespaces.values.items():
        namespace = cbor.expect(key, str, "a namespace")
        digests = Fields(signed.get(namespace, {}), "a namespace's digests").values
        for each in (cbor.expect(item, Embedded, "an element") for item in cbor.as_list(items, "a namespace")):
            item = Fields(each.decode(), "an element")
            digest = digests.get(item.get("digestID", int))
            if not (
                isinstance(digest, bytes) and hmac.compare_digest(digest, hashlib.new(algorithm, each.whole).digest())
            ):
                raise unusable("unsigned_value", "The wallet sent a value that the issuer did not sign.")
            elements.append(Element(namespace, item.get("elementIdentifier", str), item.values.get("elementValue")))
    return tuple(elements)


def _require_valid(validity: Fields, signer: Signer, now: datetime) -> None:
    first, last = signer.certificate.validity
    # Issuers blur this time, down to the day, so that it does not tell their documents apart.
    if not first - timedelta(days=1) <= validity.time("signed") <= last:
        raise unusable("expired_signer", "This document was signed at a time when its signer's key was not valid.")
    if now + CLOCK_SKEW < max(validity.time("signed"), validity.time("validFrom")):
        raise Refusal("document_not_yet_valid", "This document is not valid yet. Try later, or use another.", 403)
    if now > validity.time("validUntil"):
        raise unusable("document_expired", "This document has expired.")


def _verify_device(document: Fields, doctype: str, key: cose.Key, transcript: bytes) -> None:
    """Section 9.1.3.6. A MAC needs a reader's key in the transcript, which no way in here has."""
    device_signed = Fields(document.values.get("deviceSigned", {}), "deviceSigned")
    signature = Fields(device_signed.values.get("deviceAuth", {}), "deviceAuth").values.get("deviceSignature")
    if signature is None:
        message = "The wallet's answer is not signed by the phone that holds the document. Use another wallet."
        raise Refusal("missing_device_signature", message, 403)
    namespaces = cbor.embed(device_signed.get("nameSpaces", Embedded).content)
    payload = transcripts.authenticated("DeviceAuthentication", transcript, doctype, namespaces)
    cause = "The wallet's answer was signed for another site or request, or not with this document's key."
    mismatch = Refusal("bad_device_signature", f"{cause} Reload the page, and try again.", 403)
    cose.Sign1.read(signature, "deviceSignature").verify(key, payload, mismatch)

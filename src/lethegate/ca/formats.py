"""Reading requests, certificates and keys as people save them."""

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.types import PrivateKeyTypes

from lethegate.bundles import Kind, read_bundle
from lethegate.errors import Refusal
from lethegate.identity.keys import VisitorKey

# A request for an 8192-bit key is 3 KiB in PEM, and 20 KiB in UTF-16 with openssl's description.
MAX_REQUEST_BYTES = 64 * 1024

# Tools write a key into the same file as its certificate or request.
_BESIDE = (Kind.PRIVATE_KEY, Kind.ENCRYPTED_KEY, Kind.PUBLIC_KEY, Kind.PARAMETERS)
# cryptography raises TypeError for a name whose part has the wrong type.
_UNREADABLE = (ValueError, TypeError, UnsupportedAlgorithm, x509.InvalidVersion)


def read_request(data: bytes) -> VisitorKey:
    """Take the key, and nothing else, from a PKCS#10 request that its owner signed."""
    if len(data) > MAX_REQUEST_BYTES:
        raise Refusal("bad_csr", f"A certificate request is at most {MAX_REQUEST_BYTES // 1024} KiB.")
    try:
        items = read_bundle(data, "That is not one certificate request: it", "bad_csr", [Kind.REQUEST, *_BESIDE])
        (der,) = (each.der for each in items if each.kind is Kind.REQUEST)
        request = x509.load_der_x509_csr(der)
        key = VisitorKey.accept(request.public_key())
        signed = request.is_signature_valid
    except _UNREADABLE:
        advice = "Make one with `lethegate enrol --offline` or `openssl req -new`."
        raise Refusal("bad_csr", f"That is not one certificate request in PEM or DER. {advice}") from None
    if not signed:
        raise Refusal("bad_csr", "The request is not signed by its own key with SHA-256 or better. Make it again.")
    return key


def read_certificates(data: bytes, what: str) -> list[x509.Certificate]:
    """A CRL among them is refused: none of these files has its revocations applied."""
    items = read_bundle(data, what, "bad_certificate", [Kind.CERTIFICATE, Kind.REQUEST, *_BESIDE])
    try:
        certificates = [x509.load_der_x509_certificate(each.der) for each in items if each.kind is Kind.CERTIFICATE]
        for each in certificates:  # Names are parsed on first use, which must not be a caller's.
            _ = each.subject, each.issuer
        if any(each.unordered for each in items):
            certificates = _leaf_first(certificates)
    except _UNREADABLE:
        raise Refusal("bad_certificate", f"{what} holds a certificate that cannot be read. Export it again.") from None
    if not certificates:
        raise Refusal("bad_certificate", f"{what} holds no readable certificate. Give it in PEM, DER or PKCS#7.")
    return certificates


def _leaf_first(certificates: list[x509.Certificate]) -> list[x509.Certificate]:
    """If they are one chain, that in order."""
    issuers = {each.issuer for each in certificates if each.issuer != each.subject}
    chain = [each for each in certificates if each.subject not in issuers]
    above = {each.subject: each for each in certificates if each.subject in issuers}
    if len(chain) == 1:
        while issuer := above.pop(chain[-1].issuer, None):
            chain.append(issuer)
    return chain if len(chain) == len(certificates) else certificates


def read_private_key(data: bytes, what: str) -> PrivateKeyTypes:
    items = read_bundle(data, what, "bad_key", [Kind.CERTIFICATE, Kind.REQUEST, *_BESIDE])
    try:
        (der,) = {each.der for each in items if each.kind in (Kind.PRIVATE_KEY, Kind.ENCRYPTED_KEY)}
        return serialization.load_der_private_key(der, None)
    except _UNREADABLE:
        raise Refusal("bad_key", f"{what} is not one private key in PEM or DER, without a passphrase.") from None


def certified_key(der: bytes) -> VisitorKey:
    try:
        key = x509.load_der_x509_certificate(der).public_key()
    except _UNREADABLE:
        raise Refusal("bad_certificate", "The certificate or its key cannot be read. Use an RSA key.") from None
    return VisitorKey.accept(key)

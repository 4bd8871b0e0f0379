"""COSE_Sign1 (RFC 9052), with the algorithms of ISO/IEC 18013-5, section 9.1.2.4. fido2 holds keys and algorithms."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, utils
from fido2 import cose

from lethegate.eid.certificates import Certificate
from lethegate.eid.tlv import Tlv
from lethegate.errors import Refusal
from lethegate.mdoc import cbor
from lethegate.mdoc.cbor import Fields, Tagged

# A signer and the CAs above it. The standard has one, and a list's signer brings three.
MAX_CHAIN = 4
MAX_CERTIFICATE_BYTES = 16 * 1024

_ALGORITHM, _CRITICAL, _X5CHAIN = 1, 2, 33
_SIGN1_TAG = 18
_ECDSA = (cose.ES256, cose.ESP256, cose.ES384, cose.ESP384, cose.ES512, cose.ESP512)
_ALGORITHMS: dict[int, Any] = {each.ALGORITHM: each for each in (*_ECDSA, cose.EdDSA, cose.Ed25519)}
_ON_CURVE: dict[str, Any] = {"secp256r1": cose.ES256, "secp384r1": cose.ES384, "secp521r1": cose.ES512}

Key = Mapping[Any, Any]


@dataclass(frozen=True, repr=False)
class Sign1:
    protected: bytes
    headers: Key
    algorithm: int
    payload: bytes | None
    signature: bytes

    @classmethod
    def read(cls, value: object, name: str) -> "Sign1":
        parts = cbor.as_list(value.value if isinstance(value, Tagged) and value.tag == _SIGN1_TAG else value, name)
        if len(parts) != 4:
            raise cbor.malformed(f"{name} is no COSE_Sign1")
        protected = cbor.expect(parts[0], bytes, f"{name}'s header")
        signed = Fields(cbor.decode(protected), f"{name}'s header")
        if _CRITICAL in signed.values:
            raise cbor.malformed(f"{name} has a critical header that is not known here")
        return cls(
            protected,
            {**Fields(parts[1], f"{name}'s header").values, **signed.values},
            cbor.expect(signed.values.get(_ALGORITHM), int, f"{name}'s algorithm"),
            None if parts[2] is None else cbor.expect(parts[2], bytes, f"{name}'s payload"),
            cbor.expect(parts[3], bytes, f"{name}'s signature"),
        )

    @property
    def chain(self) -> list[Certificate]:
        return read_chain(self.headers.get(_X5CHAIN))

    def verify(self, key: Key, payload: bytes, mismatch: Refusal) -> None:
        if (algorithm := _ALGORITHMS.get(self.algorithm)) is None:
            raise _unsupported()
        signature, half = self.signature, len(self.signature) // 2
        try:
            if algorithm in _ECDSA:
                if len(signature) != 2 * len(key[-2]):
                    raise InvalidSignature
                signature = utils.encode_dss_signature(*map(int.from_bytes, (signature[:half], signature[half:])))
            algorithm(key).verify(_to_be_signed(self.protected, payload), signature)
        except (InvalidSignature, ValueError, TypeError, KeyError):
            raise mismatch from None


def read_chain(value: object) -> list[Certificate]:
    """RFC 9360: one certificate, or the signer's followed by its CAs'."""
    given = [cbor.expect(each, bytes, "x5chain") for each in (value if isinstance(value, list | tuple) else [value])]
    if not 0 < len(given) <= MAX_CHAIN or max(map(len, given)) > MAX_CERTIFICATE_BYTES:
        raise cbor.malformed(
            f"a chain has 1 to {MAX_CHAIN} certificates of {MAX_CERTIFICATE_BYTES // 1024} KiB at most"
        )
    try:
        return [read_certificate(each) for each in given]
    except Refusal:
        raise cbor.malformed("a certificate is damaged") from None


def read_certificate(der: bytes) -> Certificate:
    """By our own lenient reader: the European Commission's test CA has an extension that stricter ones refuse."""
    found = Certificate(Tlv(der))
    _ = found.subject, found.issuer, found.validity, found.purposes, found.is_authority, found.path_length, found.key_id
    return found


def public_key(certificate: Certificate) -> ec.EllipticCurvePublicKey | ed25519.Ed25519PublicKey:
    try:
        key = serialization.load_der_public_key(certificate.key_info)
    except (ValueError, UnsupportedAlgorithm):
        raise _unsupported() from None
    if isinstance(key, ed25519.Ed25519PublicKey):
        return key
    if isinstance(key, ec.EllipticCurvePublicKey) and key.curve.name in _ON_CURVE:
        return key
    raise _unsupported()


def key_of(key: ec.EllipticCurvePublicKey | ed25519.Ed25519PublicKey) -> dict[int, Any]:
    kind = _ON_CURVE[key.curve.name] if isinstance(key, ec.EllipticCurvePublicKey) else cose.EdDSA
    return {label: value for label, value in kind.from_cryptography_key(key).items() if label != 3}


def sign(key: ec.EllipticCurvePrivateKey, payload: bytes, chain: Sequence[bytes], *, detached: bool) -> list[object]:
    """With a key on P-256."""
    protected = cbor.encode({_ALGORITHM: cose.ES256.ALGORITHM})
    r, s = utils.decode_dss_signature(key.sign(_to_be_signed(protected, payload), ec.ECDSA(hashes.SHA256())))
    headers = {_X5CHAIN: chain[0] if len(chain) == 1 else list(chain)} if chain else {}
    return [protected, headers, None if detached else payload, r.to_bytes(32) + s.to_bytes(32)]


def _to_be_signed(protected: bytes, payload: bytes) -> bytes:
    return cbor.encode(["Signature1", protected, b"", payload])


def _unsupported() -> Refusal:
    message = "This document is not signed with P-256, P-384, P-521 or Ed25519, which are all that the gate checks."
    return Refusal("unsupported_algorithm", f"{message} Use another document.", 403)

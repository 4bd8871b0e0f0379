"""A pretend issuer and wallet, for the demo, the audit and the verifier's rehearsal."""

import hashlib
import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

import cbor2
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from joserfc import jwe
from joserfc.jwk import ECKey

from lethegate.base.encoding import b64, dump_json
from lethegate.eid.certificates import TEST_ORGANISATION
from lethegate.mdoc import cbor, cose, transcripts
from lethegate.mdoc.answers import HPKE
from lethegate.mdoc.doctypes import AGE_ATTESTATION, NAMESPACES
from lethegate.mdoc.requests import CIPHERS, KEY_AGREEMENT, Exchange, Way
from lethegate.mdoc.trust import LICENCE_SIGNER

_LIFETIME = timedelta(days=90)


@dataclass(frozen=True, repr=False)
class PretendDocument:
    doctype: str
    issuer_signed: Mapping[str, Any]
    device_key: ec.EllipticCurvePrivateKey
    salts: tuple[bytes, ...]

    @property
    def issuer_signature(self) -> bytes:
        signature: bytes = self.issuer_signed["issuerAuth"][3]
        return signature

    def present(self, transcript: bytes) -> bytes:
        """A device response with every element."""
        namespaces = cbor.embed(cbor.encode({}))
        payload = transcripts.authenticated("DeviceAuthentication", transcript, self.doctype, namespaces)
        signature = cose.sign(self.device_key, payload, (), detached=True)
        device_signed = {"nameSpaces": namespaces, "deviceAuth": {"deviceSignature": signature}}
        document = {"docType": self.doctype, "issuerSigned": self.issuer_signed, "deviceSigned": device_signed}
        return cbor.encode({"version": "1.0", "documents": [document], "status": 0})

    def answer(self, exchange: Exchange, way: Way) -> bytes:
        transcript = exchange.transcript(way)
        return wrap(self.present(transcript), way, transcript, exchange.key.public_key())


def wrap(response: bytes, way: Way, transcript: bytes, recipient: ec.EllipticCurvePublicKey | None) -> bytes:
    token = {"proof_of_age": [b64(response)]}
    if recipient is None or way is Way.LINK:
        return dump_json(token)
    if way is Way.ISO:
        sealed, length = HPKE.encrypt(response, recipient, transcript), 65  # An uncompressed point comes first.
        return dump_json(
            {"response": b64(cbor.encode(["dcapi", {"enc": sealed[:length], "cipherText": sealed[length:]}]))}
        )
    header = {"alg": KEY_AGREEMENT, "enc": CIPHERS[0]}
    return dump_json(
        {"response": jwe.encrypt_compact(header, dump_json({"vp_token": token}), ECKey.import_key(recipient))}
    )


@dataclass(frozen=True, repr=False)
class PretendIssuer:
    root: bytes
    signer: bytes
    signer_key: ec.EllipticCurvePrivateKey

    @classmethod
    def create(cls, now: datetime) -> "PretendIssuer":
        root_key, signer_key = (ec.generate_private_key(ec.SECP256R1()) for _ in range(2))
        purpose = x509.ExtendedKeyUsage([x509.ObjectIdentifier(LICENCE_SIGNER)])
        root = _certificate("root", root_key, root_key, x509.BasicConstraints(ca=True, path_length=0), now)
        return cls(root, _certificate("signer", signer_key, root_key, purpose, now), signer_key)

    def issue(self, elements: Mapping[str, object], now: datetime, doctype: str = AGE_ATTESTATION) -> PretendDocument:
        device_key, salts = ec.generate_private_key(ec.SECP256R1()), tuple(secrets.token_bytes(16) for _ in elements)
        items = [
            cbor.embed(
                cbor.encode(
                    {"digestID": number, "random": salts[number], "elementIdentifier": name, "elementValue": value}
                )
            )
            for number, (name, value) in enumerate(elements.items())
        ]
        digests = {number: hashlib.sha256(cbor.encode(item)).digest() for number, item in enumerate(items)}
        security_object = {
            "version": "1.0",
            "digestAlgorithm": "SHA-256",
            "valueDigests": {NAMESPACES[doctype]: digests},
            "deviceKeyInfo": {"deviceKey": cose.key_of(device_key.public_key())},
            "docType": doctype,
            "validityInfo": {"signed": _time(now), "validFrom": _time(now), "validUntil": _time(now + _LIFETIME)},
        }
        payload = cbor.encode(cbor.embed(cbor.encode(security_object)))
        signed = cose.sign(self.signer_key, payload, [self.signer], detached=False)
        return PretendDocument(
            doctype, {"nameSpaces": {NAMESPACES[doctype]: items}, "issuerAuth": signed}, device_key, salts
        )


def _time(moment: datetime) -> cbor2.CBORTag:
    return cbor2.CBORTag(0, f"{moment.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}")


def _certificate(
    role: str,
    key: ec.EllipticCurvePrivateKey,
    root_key: ec.EllipticCurvePrivateKey,
    extension: x509.ExtensionType,
    now: datetime,
) -> bytes:
    issuer, subject = (
        x509.Name.from_rfc4514_string(f"CN=Pretend age {each},O={TEST_ORGANISATION},C=UT") for each in ("root", role)
    )
    builder = x509.CertificateBuilder(
        issuer, subject, key.public_key(), x509.random_serial_number(), now - _LIFETIME, now + _LIFETIME
    )
    return (
        builder.add_extension(extension, True).sign(root_key, hashes.SHA256()).public_bytes(serialization.Encoding.DER)
    )

"""A test state: its root, its document signer, and what they sign."""

import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from asn1crypto import core, x509
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa

from lethegate.eid import arithmetic, keys
from lethegate.eid.arithmetic import Curve, Group
from lethegate.eid.certificates import TEST_ORGANISATION
from lethegate.eid.cms import SIGNED_DATA
from lethegate.eid.tlv import BIT_STRING, OCTET_STRING, OID, SEQUENCE, SET, Tlv, encode, oid_value

PrivateKey = rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey

_START, _END = datetime(2000, 1, 1, tzinfo=UTC), datetime(2049, 1, 1, tzinfo=UTC)


def oid(dotted: str) -> bytes:
    return encode(OID, oid_value(dotted))


def integer(number: int) -> bytes:
    return bytes(core.Integer(number).dump())


def hash_algorithm(name: str) -> bytes:
    return encode(SEQUENCE, oid(next(dotted for dotted, each in keys.HASH_OIDS.items() if each == name)))


def new_key(kind: str, rsa_bits: int = 2048) -> PrivateKey:
    if kind.startswith("rsa"):
        return rsa.generate_private_key(65537, rsa_bits)
    return ec.generate_private_key(arithmetic.curve(kind).named)


def group_key_info(group: Group, element: bytes, named: bool = False) -> bytes:
    if not isinstance(group, Curve):
        parameters = encode(SEQUENCE, *map(integer, (group.p, group.g, group.order)))
        algorithm, element = oid("1.2.840.10046.2.1") + parameters, integer(int.from_bytes(element))
    elif named:
        algorithm = oid("1.2.840.10045.2.1") + oid(
            next(k for k, name in keys.CURVE_OIDS.items() if name == group.named.name)
        )
    else:
        field = encode(SEQUENCE, oid("1.2.840.10045.1.1"), integer(group.p))
        equation = encode(SEQUENCE, *(encode(OCTET_STRING, each.to_bytes(group.size)) for each in (group.a, group.b)))
        base = encode(OCTET_STRING, group.generator) + integer(group.order) + integer(1)
        algorithm = oid("1.2.840.10045.2.1") + encode(SEQUENCE, integer(1), field, equation, base)
    return encode(SEQUENCE, encode(SEQUENCE, algorithm), encode(BIT_STRING, b"\0", element))


def key_info(key: PrivateKey, named: bool = False) -> bytes:
    if isinstance(key, rsa.RSAPrivateKey):
        return key.public_key().public_bytes(
            serialization.Encoding.DER, serialization.PublicFormat.SubjectPublicKeyInfo
        )
    point = key.public_key().public_bytes(serialization.Encoding.X962, serialization.PublicFormat.UncompressedPoint)
    return group_key_info(arithmetic.curve(key.curve.name), point, named)


def _without_last_character(attribute: Tlv) -> bytes:
    return encode(SET, encode(SEQUENCE, attribute[0].raw, encode(attribute[1].tag, attribute[1].value[:-1])))


@dataclass(repr=False)
class Signer:
    key: PrivateKey
    kind: str
    hash: str
    quirks: Collection[str]
    certificate: Any = None

    @classmethod
    def create(
        cls, country: str, name: str, kind: str, hash_name: str = "sha256", quirks: Collection[str] = (),
        issuer: "Signer | None" = None, *, authority: bool = False, purposes: Sequence[str] = (), end: datetime = _END,
    ) -> "Signer":  # fmt: skip
        """With no issuer, a root."""
        new = cls(new_key(kind), kind, hash_name, quirks)
        issuer, authority = issuer or new, authority or issuer is None
        country = country.lower() if "lower_case_country" in quirks else country.upper()
        subject = x509.Name.build(
            {"country_name": country, "organization_name": TEST_ORGANISATION, "common_name": name}
        )
        extensions = {
            "key_identifier": new.key_id,
            "authority_key_identifier": {"key_identifier": issuer.key_id},
            "key_usage": {"key_cert_sign", "crl_sign"} if authority else {"digital_signature"},
            **({"basic_constraints": {"ca": True}} if authority else {}),
            **({"extended_key_usage": list(purposes)} if purposes else {}),
        }
        body = x509.TbsCertificate(
            {
                "version": "v3",
                "serial_number": int.from_bytes(b"\1" + os.urandom(8)) * (-1 if "negative_serial" in quirks else 1),
                "signature": x509.SignedDigestAlgorithm.load(issuer.algorithm),
                "issuer": issuer.certificate.subject if issuer.certificate else subject,
                "validity": {"not_before": {"utc_time": _START}, "not_after": {"utc_time": end}},
                "subject": subject,
                "subject_public_key_info": x509.PublicKeyInfo.load(key_info(new.key, "named_curves" in quirks)),
                "extensions": [{"extn_id": name, "extn_value": value} for name, value in extensions.items()],
            }
        )
        new.certificate = x509.Certificate.load(issuer.signed(body.dump()))
        return new

    @property
    def der(self) -> bytes:
        return bytes(self.certificate.dump())

    @property
    def key_id(self) -> bytes:
        return keys.digest("sha1", key_info(self.key))

    @property
    def algorithm(self) -> bytes:
        if self.kind != "rsa-pss":
            return bytes(
                x509.SignedDigestAlgorithm(
                    {"algorithm": f"{self.hash}_{'rsa' if self.kind == 'rsa' else 'ecdsa'}"}
                ).dump()
            )
        digest = hash_algorithm(self.hash)
        mask = encode(SEQUENCE, oid("1.2.840.113549.1.1.8"), digest)
        parameters = encode(SEQUENCE, encode(0xA0, digest), encode(0xA1, mask), encode(0xA2, integer(32)))
        return encode(SEQUENCE, oid("1.2.840.113549.1.1.10"), parameters)

    def sign(self, message: bytes) -> bytes:
        digest = keys.HASHES[self.hash]
        if isinstance(self.key, ec.EllipticCurvePrivateKey):
            return self.key.sign(message, ec.ECDSA(digest))
        return self.key.sign(
            message, padding.PSS(padding.MGF1(digest), 32) if self.kind == "rsa-pss" else padding.PKCS1v15(), digest
        )

    def signed(self, body: bytes) -> bytes:
        return encode(SEQUENCE, body, self.algorithm, encode(BIT_STRING, b"\0", self.sign(body)))

    def revoke(self, *signers: "Signer") -> bytes:
        """A revocation list."""
        start, end = (core.UTCTime(moment).dump() for moment in (_START, _END))
        entries = (encode(SEQUENCE, integer(each.certificate.serial_number), start) for each in signers)
        key_id = encode(SEQUENCE, oid("2.5.29.35"), encode(0x04, encode(SEQUENCE, encode(0x80, self.key_id))))
        return self.signed(
            encode(
                SEQUENCE,
                integer(1),
                self.algorithm,
                self.certificate.subject.dump(),
                start,
                end,
                encode(SEQUENCE, *entries),
                encode(0xA0, encode(SEQUENCE, key_id)),
            )
        )

    def signed_data(self, content_type: str, content: bytes) -> bytes:
        def wrap(tag: int, *parts: bytes) -> bytes:
            return (
                bytes([tag, 0x80]) + b"".join(parts) + b"\0\0"
                if "indefinite_length" in self.quirks
                else encode(tag, *parts)
            )

        attributes = [
            encode(SEQUENCE, oid("1.2.840.113549.1.9.3"), encode(SET, oid(content_type))),
            encode(
                SEQUENCE,
                oid("1.2.840.113549.1.9.4"),
                encode(SET, encode(OCTET_STRING, keys.digest(self.hash, content))),
            ),
        ]
        issuer = [part.raw for part in Tlv(self.certificate.issuer.dump())][
            :: -1 if "reordered_issuer" in self.quirks else 1
        ]
        if "misspelt_issuer" in self.quirks:
            issuer = [_without_last_character(Tlv(issuer[0])[0]), *issuer[1:]]
        named = integer(1) + encode(SEQUENCE, encode(SEQUENCE, *issuer), integer(self.certificate.serial_number))
        if "signer_by_key_id" in self.quirks:
            named = integer(3) + encode(0x80, self.key_id)
        signature = encode(OCTET_STRING, self.sign(encode(SET, *attributes)))
        info = encode(SEQUENCE, named, hash_algorithm(self.hash), encode(0xA0, *attributes), self.algorithm, signature)
        octets = encode(OCTET_STRING, content)
        if "indefinite_length" in self.quirks:
            octets = wrap(0x24, encode(OCTET_STRING, content[:20]), encode(OCTET_STRING, content[20:]))
        inner = wrap(SEQUENCE, oid(content_type), wrap(0xA0, octets))
        signed = wrap(
            SEQUENCE,
            integer(3),
            encode(SET, hash_algorithm(self.hash)),
            inner,
            encode(0xA0, self.der),
            encode(SET, info),
        )
        return wrap(SEQUENCE, oid(SIGNED_DATA), wrap(0xA0, signed))


@dataclass(frozen=True, repr=False)
class State:
    root: Signer
    signer: Signer

    @classmethod
    def create(
        cls, country: str, kind: str = "secp256r1", hash_name: str = "sha256", quirks: Collection[str] = ()
    ) -> "State":
        root = Signer.create(country, "Test CSCA", kind, hash_name, quirks)
        return cls(root, Signer.create(country, "Test document signer", kind, hash_name, quirks, root))

"""One request for an age, in the words of each of the three ways to a wallet."""

import base64
import enum
import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any
from urllib.parse import quote, urlencode

from cryptography.hazmat.primitives.asymmetric import ec
from joserfc import jws
from joserfc.jwk import ECKey

from lethegate.base.encoding import b64, dump_json, unb64
from lethegate.mdoc import cbor, cose, transcripts
from lethegate.mdoc.doctypes import AGE_ATTESTATION, DRIVING_LICENCE, NAMESPACES, age_element
from lethegate.mdoc.longfellow import SYSTEM, Circuit

KEY_AGREEMENT, CIPHERS = "ECDH-ES", ("A128GCM", "A256GCM")

_QUERY_IDS = {AGE_ATTESTATION: "proof_of_age", DRIVING_LICENCE: "mdl"}
# ES256, ES384, ES512 and EdDSA.
_SIGNATURES = [-7, -35, -36, -8]


class Way(enum.Enum):
    """The first three are protocols of the browser's Digital Credentials API."""

    ISO = "org-iso-mdoc"
    OPENID = "openid4vp-v1-unsigned"
    SIGNED_OPENID = "openid4vp-v1-signed"
    LINK = "direct_post"


@dataclass(frozen=True)
class Reader:
    """Who asks, as a wallet's maker has certified it. Its key is on P-256."""

    chain: tuple[bytes, ...]
    key: ec.EllipticCurvePrivateKey = field(repr=False)


@dataclass(frozen=True, repr=False)
class Exchange:
    """What ties an answer to one request of one site."""

    origin: str
    # Where a wallet that was reached by a link sends its answer.
    response_uri: str
    nonce: bytes
    # Of the key on P-256 that answers are encrypted to.
    private_value: int

    def __reduce__(self) -> tuple[type["Exchange"], tuple[str, str, bytes, int]]:
        """Without the cached keys, which cannot be pickled."""
        return Exchange, (self.origin, self.response_uri, self.nonce, self.private_value)

    @cached_property
    def key(self) -> ec.EllipticCurvePrivateKey:
        return ec.derive_private_key(self.private_value, ec.SECP256R1())

    @cached_property
    def jwk(self) -> ECKey:
        return ECKey.import_key(self.key)

    @property
    def encryption_info(self) -> str:
        recipient = cose.key_of(self.key.public_key())
        return b64(cbor.encode(["dcapi", {"nonce": self.nonce, "recipientPublicKey": recipient}]))

    @property
    def link_client_id(self) -> str:
        return f"redirect_uri:{self.response_uri}"

    def transcript(self, way: Way) -> bytes:
        if way is Way.ISO:
            return transcripts.for_iso_in_browser(self.encryption_info, self.origin)
        if way is Way.LINK:
            return transcripts.for_openid_by_link(self.link_client_id, b64(self.nonce), None, self.response_uri)
        return transcripts.for_openid_in_browser(self.origin, b64(self.nonce), unb64(self.jwk.thumbprint(), ""))


@dataclass(frozen=True)
class AgeRequest:
    exchange: Exchange
    years: int
    doctypes: tuple[str, ...]
    circuits: tuple[Circuit, ...] = ()
    requires_zero_knowledge: bool = False
    reader: Reader | None = None
    client_metadata: Mapping[str, str] = field(default_factory=dict)

    def for_browser(self) -> list[dict[str, Any]]:
        """The `requests` of `navigator.credentials.get`."""
        iso, openid = self._iso(), self._openid()
        if self.reader:
            openid = {"request": _signed(openid, self.exchange.origin, self.reader)}
        way = Way.SIGNED_OPENID if self.reader else Way.OPENID
        return [{"protocol": Way.ISO.value, "data": iso}, {"protocol": way.value, "data": openid}]

    def link(self, state: str) -> str:
        """The EU profile's fallback, which has no encryption and no zero knowledge. Its app holds one doctype."""
        query = {
            "response_type": "vp_token",
            "response_mode": Way.LINK.value,
            "client_id": self.exchange.link_client_id,
            "response_uri": self.exchange.response_uri,
            "nonce": b64(self.exchange.nonce),
            "state": state,
            "dcql_query": dump_json({"credentials": [self._query(self.doctypes[0])]}).decode(),
        }
        return f"av://?{urlencode(query, quote_via=quote, safe=':/,')}"

    def _iso(self) -> dict[str, str]:
        requests = []
        for doctype in self.doctypes:
            items: dict[str, Any] = {
                "docType": doctype,
                "nameSpaces": {NAMESPACES[doctype]: {age_element(self.years): False}},  # No intent to retain.
            }
            if self.circuits:
                systems = [
                    {"zkSystemId": each.id, "system": SYSTEM, "params": each.parameters} for each in self.circuits
                ]
                items["requestInfo"] = {
                    "zkRequest": {"systemSpecs": systems, "zkRequired": self.requires_zero_knowledge}
                }
            request: dict[str, Any] = {"itemsRequest": cbor.embed(cbor.encode(items))}
            if self.reader and doctype == DRIVING_LICENCE:  # The EU profile has no reader authentication.
                transcript = self.exchange.transcript(Way.ISO)
                payload = transcripts.authenticated("ReaderAuthentication", transcript, request["itemsRequest"])
                request["readerAuth"] = cose.sign(self.reader.key, payload, self.reader.chain, detached=True)
            requests.append(request)
        device_request = cbor.encode({"version": "1.0", "docRequests": requests})
        return {"deviceRequest": b64(device_request), "encryptionInfo": self.exchange.encryption_info}

    def _openid(self) -> dict[str, Any]:
        queries = [self._query_for_proof(each) for each in self.doctypes] if self.circuits else []
        queries += [] if self.requires_zero_knowledge else map(self._query, self.doctypes)
        # Any one will do. Wallets prefer the first that they can give.
        choice = {"credential_sets": [{"options": [[each["id"]] for each in queries]}]} if len(queries) > 1 else {}
        key = self.exchange.jwk.as_dict(private=False, use="enc", alg=KEY_AGREEMENT, kid=self.exchange.jwk.thumbprint())
        signatures = {"issuerauth_alg_values": _SIGNATURES, "deviceauth_alg_values": _SIGNATURES}
        return {
            "response_type": "vp_token",
            "response_mode": "dc_api.jwt",
            "nonce": b64(self.exchange.nonce),
            "dcql_query": {"credentials": queries, **choice},
            "client_metadata": {
                **self.client_metadata,
                "jwks": {"keys": [key]},
                "encrypted_response_enc_values_supported": list(CIPHERS),
                "vp_formats_supported": {"mso_mdoc": signatures},
            },
        }

    def _query(self, doctype: str) -> dict[str, Any]:
        return {
            "id": _QUERY_IDS[doctype],
            "format": "mso_mdoc",
            "meta": {"doctype_value": doctype},
            "claims": [{"path": [NAMESPACES[doctype], age_element(self.years)]}],
        }

    def _query_for_proof(self, doctype: str) -> dict[str, Any]:
        systems = [{"id": each.id, "system": SYSTEM, **each.parameters} for each in self.circuits]
        return self._query(doctype) | {
            "id": f"{_QUERY_IDS[doctype]}_zk",
            "format": "mso_mdoc_zk",
            "meta": {"doctype_value": doctype, "zk_system_type": systems},
        }


def _signed(request: dict[str, Any], origin: str, reader: Reader) -> str:
    """OpenID4VP 1.0, sections 5.9.3 and A.3.2.1."""
    client = {"client_id": f"x509_hash:{b64(hashlib.sha256(reader.chain[0]).digest())}", "expected_origins": [origin]}
    header = {
        "alg": "ES256",
        "typ": "oauth-authz-req+jwt",
        "x5c": [base64.b64encode(each).decode() for each in reader.chain],
    }
    return jws.serialize_compact(header, dump_json(request | client), ECKey.import_key(reader.key))

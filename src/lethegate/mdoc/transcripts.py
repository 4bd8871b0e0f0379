"""Session transcripts. A wallet signs one, which ties its answer to one site and one request."""

import hashlib

from lethegate.mdoc import cbor


def for_iso_in_browser(encryption_info: str, origin: str) -> bytes:
    """ISO/IEC 18013-7, annex C."""
    return _transcript("dcapi", [encryption_info, origin])


def for_openid_in_browser(origin: str, nonce: str, thumbprint: bytes | None) -> bytes:
    """OpenID4VP 1.0, section B.2.6.2."""
    return _transcript("OpenID4VPDCAPIHandover", [origin, nonce, thumbprint])


def for_openid_by_link(client_id: str, nonce: str, thumbprint: bytes | None, response_uri: str) -> bytes:
    """OpenID4VP 1.0, section B.2.6.1."""
    return _transcript("OpenID4VPHandover", [client_id, nonce, thumbprint, response_uri])


def authenticated(label: str, transcript: bytes, *more: object) -> bytes:
    """What a device or a reader signs (ISO/IEC 18013-5, sections 9.1.3.4 and 9.1.4)."""
    array_of_all = bytes([0x80 + 2 + len(more)])
    return cbor.encode(cbor.embed(array_of_all + cbor.encode(label) + transcript + b"".join(map(cbor.encode, more))))


def _transcript(label: str, handover: list[object]) -> bytes:
    return cbor.encode([None, None, [label, hashlib.sha256(cbor.encode(handover)).digest()]])

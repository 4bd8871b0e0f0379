"""The forms in which a value might have been left behind."""

import base64
import sys
from collections.abc import Iterator

from cryptography import x509

from lethegate.identity.keys import VisitorKey
from lethegate.mdoc.pretend import PretendDocument

# Pieces, because an allocator overwrites the start of freed memory and PEM breaks lines. Twelve
# random bytes match nothing by chance.
PIECE_BYTES = 12
_STRIDE = 48


def of_visitor(key: VisitorKey, certificate: x509.Certificate | None, packet: bytes | None) -> dict[bytes, str]:
    """Byte strings to look for, each with the name of what it would show."""
    found = of_value("modulus", _number(key.modulus))
    if certificate:
        # All else in a certificate is either the key or the same for everyone.
        found |= of_value("certificate", certificate.signature[-32:])
        found |= of_value("serial", _number(certificate.serial_number))
    return found | (of_value("packet", packet) if packet else {})


def of_mdoc(document: PretendDocument) -> dict[bytes, str]:
    point, signature = document.device_key.public_key().public_numbers(), document.issuer_signature
    found = of_value("device key", _number(point.x)) | of_value("device key", _number(point.y))
    found |= of_value("issuer's signature", signature[:32]) | of_value("issuer's signature", signature[32:])
    return found | {needle: name for salt in document.salts for needle, name in of_value("salt", salt).items()}


def of_value(name: str, value: bytes) -> dict[bytes, str]:
    if len(value) < PIECE_BYTES:  # An external CA's short serial would match by chance.
        return {}
    found = {}
    for piece in _pieces(value):
        found[piece] = f"{name} in binary"
        found[piece[::-1]] = f"{name} as a big number"
        for text in (piece.hex(), piece.hex(":")):
            found[text.encode()] = found[text.upper().encode()] = f"{name} in hex"
        for shift in range(3):  # Where the piece begins decides how base64 spells it.
            nine = piece[shift : shift + 9]
            found[base64.b64encode(nine)] = found[base64.urlsafe_b64encode(nine)] = f"{name} in base64"
    number, bits = int.from_bytes(value), sys.int_info.bits_per_digit
    digits = b"".join(
        (number >> shift & (1 << bits) - 1).to_bytes(sys.int_info.sizeof_digit, sys.byteorder)
        for shift in range(0, 8 * len(value) - bits, bits)
    )
    found |= dict.fromkeys(_pieces(digits), f"{name} as a Python integer")
    return found | {str(number)[:28].encode(): f"{name} in decimal"}


def _pieces(value: bytes) -> Iterator[bytes]:
    last = len(value) - PIECE_BYTES
    return (value[start : start + PIECE_BYTES] for start in {*range(0, last, _STRIDE), last})


def _number(value: int) -> bytes:
    return value.to_bytes((value.bit_length() + 7) // 8)

"""Where each binary object ends, and what kind it is. Its fields are left to the code that uses it."""

import base64
import enum
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

# Streamed CMS nests 6 elements of indefinite length.
MAX_DEPTH = 32
# Of the objects that are told apart here, a key of several primes has most parts: 10.
MAX_PARTS = 16

_SIGNED_DATA, _DATA = bytes.fromhex("06092a864886f70d010702"), bytes.fromhex("06092a864886f70d010701")
_BLANK = re.compile(rb"\s*")


class Damage(Exception):
    """Its text is the cause, as a clause that repeats nothing from the file."""


class Kind(enum.Enum):
    CERTIFICATE = "a certificate"
    CRL = "a revocation list (CRL)"
    SIGNED_DATA = "a master list or other signed data"
    REQUEST = "a certificate request"
    PRIVATE_KEY = "a private key"
    ENCRYPTED_KEY = "a private key under a passphrase"
    PUBLIC_KEY = "a public key"
    PARAMETERS = "key parameters"
    PKCS12 = "a PKCS#12 store"


@dataclass(frozen=True)
class Item:
    kind: Kind
    der: bytes = field(repr=False)
    # PKCS#7 keeps its certificates as a set, so their order means nothing.
    unordered: bool = False


# By the tags of an object's parts, in hex. Those of a signed body stand in brackets.
_SHAPES = {
    Kind.CERTIFICATE: r"\((a0)?02(30){5}(81)?(82)?(a3)?\)3003",
    Kind.CRL: r"\((02)?3030(17|18){1,2}(30)?(a0)?\)3003",
    Kind.REQUEST: r"\(023030(a0)?\)3003",
    Kind.SIGNED_DATA: r"06a0",
    Kind.PRIVATE_KEY: r"023004(a0)?(81)?|0204(a0)?(a1)?|(02){6,9}(30)?",
    Kind.ENCRYPTED_KEY: r"3004",
    Kind.PUBLIC_KEY: r"3003",
    Kind.PKCS12: r"0230(30)?",
}


class _Element(NamedTuple):
    tag: int
    start: int
    value_start: int
    value_end: int
    end: int


def begins(data: bytes) -> bool:
    """Text can begin with "0" too, but goes on with neither a long length nor a key's version."""
    return data[:1] == b"\x30" and (b"\x80" <= data[1:2] <= b"\x84" or data[2:4] == b"\x02\x01")


def items(data: bytes) -> Iterator[Item]:
    """Objects side by side, as `cat` joins them. Only white space may stand between and after them."""
    position = 0
    while position < len(data):
        if data[position] != 0x30:
            raise Damage(f"what follows byte {position} is not DER")
        end = _element(data, position, len(data)).end
        yield from _unpack(data[position:end])
        position = blank.end() if (blank := _BLANK.match(data, end)) else end


def from_base64(text: str) -> bytes:
    try:
        return base64.b64decode("".join(text.split()), validate=True)
    except ValueError:
        raise Damage("its base64 is damaged") from None


def one_object(data: bytes) -> list[Item]:
    """What one block of PEM or one value of LDIF holds."""
    require_whole(data)
    return list(_unpack(data))


def require_whole(data: bytes) -> None:
    if _element(data, 0, len(data)).end != len(data):
        raise Damage("more bytes follow an object's end")


def _unpack(data: bytes) -> Iterator[Item]:
    kind = _kind(data)
    if kind is not Kind.SIGNED_DATA:
        yield Item(kind, data)
        return
    # RFC 5652, section 5.1.
    content_type, wrapper = _parts(data, _element(data, 0, len(data)))
    inner = _parts(data, wrapper)
    parts = _parts(data, inner[0]) if _raw(data, content_type) == _SIGNED_DATA and _tags(inner) == "30" else []
    if not re.fullmatch(r"023130(a0)?(a1)?31", _tags(parts)):
        raise Damage("a PKCS#7 object is damaged, or not of the signed kind")
    content, *stores, signers = parts[2:]
    if signers.value_start != signers.value_end or not data.startswith(_DATA, content.value_start):
        yield Item(kind, data)
        stores = [each for each in stores if each.tag == 0xA1]  # Its certificates serve only its own signature.
    for store in stores:
        wanted = Kind.CERTIFICATE if store.tag == 0xA0 else Kind.CRL
        for each in _children(data, store):
            if _kind(member := _raw(data, each)) is not wanted:
                raise Damage("a PKCS#7 object holds something in the wrong place")
            yield Item(wanted, member, unordered=True)


def _kind(data: bytes) -> Kind:
    parts = _parts(data, _element(data, 0, len(data))) if data[0] == 0x30 else []
    shape = _tags(parts)
    if shape == "303003":
        shape = f"({_tags(_parts(data, parts[0]))})3003"
    for kind, pattern in _SHAPES.items():
        if re.fullmatch(pattern, shape):
            return kind
    raise Damage("an object is damaged, or is no key, certificate or CRL")


def _tags(elements: list[_Element]) -> str:
    return bytes(each.tag for each in elements).hex()


def _raw(data: bytes, element: _Element) -> bytes:
    return data[element.start : element.end]


def _parts(data: bytes, parent: _Element) -> list[_Element]:
    parts = []
    for child in _children(data, parent):
        parts.append(child)
        if len(parts) > MAX_PARTS:
            raise Damage(f"an object has over {MAX_PARTS} parts")
    return parts


def _children(data: bytes, parent: _Element) -> Iterator[_Element]:
    position = parent.value_start
    while position < parent.value_end:
        yield (child := _element(data, position, parent.value_end))
        position = child.end


def _element(data: bytes, start: int, limit: int, depth: int = 0) -> _Element:
    """BER, not only DER: states publish lists with indefinite and padded lengths."""
    if depth > MAX_DEPTH:
        raise Damage(f"it nests deeper than {MAX_DEPTH} levels")
    if start + 2 > limit:
        raise Damage("an object ends too early")
    tag, length, first = data[start], data[start + 1], start + 2
    if length == 0x80:
        last = first
        while not data.startswith(b"\0\0", last, limit):
            last = _element(data, last, limit, depth + 1).end
        return _Element(tag, start, first, last, last + 2)
    if length > 0x80:
        first += length - 0x80
        length = int.from_bytes(data[start + 2 : first])
    if first + length > limit:
        raise Damage("an object ends too early")
    return _Element(tag, start, first, first + length, first + length)

"""CBOR from strangers: bounded before it is decoded, and with no tag interpreted."""

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, TypeVar

import cbor2

from lethegate.errors import Refusal

# A device response nests 7 levels, and a licence's driving privileges 5 more.
MAX_DEPTH = 16
# A whole driving licence has about 500.
MAX_ITEMS = 5000

_BYTES, _TEXT, _TAG = 2, 3, 6
_EMBEDDED_TAG = 24

T = TypeVar("T")


@dataclass(frozen=True)
class Tagged:
    tag: int
    value: object = field(repr=False)


@dataclass(frozen=True, repr=False)
class Embedded:
    """CBOR inside a byte string, under tag 24."""

    content: bytes
    # With the tag, spelled as it was received: digests cover this.
    whole: bytes

    def decode(self) -> object:
        return decode(self.content)


def malformed(cause: str) -> Refusal:
    return Refusal("malformed_mdoc", f"The wallet's answer cannot be read: {cause}. Update the wallet, and try again.")


def encode(value: object) -> bytes:
    return cbor2.dumps(value)


def embed(content: bytes) -> cbor2.CBORTag:
    return cbor2.CBORTag(_EMBEDDED_TAG, content)


def decode(data: bytes, max_items: int = MAX_ITEMS) -> object:
    """One whole item. The library would build numbers, patterns and shared values from tags, at any cost."""
    tags, spellings = _scan(data, max_items)

    def keep(tag: int) -> Callable[[Any, bool], object]:
        def kept(value: Any, _is_key: bool) -> object:
            if tag == _EMBEDDED_TAG and isinstance(value, bytes):
                return Embedded(value, spellings.get(value) or encode(embed(value)))
            return Tagged(tag, value)

        return kept

    try:
        # As the one member of an array of open length, so that a second item shows.
        (value,) = cbor2.loads(
            b"\x9f" + data + b"\xff",
            semantic_decoders={tag: keep(tag) for tag in tags},
            max_depth=MAX_DEPTH + 1,
            allow_duplicate_keys=False,
        )
    except (cbor2.CBORError, ValueError, TypeError):
        raise malformed(f"its CBOR is damaged, repeats a key or nests deeper than {MAX_DEPTH} levels") from None
    return value


def _scan(data: bytes, max_items: int) -> tuple[set[int], dict[bytes, bytes]]:
    """Count the items (RFC 8949, section 3). Return the tags in use, and each embedded item's spelling."""
    tags: set[int] = set()
    spellings: dict[bytes, bytes] = {}
    position, open_lengths, embedded_at = 0, 0, None
    for _ in range(max_items + 1):
        if position >= len(data):
            if position > len(data) or open_lengths:
                raise malformed("it ends too early")
            return tags, spellings
        start, (kind, argument) = position, divmod(data[position], 32)
        position += 1
        if argument == 31:
            open_lengths += -1 if kind == 7 else 1
            if open_lengths < 0:
                raise malformed("more bytes follow its end")
            embedded_at = None
            continue
        if argument >= 24:
            position += 1 << (argument - 24)
            argument = int.from_bytes(data[start + 1 : position])
        if kind in (_BYTES, _TEXT):
            position += argument
            if kind == _BYTES and embedded_at is not None:
                spellings[data[position - argument : position]] = data[embedded_at:position]
        if kind == _TAG:
            tags.add(argument)
        embedded_at = start if (kind, argument) == (_TAG, _EMBEDDED_TAG) else None
    raise malformed(f"it has over {max_items} parts")


def expect(value: object, kind: type[T], name: str) -> T:
    # Python takes true for 1.
    if not isinstance(value, kind) or (isinstance(value, bool) and kind is int):
        raise malformed(f"{name} is missing, or of the wrong type")
    return value


def as_list(value: object, name: str) -> list[object]:
    return list(value) if isinstance(value, tuple) else expect(value, list, name)


class Fields:
    """A map whose members are taken by name and type."""

    def __init__(self, value: object, name: str) -> None:
        if not isinstance(value, Mapping):
            raise malformed(f"{name} is missing, or is no map")
        self.values: Mapping[object, object] = value

    def get(self, key: str | int, kind: type[T]) -> T:
        return expect(self.values.get(key), kind, str(key))

    def map(self, key: str) -> "Fields":
        return Fields(self.values.get(key), key)

    def items(self, key: str) -> list[object]:
        """An array that may be absent."""
        return as_list(self.values.get(key, []), key)

    def time(self, key: str) -> datetime:
        value = self.values.get(key)
        text = value.value if isinstance(value, Tagged) and value.tag == 0 else value
        with contextlib.suppress(ValueError):
            if (found := datetime.fromisoformat(expect(text, str, key))).tzinfo and 1 < found.year < 9999:
                return found
            if found.tzinfo:  # "For ever", which no arithmetic may push past the calendar's end.
                return found.replace(year=min(max(found.year, 2), 9998))
        raise malformed(f"{key} is no time")

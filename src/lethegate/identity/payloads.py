"""The one writer and the one reader of sealed payloads. Each payload is a frozen dataclass."""

import dataclasses
import functools
import types
from typing import Any, Generic, TypeVar, get_args, get_origin, get_type_hints

from lethegate.identity.sealing import Seal

Payload = TypeVar("Payload")


class PayloadSeal(Generic[Payload]):
    """Each kind of token has its own label, and so its own key: none can stand in for another."""

    def __init__(self, kind: type[Payload], secret: bytes, label: bytes, noun: str, pad_to: int = 1) -> None:
        """`pad_to` hides the payload's length from a party that only carries the token."""
        self.envelope = Seal(secret, label, noun)
        self._kind = kind
        self._pad_to = pad_to

    def close(self, payload: Payload, expires: int) -> str:
        return self.envelope.close(_write(payload), expires, self._pad_to)

    def open(self, token: object, now: float) -> Payload:
        value = self.envelope.open(token, now)
        try:
            payload: Payload = _read(self._kind, value)
        except (TypeError, ValueError, KeyError, AttributeError):  # Another version of the gate sealed it.
            raise self.envelope.not_issued() from None
        return payload


def _write(value: Any) -> Any:
    """Field names are the keys, and bytes are in hex. A class with `to_json` and `from_json` has a form of its own."""
    if hasattr(value, "to_json"):
        return value.to_json()
    if dataclasses.is_dataclass(value):
        return {each.name: _write(getattr(value, each.name)) for each in dataclasses.fields(value)}
    if isinstance(value, tuple):
        return [_write(each) for each in value]
    return value.hex() if isinstance(value, bytes) else value


def _read(kind: Any, value: Any) -> Any:
    if get_origin(kind) is types.UnionType:  # Always `X | None`.
        return None if value is None else _read(get_args(kind)[0], value)
    if get_origin(kind) is tuple:
        return tuple(_read(get_args(kind)[0], each) for each in value)
    if hasattr(kind, "from_json"):
        return kind.from_json(value)
    if isinstance(kind, type) and dataclasses.is_dataclass(kind):
        return kind(**{name: _read(_kinds_of(kind)[name], each) for name, each in value.items()})
    return bytes.fromhex(value) if kind is bytes else value


_kinds_of = functools.cache(get_type_hints)

"""Rows that only the holder of a key, such as a link or a code, can find and open. The gate keeps no such key."""

import hmac
from typing import Generic

from lethegate.identity.payloads import Payload, PayloadSeal
from lethegate.identity.pseudonyms import derive_key


class KeyedRows(Generic[Payload]):
    def __init__(
        self, kind: type[Payload], secret: bytes, lookup_label: bytes, seal_label: bytes, noun: str, pad_to: int
    ) -> None:
        self._kind = kind
        self._secret = secret
        self._lookup_key = derive_key(secret, lookup_label)
        self._seal_label = seal_label
        self._noun = noun
        self._pad_to = pad_to

    def lookup(self, key: str) -> bytes:
        return hmac.digest(self._lookup_key, key.encode(errors="replace"), "sha256")

    def seal(self, key: str) -> PayloadSeal[Payload]:
        secret = self._secret + key.encode(errors="replace")
        return PayloadSeal(self._kind, secret, self._seal_label, self._noun, self._pad_to)

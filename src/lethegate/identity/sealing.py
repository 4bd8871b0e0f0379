"""The envelope of tokens that only the gate can read or make. `payloads` says what is inside."""

import json
from typing import Any

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESSIV

from lethegate.base.encoding import b64, dump_json, unb64
from lethegate.errors import Refusal
from lethegate.identity.pseudonyms import derive_key

PREFIX = "lg1."
# The largest token carries one URL of up to 16 KiB.
MAX_TOKEN_CHARS = 32768


class Seal:
    """AES-SIV under a key for one kind of token. It needs no nonce: each payload holds a random id."""

    def __init__(self, secret: bytes, label: bytes, noun: str) -> None:
        self._cipher = AESSIV(derive_key(secret, label, 64))
        self._noun = noun

    def close(self, payload: dict[str, Any], expires: int, pad_to: int = 1) -> str:
        text = dump_json([expires, payload])
        return PREFIX + b64(self._cipher.encrypt(text + b" " * (-len(text) % pad_to), None))

    def open(self, token: object, now: float) -> dict[str, Any]:
        try:
            if not isinstance(token, str) or not token.startswith(PREFIX) or len(token) > MAX_TOKEN_CHARS:
                raise ValueError
            sealed = unb64(token.removeprefix(PREFIX), self._noun)
            expires, payload = json.loads(self._cipher.decrypt(sealed, None))
        except (ValueError, InvalidTag, Refusal):
            raise self.not_issued() from None
        if now >= expires:
            raise Refusal("expired", f"That {self._noun} has expired. Sign in again.", 401)
        return dict(payload)

    def not_issued(self) -> Refusal:
        return Refusal("bad_token", f"This gate did not issue that {self._noun}. Sign in again.", 401)

"""The stored form of a passkey or recovery code.

A row is found and opened only with a secret that the visitor brings (the user handle, or the code) and
that the gate does not keep. With database and keyring alone, a row is noise.
"""

import hmac
import json
from dataclasses import dataclass, field
from typing import Any

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESSIV

from lethegate.base import labels
from lethegate.base.encoding import b64, dump_json, unb64
from lethegate.errors import Refusal
from lethegate.identity.pseudonyms import derive_key
from lethegate.passkeys.ceremonies import Passkey

# So that a row's length does not show the authenticator's make.
_PAD_BYTES = 1024


@dataclass(frozen=True)
class Slot:
    lookup: bytes = field(repr=False)
    key: bytes = field(repr=False)

    @classmethod
    def of(cls, root: bytes, kind: str, secret: bytes) -> "Slot":
        message = kind.encode() + b"\0" + secret
        lookup = hmac.digest(derive_key(root, labels.CREDENTIAL_LOOKUP), message, "sha256")
        return cls(lookup, hmac.digest(derive_key(root, labels.CREDENTIAL_SEAL), message, "sha512"))

    def close(self, account: bytes, passkey: Passkey | None) -> bytes:
        """Bound to the account, so that an edit of the database cannot move a credential to another."""
        text = b"null"
        if passkey:
            fields = {"counter": passkey.counter, "synced": passkey.synced, "model": passkey.model}
            text = dump_json({"credential": b64(passkey.credential), **fields, "user_verified": passkey.uv_initialized})
            text += b" " * (-len(text) % _PAD_BYTES)
        return AESSIV(self.key).encrypt(text, [account])

    def open(self, account: bytes, sealed: bytes) -> Passkey | None:
        try:
            value: dict[str, Any] | None = json.loads(AESSIV(self.key).decrypt(sealed, [account]))
        except InvalidTag:
            raise Refusal("damaged_credential", "The stored credential is damaged. Sign in another way.", 403) from None
        if value is None:
            return None
        credential = unb64(value["credential"], "The credential")
        return Passkey(credential, value["counter"], value["synced"], value["model"], value["user_verified"])

"""Passphrase encryption for wallets and backups: Argon2id, then AES-256-GCM."""

import os
import unicodedata

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.kdf.argon2 import Argon2id

from lethegate.errors import Refusal

# The version fixes the cost, so a crafted file cannot ask for a huge one.
MAGIC = b"lethegate-lockbox-1\n"
_SALT_BYTES = 16
_NONCE_BYTES = 12
_HEADER_BYTES = len(MAGIC) + _SALT_BYTES + _NONCE_BYTES


def is_locked(data: bytes) -> bool:
    return data.startswith(MAGIC)


def lock(data: bytes, passphrase: str) -> bytes:
    header = MAGIC + os.urandom(_SALT_BYTES + _NONCE_BYTES)
    return header + _cipher(header, passphrase).encrypt(header[-_NONCE_BYTES:], data, header)


def unlock(box: bytes, passphrase: str, what: str) -> bytes:
    header = box[:_HEADER_BYTES]
    if not is_locked(box) or len(header) < _HEADER_BYTES:
        raise Refusal("damaged_file", f"{what} is damaged or is not a Lethegate file. Check the path.")
    try:
        return _cipher(header, passphrase).decrypt(header[-_NONCE_BYTES:], box[_HEADER_BYTES:], header)
    except InvalidTag:
        raise Refusal("wrong_passphrase", f"The passphrase does not open {what}, or the file is damaged.") from None


def _cipher(header: bytes, passphrase: str) -> AESGCM:
    # RFC 9106, section 4, second recommended option. NFC: keyboards differ in how they spell accents.
    salt = header[len(MAGIC) : -_NONCE_BYTES]
    stretch = Argon2id(salt=salt, length=32, iterations=3, lanes=4, memory_cost=64 * 1024)
    return AESGCM(stretch.derive(unicodedata.normalize("NFC", passphrase).encode(errors="surrogateescape")))

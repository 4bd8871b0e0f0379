"""Account ids, database lookups and per-app subjects, all derived from the root secret."""

import base64
import hmac
from collections.abc import Iterable

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.ciphers.aead import AESSIV
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

from lethegate.base import labels
from lethegate.errors import Refusal
from lethegate.identity.signin import UserId

ACCOUNT_BYTES = 16
# The "app" of the gate's own pages. No app can have this name.
GATE_ITSELF = ".gate"

_CONSONANTS, _VOWELS = "bdfghjklmnprstvz", "aiou"


def derive_key(secret: bytes, label: bytes, length: int = 32) -> bytes:
    return HKDF(hashes.SHA256(), length, None, label).derive(secret)


def readable_name(subject: str) -> str:
    """64 bits of a subject as four words that can be spoken. Apps take it for unique, so it can be no shorter."""
    bits = int.from_bytes(base64.b32decode(subject[:16].upper())[:8])
    letters = []
    for alphabet in (_CONSONANTS, _VOWELS, _CONSONANTS, _VOWELS, _CONSONANTS, "-") * 4:
        bits, place = divmod(bits, len(alphabet))
        letters.append(alphabet[place])
    return "".join(letters[:-1])


class Pseudonyms:
    def __init__(self, root: bytes) -> None:
        self._account = derive_key(root, labels.ACCOUNT_ID)
        self._alias = derive_key(root, labels.ALIAS)
        self._successor = derive_key(root, labels.SUCCESSOR)
        self._document = derive_key(root, labels.DOCUMENT)
        self._subject = AESSIV(derive_key(root, labels.SUBJECT, 64))

    def account(self, user: UserId) -> bytes:
        """The account of a UserId that has no row."""
        return hmac.digest(self._account, user.value, "sha256")[:ACCOUNT_BYTES]

    def alias(self, user: UserId) -> bytes:
        """The key of a UserId's row. The UserId itself is never stored."""
        return hmac.digest(self._alias, user.value, "sha256")

    def succession(self, old: UserId, new: UserId) -> bytes:
        """Recognises a repeated key change, and links the two only for someone who holds both keys."""
        return hmac.digest(self._successor, old.value + new.value, "sha256")

    def document(self, tag: bytes) -> bytes:
        """The stored form of a document's tag, which the mediator could not recognise in a stolen database."""
        return hmac.digest(self._document, tag, "sha256")

    def subject(self, account: bytes, app: str) -> str:
        # Lower-case base32 survives apps that fold case, and never looks like a command-line flag.
        return base64.b32encode(self._subject.encrypt(account, [app.encode()])).decode().rstrip("=").lower()

    def account_of(self, subject: str, apps: Iterable[str]) -> bytes:
        """Reverse a subject that one of these apps was given."""
        subject = subject.strip().lower()
        for app in apps:
            try:
                account = self._subject.decrypt(base64.b32decode(subject.upper() + "===="), [app.encode()])
            except (ValueError, InvalidTag):
                continue
            if self.subject(account, app) == subject:
                return account
        raise Refusal("unknown_subject", "This gate gave that subject to none of these apps. Copy it again, whole.")

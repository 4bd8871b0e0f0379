"""The stored form of an invite."""

import hashlib

from lethegate.base import labels
from lethegate.identity.codes import letters_of


def digest(code: object) -> bytes:
    return hashlib.sha256(labels.INVITE + letters_of(code, "invite")).digest()

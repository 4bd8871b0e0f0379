"""An invite as a link, and as it is stored."""

import hashlib

from lethegate.base import labels
from lethegate.base.origins import OWN_PATHS, Origin
from lethegate.identity.codes import letters_of

INVITE_PATH = f"{OWN_PATHS}invite"


def link(gate: Origin, code: str) -> str:
    """A browser sends the fragment to nobody, so no log sees the code."""
    return f"{gate}{INVITE_PATH}#{code}"


def code_in(text: str) -> str:
    """Of a link, or a bare code."""
    return text.rpartition("#")[2]


def digest(code: object) -> bytes:
    code = code_in(code) if isinstance(code, str) else code
    return hashlib.sha256(labels.INVITE + letters_of(code, "invite")).digest()

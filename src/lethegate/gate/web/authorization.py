"""The one reading of the Authorization header (RFC 9110, section 11.6.2)."""

import base64
import contextlib
from typing import NamedTuple
from urllib.parse import unquote_to_bytes

from lethegate.identity.sealing import PREFIX

_TOKEN_PREFIX = PREFIX.encode()


class Basic(NamedTuple):
    name: bytes
    secret: bytes


def _credentials(header: bytes, scheme: bytes) -> bytes | None:
    words = header.split(None, 1)
    return words[1].strip() if len(words) == 2 and words[0].lower() == scheme else None


def bearer(header: bytes) -> bytes | None:
    return _credentials(header, b"bearer")


def basic(header: bytes) -> Basic | None:
    """RFC 6749, section 2.3.1: a client's name and secret are each form-encoded."""
    with contextlib.suppress(ValueError):
        name, secret = base64.b64decode(_credentials(header, b"basic") or b"").split(b":", 1)
        return Basic(unquote_to_bytes(name), unquote_to_bytes(secret))
    return None


def session_token(header: bytes) -> bytes | None:
    """A bearer token that claims to be the gate's. Any other is the app's business."""
    token = bearer(header)
    return token if token and token.startswith(_TOKEN_PREFIX) else None


def mentions_session_token(header: bytes) -> bool:
    """Under any scheme, or among several values: what must not reach an app."""
    return any(word.startswith(_TOKEN_PREFIX) for word in header.replace(b",", b" ").split())

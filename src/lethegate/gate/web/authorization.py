"""The one reading of the Authorization header (RFC 9110, section 11.6.2)."""

import base64
import contextlib
from collections.abc import Mapping
from typing import NamedTuple
from urllib.parse import unquote_to_bytes

from lethegate.identity.sealing import PREFIX

# Leaves Authorization free for the app's own token.
OWN_HEADER = b"lethegate-authorization"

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
        name, secret = base64.b64decode((_credentials(header, b"basic") or b"") + b"==").split(b":", 1)
        return Basic(unquote_to_bytes(name), unquote_to_bytes(secret))
    return None


def session_token(request: Mapping[bytes, bytes]) -> bytes | None:
    """A token that claims to be the gate's. Any other is the app's business."""
    if OWN_HEADER in request:  # Whatever it holds is meant for the gate.
        return bearer(request[OWN_HEADER]) or _TOKEN_PREFIX
    header = request.get(b"authorization", b"")
    # git and its kin know only Basic. Some take the token for the name, with a blank or made-up password.
    shown = [token] if (token := bearer(header)) else reversed(basic(header) or ())
    return next((each for each in shown if each.startswith(_TOKEN_PREFIX)), None)


def without_tokens(request: Mapping[bytes, bytes]) -> dict[bytes, bytes]:
    return {name: value for name, value in request.items() if name not in (b"authorization", OWN_HEADER)}


def mentions_session_token(header: bytes) -> bool:
    """Under any scheme, in either half of Basic, or among several values: what must not reach an app."""
    for word in header.replace(b",", b" ").split():
        if any(each.startswith(_TOKEN_PREFIX) for each in (word, *(basic(b"basic " + word) or ()))):
            return True
    return session_token({b"authorization": header}) is not None

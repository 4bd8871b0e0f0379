"""Which pages can ask for the gate's passkeys. WebAuthn lets any subdomain, on any port, name the gate's RP ID."""

import re

from lethegate.base.origins import Origin

_NO_PASSKEYS = b"publickey-credentials-get=(), publickey-credentials-create=()"
# The part of RFC 9651's dictionaries that policies use. One error makes a browser drop all lines of the field.
_KEY = rb"[a-z*][a-z0-9_.*-]*+"
_VALUE = rb"""(?:[A-Za-z*][A-Za-z0-9!#$%&'*+.^_`|~:/-]*+|"[ !#-\[\]-~]*+")"""
_PARAMETERS = rb"(?:; *+%s(?:=%s)?+)*+" % (_KEY, _VALUE)
_ITEM = _VALUE + _PARAMETERS
_MEMBER = rb"%s=(?:\( *+(?:%s(?: ++%s)*+)?+ *+\)%s|%s)" % (_KEY, _ITEM, _ITEM, _PARAMETERS, _ITEM)
_POLICY = re.compile(rb"%s(?:[ \t]*+,[ \t]*+%s)*+" % (_MEMBER, _MEMBER))


def can_ask_for_passkeys(app: Origin, gate: Origin) -> bool:
    return app != gate and (app.host == gate.host or app.host.endswith(f".{gate.host}"))


def forbidding_passkeys(answer: list[tuple[bytes, bytes]]) -> list[tuple[bytes, bytes]]:
    """An answer's headers with our Permissions-Policy last, where it overrides the app's own."""
    own = [value for name, value in answer if name == b"permissions-policy" and _POLICY.fullmatch(value)]
    others = [(name, value) for name, value in answer if name != b"permissions-policy"]
    return [*others, (b"permissions-policy", b", ".join([*own, _NO_PASSKEYS]))]

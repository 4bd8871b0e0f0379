"""One reading of a request's path, which the gate judges and the app then gets."""

import re
from dataclasses import dataclass
from urllib.parse import quote, unquote_to_bytes

from lethegate.base.origins import MAX_TARGET_BYTES, OWN_PATHS
from lethegate.config.model import App
from lethegate.errors import Refusal, no_such_page

_PLAIN = re.compile(rb"(?:/[A-Za-z0-9_~-][A-Za-z0-9_~.-]*+(?<!\.))*+/?")
_ESCAPE = re.compile(rb"%[0-9A-Fa-f]{2}")
_BROKEN_ESCAPE = re.compile(rb"%(?![0-9A-Fa-f]{2})")
_UNRESERVED = re.compile(rb"[A-Za-z0-9._~-]")
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")
# In a decoded segment, what servers read in different ways: separators, parameters, a second layer
# of escapes, and dot segments padded with blanks.
_AMBIGUOUS = re.compile(r"[/\\;]|%[0-9A-Fa-f]{2}|%u[0-9A-Fa-f]{4}|^(?= *+\.)[. ]*+$")
_METHOD_PARAMETER = re.compile(rb"(?:^|[&;])[ +]*+[_.]method[=\[]", re.IGNORECASE)
_URL_SAFE = "%/:@!$&'()*+,;=[]|^"


@dataclass(slots=True)
class Target:
    # Decoded, for decisions.
    path: str
    # Encoded, with the query, for the app.
    forward: str
    # Whether segments were removed. Only a gate that forwards the request itself can allow that.
    rewritten: bool = False


def read_target(app: App, raw_path: bytes, query: bytes) -> Target:
    if len(raw_path) + len(query) > MAX_TARGET_BYTES:
        raise Refusal("url_too_long", f"A URL is at most {MAX_TARGET_BYTES} bytes here. Shorten it.", 414)
    if raw_path and _PLAIN.fullmatch(raw_path):
        path = encoded = raw_path.decode()
        rewritten = False
    else:
        path, encoded, rewritten = _normalise(raw_path, app.accept_ambiguous_paths)
    if path.lower().startswith(OWN_PATHS):
        raise no_such_page()
    if query:
        if could_change_method(app, query):
            raise _ambiguous("its _method parameter could change the method")
        encoded += "?" + quote(query, safe=_URL_SAFE + '?{}`\\"<>')
    return Target(path.lower() if app.case_insensitive_paths else path, encoded, rewritten)


def could_change_method(app: App, query: bytes) -> bool:
    return not app.accept_ambiguous_paths and bool(_METHOD_PARAMETER.search(unquote_to_bytes(query)))


def _normalise(raw: bytes, accept_ambiguous: bool) -> tuple[str, str, bool]:
    """RFC 3986, section 6.2.2, and doubled slashes."""
    if not raw.startswith(b"/") or b"#" in raw or _BROKEN_ESCAPE.search(raw):
        raise _ambiguous("it is not a well-formed path")
    segments = _ESCAPE.sub(_tidy_escape, raw).split(b"/")[1:]
    kept: list[bytes] = []
    for segment in segments:
        if segment == b"..":
            del kept[-1:]
        elif segment not in (b"", b"."):
            kept.append(segment)
    if segments[-1] in (b"", b".", b".."):
        kept.append(b"")
    try:
        decoded = [unquote_to_bytes(segment).decode() for segment in kept]
    except UnicodeDecodeError:
        raise _ambiguous("it is not UTF-8") from None
    if any(map(_CONTROL.search, decoded)):
        raise _ambiguous("it holds a control character")
    if not accept_ambiguous and any(map(_AMBIGUOUS.search, decoded)):
        raise _ambiguous("it holds an encoded slash, a backslash, a semicolon or a double encoding")
    return "/" + "/".join(decoded), quote(b"/" + b"/".join(kept), safe=_URL_SAFE), kept != segments


def _tidy_escape(match: re.Match[bytes]) -> bytes:
    byte = unquote_to_bytes(match[0])
    return byte if _UNRESERVED.match(byte) else match[0].upper()


def _ambiguous(reason: str) -> Refusal:
    return Refusal("ambiguous_path", f"Servers could read this address in different ways: {reason}. Spell it plainly.")

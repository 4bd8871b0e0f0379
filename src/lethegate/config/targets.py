"""One reading of a request's path, which the gate judges and the app then gets."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from urllib.parse import quote, unquote_to_bytes

from lethegate.base.origins import MAX_TARGET_BYTES, OWN_PATHS
from lethegate.config.model import App
from lethegate.errors import Refusal, no_such_page

_PLAIN = re.compile(rb"(?:/[A-Za-z0-9_~-][A-Za-z0-9_~.-]*+(?<!\.))*+/?")
_ESCAPE = re.compile(rb"%[0-9A-Fa-f]{2}")
_BROKEN_ESCAPE = re.compile(rb"%(?![0-9A-Fa-f]{2})")
_UNRESERVED = re.compile(rb"[A-Za-z0-9._~-]")
_NEVER_SENT = re.compile(rb"[\x00-\x20\x7f#]")
_DOT_SEGMENT = re.compile(rb"(?:/|\\|%2f|%5c)(?:\.|%2e){1,2}(?:$|/|\\|;|%2f|%5c)", re.IGNORECASE)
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
    # With the query, for the app. Each character stands for one byte.
    forward: str
    # Whether segments were removed. Only a gate that forwards the request itself can allow that.
    rewritten: bool = False
    # If the app gets dot segments or doubled slashes: the path with those left in. It is judged too.
    literal_path: str | None = None
    # Whether it passed only because nothing reads this app's paths.
    is_unjudged: bool = False


def read_target(
    app: App, raw_path: bytes, query: bytes, ignores_paths: Callable[[App], bool] = lambda _: False
) -> Target:
    """`ignores_paths` says whether every path of the app gets the same decision."""
    if len(raw_path) + len(query) > MAX_TARGET_BYTES:
        raise Refusal("url_too_long", f"A URL is at most {MAX_TARGET_BYTES} bytes here. Shorten it.", 414)
    if raw_path and _PLAIN.fullmatch(raw_path):
        path = raw_path.decode()
        target = Target(path, path)
    elif not raw_path.startswith(b"/") or _NEVER_SENT.search(raw_path):
        raise Refusal("ambiguous_path", "That is not a well-formed path. Spell it plainly.")
    elif app.accept_ambiguous_paths:
        target = _as_sent(raw_path)
    elif ignores_paths(app) and not _DOT_SEGMENT.search(
        raw_path
    ):  # No browser sends one, and some apps mishandle them.
        target = replace(_as_sent(raw_path), literal_path=None, is_unjudged=True)
    else:
        target = _normalised(raw_path)
    if target.path.lower().startswith(OWN_PATHS):
        raise no_such_page()
    if query:
        if could_change_method(app, query):
            raise ambiguous("its _method parameter could change the method")
        as_sent = app.accept_ambiguous_paths and not _NEVER_SENT.search(query)
        target.forward += "?" + (query.decode("latin-1") if as_sent else quote(query, safe=_URL_SAFE + '?{}`\\"<>'))
    if app.case_insensitive_paths:
        target.path, target.literal_path = target.path.lower(), target.literal_path and target.literal_path.lower()
    return target


def could_change_method(app: App, query: bytes) -> bool:
    return not app.accept_ambiguous_paths and bool(_METHOD_PARAMETER.search(unquote_to_bytes(query)))


def _segments(raw: bytes) -> tuple[list[bytes], list[bytes]]:
    """As sent; and by RFC 3986, section 6.2.2, without doubled slashes."""
    segments = _ESCAPE.sub(_tidy_escape, raw).split(b"/")[1:]
    kept: list[bytes] = []
    for segment in segments:
        if segment == b"..":
            del kept[-1:]
        elif segment not in (b"", b"."):
            kept.append(segment)
    if segments[-1] in (b"", b".", b".."):
        kept.append(b"")
    return segments, kept


def _as_sent(raw: bytes) -> Target:
    literal, path = (unquote_to_bytes(b"/" + b"/".join(each)).decode(errors="replace") for each in _segments(raw))
    return Target(path, raw.decode("latin-1"), literal_path=literal if literal != path else None)


def _normalised(raw: bytes) -> Target:
    if _BROKEN_ESCAPE.search(raw):
        raise ambiguous("a % is not followed by two hexadecimal digits")
    segments, kept = _segments(raw)
    try:
        decoded = [unquote_to_bytes(segment).decode() for segment in kept]
    except UnicodeDecodeError:
        raise ambiguous("it is not UTF-8") from None
    if any(map(_CONTROL.search, decoded)):
        raise ambiguous("it holds a control character")
    if any(map(_AMBIGUOUS.search, decoded)):
        raise ambiguous("it holds an encoded slash, a backslash, a semicolon or a double encoding")
    return Target("/" + "/".join(decoded), quote(b"/" + b"/".join(kept), safe=_URL_SAFE), kept != segments)


def _tidy_escape(match: re.Match[bytes]) -> bytes:
    byte = unquote_to_bytes(match[0])
    return byte if _UNRESERVED.match(byte) else match[0].upper()


def ambiguous(reason: str) -> Refusal:
    advice = "Spell it plainly. If the app needs such addresses, its operator can set `accept_ambiguous_paths = true`."
    return Refusal("ambiguous_path", f"Servers could read this address in different ways: {reason}. {advice}")

"""Which headers pass between a visitor and an app."""

import functools
import re
from collections.abc import Collection

from lethegate.base.origins import OWN_PATHS
from lethegate.errors import Refusal
from lethegate.gate.web.authorization import OWN_HEADER, mentions_session_token
from lethegate.gate.web.sites import COOKIE_PREFIX

Pairs = list[tuple[bytes, bytes]]
# A request's, by their names in lower case.
Headers = dict[bytes, bytes]

# RFC 9110, section 7.6.1.
_HOP_BY_HOP = frozenset(
    b"connection keep-alive proxy-connection proxy-authenticate proxy-authorization te trailer "
    b"transfer-encoding upgrade http2-settings expect".split()
)
_IDENTITY = re.compile(rb"(?:(?:x|http)-)?lethegate-")
_OVERRIDE = re.compile(rb"x-(?:http-)?method(?:-override)?$|x-(?:original|rewrite)-ur[il]$")
# Addresses, routes and user names, under the names that proxies, CDNs and frameworks give them.
_FORWARDING = re.compile(
    rb"(?:x-)?forwarded|x-original|x-envoy-|x-auth-request-|x-webauth-|(?:x-)?remote-|cf-|cloudfront-|x-azure-"
    rb"|x-appengine-|x-middleware-|(?:via|proxy|x-host|x-scheme|x-url-scheme|front-end-https|x-proxyuser-ip)$"
    rb"|(?:.*-)?(?:client|real|connecting)-?ip$|(?:x-)?(?:ssl-)?client-cert"
)
_OUR_COOKIE = re.compile(rb"[\s=]*+(?:__host-)?" + COOKIE_PREFIX.encode(), re.IGNORECASE)
_OWN_PATHS = OWN_PATHS.encode()


def index(pairs: Collection[tuple[bytes, bytes]]) -> Headers:
    """Headers by name. Repeats are joined, so a repeated Host matches no site."""
    found = dict(pairs)
    if len(found) != len(pairs):
        values: dict[bytes, list[bytes]] = {}
        for name, value in pairs:
            values.setdefault(name, []).append(value)
        found = {name: (b"; " if name == b"cookie" else b", ").join(each) for name, each in values.items()}
    return found


def cookie(header: bytes, name: bytes) -> bytes | None:
    """One cookie's value. Two of one name mean that one was planted, so neither counts."""
    found = None
    for each in header.split(b";"):
        key, equals, value = each.strip().partition(b"=")
        if key == name and equals:
            if found is not None:
                return None
            found = value
    return found


def without_our_cookies(header: bytes) -> bytes:
    kept = []
    for each in header.split(b";"):
        if not _OUR_COOKIE.match(each) and (each := each.strip()):
            kept.append(each)
    return b"; ".join(kept)


def require_plain_framing(request: Headers) -> None:
    """The gate frames each body anew, so another transfer coding would lose its label (RFC 9112, section 6.1)."""
    if request.get(b"transfer-encoding", b"chunked").lower() != b"chunked":
        raise Refusal("transfer_coding", "The only transfer coding here is chunked. Use Content-Encoding.", 501)


def as_apps_read(name: bytes) -> bytes:
    # CGI and its heirs turn every separator into "_", so all separators are one.
    return re.sub(rb"[^a-z0-9]+", b"-", name.lower()).strip(b"-")


@functools.lru_cache(1024)
def _is_dropped(name: bytes) -> bool:
    plain = as_apps_read(name)
    patterns = (_IDENTITY, _OVERRIDE, _FORWARDING)
    disguised = plain != name and plain in (b"content-length", b"host", b"cookie", b"authorization")
    return plain in _HOP_BY_HOP or disguised or any(pattern.match(plain) for pattern in patterns)


@functools.lru_cache(256)
def any_misleads_apps(names: tuple[bytes, ...]) -> bool:
    """Browsers send few different lists of names."""
    return any(map(_misleads_apps, names))


@functools.lru_cache(1024)
def _misleads_apps(name: bytes) -> bool:
    """Whether an app could take this header for an identity, a method or a path."""
    plain = as_apps_read(name)
    return name != OWN_HEADER and bool(_IDENTITY.match(plain) or _OVERRIDE.match(plain))


def _nominated(connection: bytes) -> set[bytes]:
    return {name.strip() for name in connection.lower().split(b",")}


@functools.lru_cache(256)
def _dropped_among(names: tuple[bytes, ...]) -> tuple[bytes, ...]:
    return tuple(filter(_is_dropped, names))


def to_app(headers: Headers, ours: Pairs) -> Pairs:
    kept = headers.copy()
    for name in _dropped_among(tuple(headers)):
        del kept[name]
    if b"connection" in headers:
        for name in _nominated(headers[b"connection"]) - {b"host", b"content-length"}:
            kept.pop(name, None)
    if b"transfer-encoding" in headers:
        kept.pop(b"content-length", None)
    if b"authorization" in kept and mentions_session_token(kept[b"authorization"]):
        del kept[b"authorization"]
    if b"referer" in kept and _OWN_PATHS in kept[b"referer"]:
        del kept[b"referer"]
    if cookies := without_our_cookies(kept.pop(b"cookie", b"")):
        kept[b"cookie"] = cookies
    return [*kept.items(), *ours]


@functools.lru_cache(64)
def _not_for_visitors(connection: bytes) -> frozenset[bytes]:
    return _HOP_BY_HOP | _nominated(connection)


def to_visitor(pairs: Pairs) -> Pairs:
    """An app may not set the gate's cookies, or it could sign a visitor into an account that it knows."""
    dropped = _not_for_visitors(b",".join([value for name, value in pairs if name == b"connection"]))
    return [
        (name, value)
        for name, value in pairs
        if name not in dropped
        and name[:10] != b"lethegate-"
        and not (name == b"set-cookie" and _OUR_COOKIE.match(value))
    ]

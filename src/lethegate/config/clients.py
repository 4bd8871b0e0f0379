"""How a registered app uses OpenID Connect."""

import re
from dataclasses import dataclass, field

from lethegate.base.origins import split_url
from lethegate.errors import Refusal

_SCHEME = re.compile(r"([A-Za-z][A-Za-z0-9+.-]*):.")
# Any other scheme is taken for a native app's own. These would run or show the code in the browser itself.
_BROWSERS_SCHEMES = frozenset(
    [
        "javascript",
        "vbscript",
        "data",
        "blob",
        "file",
        "filesystem",
        "about",
        "view-source",
        "ftp",
        "ws",
        "wss",
        "intent",
        "mailto",
    ]
)
_LOOPBACK = re.compile(r"(http://(?:127\.0\.0\.1|\[::1\]|localhost)):([1-9][0-9]{0,4})(?=$|[/?])")


@dataclass(frozen=True)
class ClientSettings:
    redirect_uris: list[str] = field(default_factory=list)
    logout_uris: list[str] = field(default_factory=list)
    # The attributes that the app may be told, if the policy agrees.
    claims: list[str] = field(default_factory=list)
    scopes: list[str] = field(default_factory=list)
    audience: str | None = None
    # It can keep no secret: a native or single-page app.
    public: bool = False
    made_up_names: bool = False
    client_credentials: bool = False
    accept_missing_pkce: bool = False
    # It may use the device flow.
    device: bool = False
    # A public app that sends a secret, the same in every copy of it.
    ignore_secret: bool = False


def is_registered(uri: str, registered: list[str]) -> bool:
    """Exactly; but a native app gets its loopback port only when it runs (RFC 8252, section 7.3)."""
    return _without_loopback_port(uri) in map(_without_loopback_port, registered)


def _without_loopback_port(uri: str) -> str:
    found = _LOOPBACK.match(uri)
    return found[1] + uri[found.end() :] if found and int(found[2]) < 65536 else uri


def check_uri(uri: str, accept_plain_http: bool) -> str:
    """It is stored as written, because it will be compared byte by byte."""
    if not uri.isascii() or not uri.isprintable() or re.search(r"[#* ]", uri):
        raise Refusal("bad_url", "A redirect URI is matched exactly: write it in ASCII, with no *, # or space.")
    scheme = found[1].lower() if (found := _SCHEME.match(uri)) else ""
    # `localhost:8000/back` would pass for a scheme.
    if not scheme or scheme in _BROWSERS_SCHEMES or re.match(r"[^:]+:[0-9]+(?:$|/)", uri):
        raise Refusal("bad_url", "A redirect URI begins with https://, http://127.0.0.1, or a native app's own scheme.")
    if scheme in ("http", "https") and split_url(uri)[0].is_exposed and not accept_plain_http:
        raise Refusal("plain_http", "Plain http would show codes to the network. Use an https redirect URI.")
    return uri

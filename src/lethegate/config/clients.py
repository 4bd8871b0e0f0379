"""How a registered app uses OpenID Connect."""

import re
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from lethegate.base.origins import split_url
from lethegate.errors import Refusal

# RFC 8252, section 7.1: a native app's own scheme is a reversed domain name.
_PRIVATE_SCHEME = re.compile(r"[a-z][a-z0-9-]*(\.[a-z0-9-]+)+")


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


def check_uri(uri: str, accept_plain_http: bool) -> str:
    """It is stored as written, because it will be compared byte by byte."""
    if not uri.isascii() or not uri.isprintable() or re.search(r"[#* ]", uri):
        raise Refusal("bad_url", "A redirect URI is matched exactly: write it in ASCII, with no *, # or space.")
    if not _PRIVATE_SCHEME.fullmatch(urlsplit(uri.partition("/")[0]).scheme):
        exposed = split_url(uri)[0].is_exposed
        if exposed and not accept_plain_http:
            raise Refusal("plain_http", "Plain http would show codes to the network. Use an https redirect URI.")
    return uri

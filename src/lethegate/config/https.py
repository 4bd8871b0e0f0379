"""The settings for automatic certificates."""

import re

from lethegate.base.origins import Origin, split_url
from lethegate.config.model import Acme, App
from lethegate.config.tables import Table

LETS_ENCRYPT = "https://acme-v02.api.letsencrypt.org/directory"
# In the gate's folder. Key and chain share a file, so that one step replaces both.
ACME_IDENTITY = "acme/identity.pem"


def read_acme(top: Table, gate: Origin, apps: tuple[App, ...]) -> Acme | None:
    if "acme" not in top.values:
        return None
    table = top.table("acme").only("accept_terms", "email", "directory", "directory_ca")
    if "tls" in top.values:
        raise top.refuse("acme", "the certificate comes either from here or from [tls]. Remove one.")
    if gate.scheme != "https":
        raise top.refuse("url", "with an [acme] table this must begin with https.")
    if not table.get("accept_terms", bool, False):
        raise table.refuse("accept_terms", "read your CA's subscriber agreement, then set this to true.")
    if table.parsed("directory", split_url, LETS_ENCRYPT)[0].scheme != "https":
        raise table.refuse("directory", "this must begin with https.")
    email = table.get("email", str, "").strip()
    if email and not re.fullmatch(r"[^@\s,]+@[^@\s,]+", email):
        raise table.refuse("email", "write one address, or leave this out.")
    origins = [gate, *(app.origin for app in apps if app.upstream)]
    hosts = tuple(dict.fromkeys(each.host for each in origins if each.scheme == "https"))
    for host in hosts:
        if ":" in host or host.rpartition(".")[2].isdigit():
            raise top.refuse("acme", f"{host} is an address, and these certificates are for names. Use one in its url.")
    return Acme(table.get("directory", str, LETS_ENCRYPT).strip(), email or None, table.path("directory_ca"), hosts)

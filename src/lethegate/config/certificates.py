"""Certificate files that a setting or an option names."""

import ssl
from pathlib import Path

from cryptography import x509

from lethegate.base import files
from lethegate.ca.authority import chain_pem
from lethegate.ca.formats import read_certificates


def load_certificates(path: Path) -> list[x509.Certificate]:
    return read_certificates(files.read_bytes(path), str(path))


def upstream_context(authority: Path | None) -> ssl.SSLContext:
    """Without a file, the system's CAs."""
    return ssl.create_default_context(cadata=chain_pem(load_certificates(authority)) if authority else None)

"""Certificate files that a setting or an option names."""

import ssl
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric.types import PrivateKeyTypes

from lethegate.base import files
from lethegate.ca.authority import chain_pem
from lethegate.ca.formats import read_certificates, read_private_key
from lethegate.config.model import Tls
from lethegate.errors import Refusal


def load_certificates(path: Path) -> list[x509.Certificate]:
    return read_certificates(files.read_bytes(path), str(path))


def upstream_context(authority: Path | None) -> ssl.SSLContext:
    """Without a file, the system's CAs."""
    return ssl.create_default_context(cadata=chain_pem(load_certificates(authority)) if authority else None)


def load_key_pair(paths: Tls) -> tuple[list[x509.Certificate], PrivateKeyTypes]:
    """A chain, and the key of its first certificate."""
    chain = load_certificates(paths.certificate)
    key = read_private_key(files.read_bytes(paths.key), str(paths.key))
    if key.public_key() != chain[0].public_key():
        raise Refusal("bad_key", f"{paths.key} is not the key of the first certificate in {paths.certificate}.")
    return chain, key

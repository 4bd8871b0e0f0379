"""Certificate files that a setting or an option names."""

from pathlib import Path

from cryptography import x509

from lethegate.base import files
from lethegate.ca.formats import read_certificates


def load_certificates(path: Path) -> list[x509.Certificate]:
    return read_certificates(files.read_bytes(path), str(path))

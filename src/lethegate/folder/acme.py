"""The folder `acme/`: the account's key, the certificate with its key, and why the last attempt failed."""

import contextlib
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec

from lethegate.base import files
from lethegate.ca.authority import chain_pem, load_ec_key, private_pem
from lethegate.config.certificates import load_certificates
from lethegate.config.https import ACME_IDENTITY
from lethegate.errors import Refusal


def new_key() -> ec.EllipticCurvePrivateKey:
    return ec.generate_private_key(ec.SECP256R1())


def names_of(hosts: tuple[str, ...]) -> x509.SubjectAlternativeName:
    return x509.SubjectAlternativeName(list(map(x509.DNSName, hosts)))


@dataclass(frozen=True)
class AcmeFolder:
    gate: Path

    @property
    def identity(self) -> Path:
        return self.gate / ACME_IDENTITY

    @property
    def _failure(self) -> Path:
        return self.identity.with_name("failure.txt")

    @property
    def _issuer(self) -> Path:
        return self.identity.with_name("directory.txt")

    def prepare(self, hosts: tuple[str, ...]) -> None:
        """Until the first certificate comes, the gate listens with one that no browser accepts."""
        self.identity.parent.mkdir(0o700, exist_ok=True)
        if not self.identity.exists():
            key, now, name = new_key(), datetime.now(UTC), x509.Name.from_rfc4514_string("CN=No certificate yet")
            draft = x509.CertificateBuilder(
                name, name, key.public_key(), x509.random_serial_number(), now, now + timedelta(1)
            )
            signed = draft.add_extension(names_of(hosts), False).sign(key, hashes.SHA256())
            files.write(self.identity, (private_pem(key) + chain_pem([signed])).encode())

    def certificate(self) -> x509.Certificate | None:
        """None until a CA has given one."""
        with contextlib.suppress(Refusal):
            leaf = load_certificates(self.identity)[0]
            return None if leaf.issuer == leaf.subject else leaf
        return None

    def is_from(self, directory: str) -> bool:
        """So that a certificate of a CA's staging service is replaced when the setting is."""
        return self._issuer.exists() and files.read_text(self._issuer) == directory

    def save(self, key: ec.EllipticCurvePrivateKey, chain: list[x509.Certificate], directory: str) -> None:
        files.write(self.identity, (private_pem(key) + chain_pem(chain)).encode())
        files.write(self._issuer, directory.encode())
        self.clear_failure()

    def account_key(self) -> ec.EllipticCurvePrivateKey:
        path = self.identity.with_name("account.pem")
        if not path.exists():
            files.write(path, private_pem(new_key()).encode(), replace=False)
        return load_ec_key(files.read_secret(path))

    def failure(self) -> str | None:
        with contextlib.suppress(Refusal):
            return files.read_text(self._failure)
        return None

    def note_failure(self, cause: str) -> None:
        files.write(self._failure, cause.encode())

    def clear_failure(self) -> None:
        self._failure.unlink(missing_ok=True)

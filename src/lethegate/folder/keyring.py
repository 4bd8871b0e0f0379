"""The gate's secrets, in one file that only its owner can read."""

import json
import secrets
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from pathlib import Path

from cryptography.hazmat.primitives.asymmetric import ec, rsa

from lethegate.base import files
from lethegate.base.encoding import b64, decode_text, load_json, unb64
from lethegate.ca.authority import CLOCK_SLACK, LIFETIME, Authority, private_pem
from lethegate.errors import Refusal
from lethegate.identity.signin import PortalSecret

# The first had no serial.
VERSION = 2
SECRET_BYTES = 32
ITERATIONS = range(2000, 4001)


@dataclass(frozen=True, repr=False)
class SigningKeys:
    # They are published at once, and sign from this moment on.
    starts: int
    ec_pem: str
    rsa_pem: str

    @classmethod
    def create(cls, starts: int) -> "SigningKeys":
        keys = ec.generate_private_key(ec.SECP256R1()), rsa.generate_private_key(65537, 2048)
        return cls(starts, private_pem(keys[0]), private_pem(keys[1]))


@dataclass(frozen=True, repr=False)
class Keyring:
    # Every packet signs the portal's name, so it lives here, where no edit of the URL can change it.
    portal: str
    root: bytes
    token_secret: bytes
    # Newest first. There are two during an overlap.
    portal_secrets: tuple[PortalSecret, ...]
    authority: Authority
    # Newest first.
    signing_keys: tuple[SigningKeys, ...]
    overlap_began: date | None = None
    # Rises with every change. It follows the clock, so that a restored keyring outranks those made since its backup.
    serial: int = 0

    @classmethod
    def create(cls, portal: str) -> "Keyring":
        authority = Authority.create(ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC), secrets.token_bytes)
        return cls(portal, _secret(), _secret(), (_portal_secret(1),), authority, (SigningKeys.create(0),))

    def with_new_token_secret(self) -> "Keyring":
        return replace(self, token_secret=_secret())

    def with_new_signing_keys(self, now: int, delay: int, drop_old: bool) -> "Keyring":
        """The keys that sign now stay published, so that what they signed still verifies."""
        kept = () if drop_old else tuple(keys for keys in self.signing_keys if keys.starts <= now)[:2]
        return replace(self, signing_keys=(SigningKeys.create(now + delay if kept else 0), *kept))

    def begin_overlap(self, today: date) -> "Keyring":
        if self.overlap_began:
            raise Refusal("overlap_running", "A change of secret is under way. End it with `lethegate secret finish`.")
        newest = _portal_secret(self.portal_secrets[0].generation + 1)
        return replace(self, portal_secrets=(newest, *self.portal_secrets), overlap_began=today)

    def end_overlap(self) -> "Keyring":
        return replace(self, portal_secrets=self.portal_secrets[:1], overlap_began=None)

    def overlap_safe_end(self) -> date:
        """The first day on which every certificate from before the change has expired.

        Until then, a banned or retired key that stayed away would come back as a stranger.
        """
        if self.overlap_began is None:
            raise Refusal("no_overlap", "No change of secret is under way. Begin one with `lethegate secret change`.")
        return date.fromordinal(self.overlap_began.toordinal() + (LIFETIME + CLOCK_SLACK).days + 1)

    def to_bytes(self) -> bytes:
        value = {
            "version": VERSION,
            "serial": self.serial,
            "portal": self.portal,
            "root": b64(self.root),
            "token_secret": b64(self.token_secret),
            "portal_secrets": [secret.to_json() for secret in self.portal_secrets],
            "overlap_began": self.overlap_began and self.overlap_began.isoformat(),
            "ca": self.authority.to_json(),
            "signing_keys": [vars(keys) for keys in self.signing_keys],
        }
        return json.dumps(value, indent=2).encode() + b"\n"

    @classmethod
    def from_bytes(cls, data: bytes, what: str) -> "Keyring":
        damaged = Refusal("damaged_keyring", f"{what} is damaged. Bring it back with `lethegate restore`.")
        try:
            value = load_json(decode_text(data, what).encode(), what)
            version = value["version"]
            if version in (1, VERSION):
                keyring = cls(
                    str(value["portal"]),
                    unb64(value["root"], what),
                    unb64(value["token_secret"], what),
                    tuple(PortalSecret.from_json(secret) for secret in value["portal_secrets"]),
                    Authority.from_json(value["ca"]),
                    tuple(SigningKeys(**keys) for keys in value["signing_keys"]),
                    date.fromisoformat(value["overlap_began"]) if value["overlap_began"] else None,
                    int(value["serial"]) if version == VERSION else 0,
                )
        except (KeyError, TypeError, ValueError, AttributeError, Refusal):
            raise damaged from None
        if version not in (1, VERSION):
            raise Refusal("newer_format", f"{what} was written by a newer Lethegate. Upgrade this one.")
        lengths = {len(keyring.root), len(keyring.token_secret), *(len(each.salt) for each in keyring.portal_secrets)}
        if lengths != {SECRET_BYTES} or not keyring.portal_secrets or not keyring.signing_keys:
            raise damaged
        return keyring

    @classmethod
    def load(cls, path: Path) -> "Keyring":
        data = files.read_bytes(path)
        files.require_private(path, "open_keyring")
        return cls.from_bytes(data, str(path))


def _secret() -> bytes:
    return secrets.token_bytes(SECRET_BYTES)


def _portal_secret(generation: int) -> PortalSecret:
    return PortalSecret(generation, _secret(), secrets.choice(ITERATIONS))

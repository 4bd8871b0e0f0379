"""What the database is told of a folder's keyring."""

import contextlib
import hmac
from pathlib import Path

from lethegate.base import files, labels
from lethegate.errors import Refusal
from lethegate.folder.keyring import Keyring
from lethegate.identity.pseudonyms import derive_key
from lethegate.store.keyrings import Fingerprint


def fingerprint_of(keyring: Keyring) -> Fingerprint:
    key, newest = derive_key(keyring.root, labels.KEYRING_FINGERPRINT), keyring.portal_secrets[0]
    # The CA's key never changes, and a library may one day spell it otherwise.
    parts = [
        keyring.token_secret,
        *(each.salt for each in keyring.portal_secrets),
        keyring.authority.certificate.signature,
    ]
    parts += [each.ec_pem.encode() for each in keyring.signing_keys]
    whole, root, portal_secret = (
        hmac.digest(key, text, "sha256")[:16] for text in (b"".join(parts), keyring.portal.encode(), newest.salt)
    )
    return Fingerprint(
        whole, root, portal_secret, 2 * newest.generation - (keyring.overlap_began is not None), keyring.serial
    )


class KeyringWatch:
    """The fingerprint of the file as it is now. While that cannot be read, processes go on with the last one."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._seen = files.fingerprint(path)
        self._fingerprint = fingerprint_of(Keyring.load(path))

    def __call__(self) -> Fingerprint:
        if (seen := files.fingerprint(self._path)) != self._seen:
            with contextlib.suppress(Refusal):
                self._fingerprint, self._seen = fingerprint_of(Keyring.load(self._path)), seen
        return self._fingerprint

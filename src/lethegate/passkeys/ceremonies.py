"""WebAuthn's two ceremonies, each a `begin` and a `complete`, on python-fido2."""

import contextlib
import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

from fido2.server import Fido2Server, reject_cross_origin
from fido2.webauthn import (
    AttestationConveyancePreference,
    AttestedCredentialData,
    AuthenticationResponse,
    AuthenticatorData,
    PublicKeyCredentialRpEntity,
    PublicKeyCredentialUserEntity,
    RegistrationResponse,
    ResidentKeyRequirement,
    UserVerificationRequirement,
)

from lethegate.base.encoding import b64
from lethegate.errors import Refusal
from lethegate.passkeys.attestation import Model, attested_model

HANDLE_BYTES = 32
CEREMONY_SECONDS = 300
# WebAuthn, section 7.1.
MAX_CREDENTIAL_ID_BYTES = 1023
# ES256, EdDSA, ES384, ES512, Ed448, PS256, RS256.
_ALGORITHMS = (-7, -8, -35, -36, -53, -37, -257)

# It logs credential ids at INFO.
logging.getLogger("fido2").setLevel(logging.CRITICAL + 1)

# By a phrase in python-fido2's message. Any other failure is refused as unreadable.
_CAUSES = (
    ("top origin", "cross_origin", "A passkey cannot be used from inside another site's page. Open the gate itself."),
    ("Invalid origin", "wrong_origin", "The passkey was used at another address than the gate's. Check the address."),
    ("Wrong challenge", "wrong_challenge", "The passkey answered another request. Start again."),
    ("RP ID", "wrong_rp_id", "That passkey belongs to another site. Choose this gate's."),
    ("User Present", "no_user_presence", "The passkey was not touched. Start again."),
    ("verification required", "no_user_verification", "This gate needs a passkey with a PIN, fingerprint or face."),
    ("algorithm", "passkey_algorithm", "The passkey's algorithm is not accepted here. Use another authenticator."),
    ("Invalid signature", "wrong_signature", "The passkey's signature does not verify. Start again."),
    ("Unknown credential", "unknown_passkey", "This gate does not know that passkey. Choose another."),
)


@dataclass(frozen=True)
class Passkey:
    # WebAuthn's attested credential data: the id and the public key.
    credential: bytes = field(repr=False)
    counter: int
    synced: bool
    model: str | None
    # Whether it verified its user when it was registered. A PIN that is set later may be a thief's.
    uv_initialized: bool
    # In the ceremony that has just been checked. This is not stored.
    user_verified: bool = False

    @property
    def traits(self) -> dict[str, Any]:
        """What a policy may read of it."""
        model = {"authenticator": self.model} if self.model else {}
        return {"user_verified": self.uv_initialized and self.user_verified, "synced": self.synced, **model}


@dataclass(frozen=True)
class Assertion:
    """An unchecked answer, and the user handle that says which row to check it against."""

    handle: bytes = field(repr=False)
    response: AuthenticationResponse = field(repr=False)

    @classmethod
    def read(cls, value: dict[str, Any]) -> "Assertion":
        with _our_errors():
            response = AuthenticationResponse.from_dict(value)
        return cls(response.response.user_handle or b"", response)


class RelyingParty:
    def __init__(self, host: str, origin: str, require_verification: bool, models: Sequence[Model] = ()) -> None:
        self._models = models
        self._verification = UserVerificationRequirement("required" if require_verification else "preferred")
        self._server = Fido2Server(
            PublicKeyCredentialRpEntity(name=host, id=host),
            # An attestation names the authenticator's model, so it is asked for only if the operator needs that.
            attestation=AttestationConveyancePreference("direct" if models else "none"),
            # Exactly the gate's origin: the default would also trust apps on its subdomains.
            verify_origin=lambda found: found == origin,
            verify_top_origin=reject_cross_origin,
            timeout=CEREMONY_SECONDS * 1000,
            allowed_algorithms=_ALGORITHMS,
        )

    def register_begin(self, challenge: bytes, handle: bytes, label: str) -> dict[str, Any]:
        options, _ = self._server.register_begin(
            PublicKeyCredentialUserEntity(name=label, id=handle, display_name=label),
            resident_key_requirement=ResidentKeyRequirement.REQUIRED,
            user_verification=self._verification,
            challenge=challenge,
        )
        return dict(options.public_key)

    def register_complete(self, challenge: bytes, value: dict[str, Any], now: datetime) -> Passkey:
        with _our_errors():
            response = RegistrationResponse.from_dict(value)
            data = self._server.register_complete(self._state(challenge), response)
            credential = data.credential_data
            if credential is None or len(credential.credential_id) > MAX_CREDENTIAL_ID_BYTES:
                raise ValueError
            synced = _is_synced(data)
        model = attested_model(
            response.response.attestation_object, response.response.client_data.hash, self._models, now
        )
        verified = data.is_user_verified()
        return Passkey(bytes(credential), data.counter, synced, model, uv_initialized=verified, user_verified=verified)

    def authenticate_begin(self, challenge: bytes) -> dict[str, Any]:
        options, _ = self._server.authenticate_begin(user_verification=self._verification, challenge=challenge)
        return dict(options.public_key)

    def authenticate_complete(self, challenge: bytes, assertion: Assertion, passkey: Passkey) -> Passkey:
        """Return the passkey as it now stands."""
        data = assertion.response.response.authenticator_data
        with _our_errors():
            known = [AttestedCredentialData(passkey.credential)]
            self._server.authenticate_complete(self._state(challenge), known, assertion.response)
            synced = passkey.synced or _is_synced(data)
        # Section 6.1.1. Copies of a synced passkey count apart, or not at all, so theirs says nothing.
        if not synced and (data.counter or passkey.counter) and data.counter <= passkey.counter:
            advice = "Sign in another way, and remove it."
            raise Refusal("cloned_passkey", f"This passkey's counter went back, so it may be a copy. {advice}", 403)
        # Section 7.2: only another factor may raise uvInitialized, and the gate has none to ask for.
        if self._verification == UserVerificationRequirement.REQUIRED and not passkey.uv_initialized:
            advice = "Sign in another way, such as with a recovery code, and add a new passkey."
            raise Refusal("no_user_verification", f"This passkey was added without a PIN or fingerprint. {advice}", 403)
        return replace(
            passkey, counter=0 if synced else data.counter, synced=synced, user_verified=data.is_user_verified()
        )

    def _state(self, challenge: bytes) -> dict[str, Any]:
        return {"challenge": b64(challenge), "user_verification": self._verification}


def _is_synced(data: AuthenticatorData) -> bool:
    if data.is_backed_up() and not data.is_backup_eligible():
        raise ValueError
    return data.is_backup_eligible()


@contextlib.contextmanager
def _our_errors() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # Its parsers raise anything from KeyError to struct.error and RecursionError.
        for phrase, code, message in _CAUSES:
            if type(error) is ValueError and phrase in str(error):
                raise Refusal(code, message, 403) from None
        raise Refusal("bad_passkey", "The passkey's answer cannot be read. Start again.") from None

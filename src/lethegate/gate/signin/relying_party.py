"""The gate as WebAuthn's relying party."""

from lethegate.base.origins import Origin
from lethegate.config.certificates import load_certificates
from lethegate.config.model import Passkeys
from lethegate.passkeys.attestation import Model
from lethegate.passkeys.ceremonies import RelyingParty


def relying_party(origin: Origin, settings: Passkeys) -> RelyingParty | None:
    if not settings.enabled:
        return None
    models = [Model(each.name, tuple(load_certificates(each.roots)), each.aaguids) for each in settings.models]
    return RelyingParty(origin.host, str(origin), settings.require_verification, models)

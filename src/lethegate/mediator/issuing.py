"""Signing a credential, blind, for a chip that has passed its test and a proof of its facts."""

from collections import Counter
from typing import Any

from lethegate.base.encoding import b64, unb64
from lethegate.credentials import applications
from lethegate.errors import Refusal
from lethegate.mediator.home import Keys
from lethegate.proofs import attestation

CREDENTIALS_A_MONTH = 4
# How far a wallet's day may lag, since it was read before the tap, and how far its clock may be ahead.
LAG_SECONDS, LEAD_SECONDS = 3600, 300


class Issuer:
    def __init__(self) -> None:
        # By month, and by the document's tag for that month. It is never written down.
        self._issued: dict[str, Counter[bytes]] = {}

    def issue(self, keys: Keys, body: dict[str, Any], now: float) -> dict[str, Any]:
        # 1. The application is for today, and for a key in use.
        application, earliest = applications.read(body.get("application")), applications.day_at(now - LAG_SECONDS)
        if not earliest <= application.day <= applications.day_at(now + LEAD_SECONDS):
            raise Refusal("wrong_date", "The application is not dated today. Check your clock.", 403)
        if (seed := keys.credential_seeds(now).get(b64(application.key))) is None:
            raise Refusal("unknown_key", "This mediator does not issue under that key. Start again.", 403)
        # 2. This mediator tested the chip for this very application.
        attested = attestation.read(body.get("attestation"), keys.public, application.digest, now)
        if attested.scope != application.scope or len(attested.tag) != 32:
            raise Refusal("wrong_tag", "The attestation lacks the tag by which credentials are counted.", 403)
        # 3. That chip's document has these facts, and outlasts the credential.
        applications.verify(application, attested.commitment, unb64(body.get("proof"), "The proof"))
        # 4. Only now is it counted, so that nobody without the document can use its share up.
        self._issued = {month: counts for month, counts in self._issued.items() if month >= earliest[:7]}
        counts = self._issued.setdefault(application.day[:7], Counter())
        if counts[attested.tag] >= CREDENTIALS_A_MONTH:
            message = f"A document gets {CREDENTIALS_A_MONTH} credentials a month. Until the next, prove with a tap."
            raise Refusal("too_many_credentials", message, 429)
        try:
            signed = application.sign(seed, attested.assurance == attestation.PRESENT)
        except ValueError:
            raise Refusal("bad_application", "The application's commitment does not hold. Start again.") from None
        counts[attested.tag] += 1
        return {"signature": b64(signed)}

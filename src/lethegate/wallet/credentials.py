"""Getting credentials from a mediator, keeping them, and choosing one for a question."""

import json
import time
from datetime import UTC, datetime

from lethegate._kernel import Credential
from lethegate.base.encoding import b64, unb64
from lethegate.base.origins import Origin
from lethegate.credentials import applications, showings
from lethegate.credentials.keys import NOTICE_SECONDS, Offer, Pin
from lethegate.errors import Refusal
from lethegate.proofs import statement
from lethegate.proofs.facts import Fact
from lethegate.proofs.question import Question
from lethegate.wallet import network
from lethegate.wallet.discovery import require_private
from lethegate.wallet.file import Wallet
from lethegate.wallet.proving import Json, Mediate, Tap


def fetch_pin(wallet: Wallet, mediator: Origin) -> Pin:
    """Call this before the mediator sees a document: it must choose its keys without knowing who asks."""
    require_private(mediator, False)
    with network.web(mediator, wallet.proxy) as http:
        offer = Offer.from_json(http.request("GET", "/v1/keys").json())
    pin = wallet.pins.get(str(mediator), Pin(offer.current)).following(offer, int(time.time()))
    if str(mediator) in wallet.pins:  # A first one is stored only once the visitor has asked for a credential.
        wallet.pins[str(mediator)] = pin
        wallet.save()
    if pin.key not in offer.keys:
        day = datetime.fromtimestamp(pin.seen + NOTICE_SECONDS, UTC).date()
        raise Refusal(
            "changed_key",
            f"{mediator} has a key that this wallet has not known for a month, which could single you out. Your "
            f"document was not shown. Try again after {day}; or, if you know that everyone got this key, run "
            f"`lethegate credential forget {mediator} --key`.",
        )
    return pin


def obtain(tap: Tap, mediator: Origin, key: bytes, mediate: Mediate, wanted: list[Fact]) -> Credential:
    applicant = applications.apply(key, time.time(), tap.opening, wanted)
    application = applicant.application
    statement.prepare(application.circuit)
    attestation = tap.attested(mediate, application.digest, application.scope)
    proof = applications.prove(application, tap.opening)
    body = {"application": json.loads(application.to_json()), "attestation": attestation, "proof": b64(proof)}
    reply = unb64(mediate("/v1/credential", body).get("signature"), "The mediator's signature")
    return applications.accept(applicant, str(mediator), reply, tap.is_uncopyable)


def keep(wallet: Wallet, new: Credential) -> None:
    """It replaces those that have ended, and those under the same key that it makes needless."""

    def is_needless(old: Credential) -> bool:
        is_covered = set(old.facts) <= set(new.facts) and old.is_uncopyable <= new.is_uncopyable
        return (old.mediator, old.key) == (new.mediator, new.key) and is_covered and old.last_month <= new.last_month

    wallet.credentials = [new, *(old for old in wallet.credentials if not has_ended(old) and not is_needless(old))]
    wallet.save()


def has_ended(credential: Credential) -> bool:
    return credential.last_month < applications.day_at(time.time())[:7]


def choose(wallet: Wallet, question: Question, mediator: Origin | None) -> tuple[Credential | None, list[str]]:
    """One that answers the question; or none, and why each does not."""
    reasons = []
    for credential in (each for each in wallet.credentials if not mediator or each.mediator == str(mediator)):
        try:
            showings.require_answers(credential, question)
            return credential, []
        except Refusal as refusal:
            reasons.append(refusal.message)
    return None, list(dict.fromkeys(reasons))


def show(wallet: Wallet, credential: Credential, question: Question) -> Json:
    """What the gate is to be sent."""
    showing = showings.show(credential, question)
    wallet.save()  # First, so that no crash can make the wallet use a pseudonym twice.
    return {"showing": b64(showing)}

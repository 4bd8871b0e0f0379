"""The visitor's side of a proof: the request, the chip, the mediator."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from typing import Any

from lethegate.base.encoding import b64, unb64
from lethegate.base.origins import Origin, parse_origin, split_url
from lethegate.eid import AccessKey, Document
from lethegate.eid.channel import Channel, Transport
from lethegate.eid.groups import read_dg14
from lethegate.eid.passive import inspect
from lethegate.eid.reading import OpenChip, Progress
from lethegate.errors import Refusal
from lethegate.proofs import attestation, statement
from lethegate.proofs.question import Question
from lethegate.wallet import network
from lethegate.wallet.discovery import require_private
from lethegate.wallet.relay import relay

Json = dict[str, Any]
Mediate = Callable[[str, Json], Json]

REQUEST_PATH = "/.lethegate/proof"
_KEPT = ("SOD", "DG1", "DG14", "DG15")


@dataclass(frozen=True)
class Remembered:
    """Enough of a document that a later proof needs only a tap."""

    key: AccessKey
    files: dict[str, bytes] = field(default_factory=dict, repr=False)

    def to_json(self) -> Json:
        files = {name: b64(data) for name, data in self.files.items()}
        return {"reference": self.key.reference, "secret": b64(self.key.secret), "files": files}

    @classmethod
    def from_json(cls, value: Json) -> "Remembered":
        files = {name: unb64(data, "The wallet") for name, data in value["files"].items()}
        return cls(AccessKey(value["reference"], unb64(value["secret"], "The wallet")), files)


def fetch_question(link: str, proxy: str | None) -> Question:
    origin, target = split_url(link)
    require_private(origin, False)
    with network.web(origin, proxy) as http:
        question = Question.from_json(http.request("GET", target).json())
    # Otherwise a site could pass on another gate's request, and be let in there on the visitor's passport.
    if parse_origin(question.gate) not in origin.aliases:
        raise Refusal(
            "another_origin", f"This link is from {origin}, but its request is {question.gate}'s. Do not use it."
        )
    # A gate that moved the date could narrow a birthday down, one proof at a time.
    if abs((question.today - datetime.now(UTC).date()).days) > 1:
        raise Refusal("wrong_date", f"The request is dated {question.today}, not today. Check your clock.")
    return question


def remote_mediator(question: Question, wanted: str | None, proxy: str | None) -> tuple[Origin, Mediate]:
    urls = [
        each.url for each in question.mediators if each.url and (not wanted or each.url == str(parse_origin(wanted)))
    ]
    if not urls:
        known = ", ".join(each.url or "one on this device (--local-mediator)" for each in question.mediators)
        raise Refusal("no_mediator", f"This gate accepts only these mediators: {known}.")
    return (origin := parse_origin(urls[0])), mediator_at(origin, proxy)


def mediator_at(origin: Origin, proxy: str | None) -> Mediate:
    require_private(origin, False)

    def mediate(route: str, body: Json) -> Json:
        with network.web(origin, proxy) as http:
            return http.post(route, body)

    return mediate


class Tap:
    """A document on the reader."""

    def __init__(self, transport: Transport, known: Remembered, today: date, progress: Progress) -> None:
        self._chip = chip = OpenChip(Channel(transport), known.key, os.urandom, progress)
        if not known.files:
            chip.read_groups(())
        files = known.files or {name: data for name, data in chip.files.items() if name in _KEPT}
        found = inspect(Document(files), None, today)
        if found.problems or found.signer is None:
            raise found.problems[0]
        if "DG1" not in files:
            raise Refusal("withheld_group", "The document has no DG1, so it can prove nothing.")
        self.document = Remembered(known.key, files)
        self.is_uncopyable = bool(read_dg14(files.get("DG14")).chip_keys or "DG15" in files)
        algorithm, nonce = found.security_object.hash_algorithm, os.urandom(statement.NONCE_BYTES)
        self.opening = statement.Opening(files["DG1"], algorithm, found.signer.country, nonce)

    def attested(self, mediate: Mediate, challenge: bytes, scope: bytes) -> object:
        """The mediator tests the chip. It gets no DG1."""
        files = self.document.files
        shown = {name.lower(): data for name, data in files.items() if name != "DG1"}
        shown |= {"nonce": self.opening.nonce, "challenge": challenge, "scope": scope}
        test = mediate("/v1/begin", {name: b64(value) for name, value in shown.items()})
        return mediate("/v1/attest", {"state": test.get("state"), **relay(self._chip, files, test)}).get("attestation")


def answer(
    question: Question, transport: Transport, known: Remembered, mediate: Mediate, progress: Progress
) -> tuple[Json, Remembered]:
    """Return what the gate is to be sent, and the document for the wallet to keep if it wishes."""
    # 1. The document, and whether it answers at all.
    tap = Tap(transport, known, question.today, progress)
    opening, blinding = tap.opening, os.urandom(32)
    statement.require_true(question, opening.dg1, opening.signer)
    if not (tap.is_uncopyable or question.accepts_copyable):
        raise Refusal("copyable_document", "This kind of chip cannot show that it is no copy, which this site needs.")
    # 2. The mediator. It gets nothing from which to read the gate's name.
    token = tap.attested(mediate, question.blinded(blinding), question.scope if question.wants_tag else b"")
    # 3. Only an attestation that the gate will accept is worth showing it.
    if attestation.check(token, question, blinding, datetime.now(UTC).timestamp()).commitment != opening.commitment:
        raise Refusal("bad_attestation", "The mediator attested another document than this one. Nothing was sent.")
    proof = statement.prove(question, opening)
    return {"attestation": token, "blinding": b64(blinding), "proof": b64(proof)}, tap.document

"""A device response (ISO/IEC 18013-5, section 8.3.2.1.2.2). Of all that it holds, one age comes out."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

from lethegate.errors import Refusal
from lethegate.mdoc import cbor, documents
from lethegate.mdoc.cbor import Fields
from lethegate.mdoc.doctypes import NAMESPACES, require_age
from lethegate.mdoc.longfellow import Longfellow, ZkDocument
from lethegate.mdoc.trust import Trust

# A wallet may send each doctype that was asked for. Further documents are dropped unread.
MAX_PROOFS, MAX_PLAIN = 2, 4


@dataclass(frozen=True)
class ProvedAge:
    """The age that was asked for, even if the wallet showed a higher one."""

    years: int
    in_zero_knowledge: bool


@dataclass(frozen=True)
class Verifier:
    trust: Trust
    longfellow: Longfellow
    requires_zero_knowledge: bool = False

    def verify(self, responses: Iterable[bytes], years: int, transcript: bytes, now: datetime) -> ProvedAge:
        """One good document is enough. If there is none, the first refusal is raised."""
        proofs, plain = _documents(responses)
        refusals = []
        tried: list[ZkDocument | Fields] = [*proofs[:MAX_PROOFS], *plain[:MAX_PLAIN]]
        for document in tried:
            try:
                self._verify(document, years, transcript, now)
            except Refusal as refusal:
                refusals.append(refusal)
            else:
                return ProvedAge(years, isinstance(document, ZkDocument))
        raise refusals[0] if refusals else nothing_shared()

    def _verify(self, document: ZkDocument | Fields, years: int, transcript: bytes, now: datetime) -> None:
        if isinstance(document, ZkDocument):
            self.longfellow.verify(document, years, transcript, self.trust, now)
        elif self.requires_zero_knowledge:
            raise zero_knowledge_required()
        else:
            require_age(document.get("docType", str), documents.verify(document, transcript, self.trust, now), years)


def nothing_shared() -> Refusal:
    message = "The wallet shared no age attestation or driving licence. Try again, or choose another way."
    return Refusal("nothing_shared", message, 403)


def zero_knowledge_required() -> Refusal:
    message = "This site takes only zero-knowledge proofs, and the wallet made none. Update it, or choose another way."
    return Refusal("zero_knowledge_required", message, 403)


def _documents(responses: Iterable[bytes]) -> tuple[list[ZkDocument], list[Fields]]:
    proofs: list[ZkDocument] = []
    plain: list[Fields] = []
    for response in (Fields(cbor.decode(each), "the device response") for each in responses):
        if not response.get("version", str).startswith("1."):
            raise cbor.malformed("it is of another version than 1")
        if response.get("status", int) == 0:
            proofs += map(ZkDocument.read, response.items("zkDocuments"))
            plain += (Fields(each, "a document") for each in response.items("documents"))
    return (
        [each for each in proofs if each.doctype in NAMESPACES],
        [each for each in plain if each.get("docType", str) in NAMESPACES],
    )

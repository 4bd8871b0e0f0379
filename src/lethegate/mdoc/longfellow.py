"""A document shown in zero knowledge, by Google's Longfellow. Only the signer's certificate and one element show.

The circuit proves that the signer signed an element of this name and value for the device that signed the
transcript. It ties neither the namespace nor the doctype to the signer's signature.
"""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta
from typing import Any

from cryptography.hazmat.primitives.asymmetric import ec

from lethegate.errors import Refusal
from lethegate.mdoc import cbor, cose
from lethegate.mdoc.cbor import Embedded, Fields
from lethegate.mdoc.doctypes import NAMESPACES, Element, require_age
from lethegate.mdoc.documents import CLOCK_SKEW
from lethegate.mdoc.trust import Trust

SYSTEM = "longfellow-libzk-v1"
# The wallet chooses the moment at which the document is proved valid. A request lasts a quarter of this.
MAX_PROOF_AGE = timedelta(hours=1)

_TRUE = cbor.encode(True)


@dataclass(frozen=True)
class Circuit:
    """For one element."""

    id: str
    version: int
    block_enc_hash: int
    block_enc_sig: int
    # Of Google's file. The library would take any bytes for any circuit.
    file_sha256: str

    def checked(self, file: bytes) -> bytes:
        if hashlib.sha256(file).hexdigest() != self.file_sha256:
            advice = "Install lethegate[longfellow] again."
            raise Refusal("bad_circuit", f"The file of Longfellow's circuit {self.version} is not Google's. {advice}")
        return file

    @property
    def names(self) -> tuple[str, str]:
        """Google's wallet answers with the id that it was asked for, and those built on Multipaz with their own."""
        return self.id, f"{SYSTEM}_{self.version}_1_{self.block_enc_hash}_{self.block_enc_sig}_{self.id}"

    @property
    def parameters(self) -> dict[str, str | int]:
        return {
            "circuit_hash": self.id,
            "num_attributes": 1,
            "version": self.version,
            "block_enc_hash": self.block_enc_hash,
            "block_enc_sig": self.block_enc_sig,
        }


CIRCUITS = (
    Circuit(
        "8d079211715200ff06c5109639245502bfe94aa869908d31176aae4016182121",
        7,
        4151,
        4096,
        "9016d173d8a579a104591b85826798bfbb03eafa7b376ad18c5344eab3a92769",
    ),
    Circuit(
        "137e5a75ce72735a37c8a72da1a8a0a5df8d13365c2ae3d2c2bd6a0e7197c7c6",
        6,
        4096,
        2945,
        "12050d8baaa37eb8225a3dcf5cb6139a0ccd4fa63a0e0ac2555ecb4810ada8a3",
    ),
)


class Longfellow:
    def __init__(self, files: Mapping[Circuit, bytes]) -> None:
        """With no file, it needs no library and refuses every proof."""
        self._verifiers: dict[str, Any] = {}
        for circuit, data in files.items():
            from pylongfellow import Pylongfellow

            (verifier := Pylongfellow(backend="google-cpp")).load_circuit(circuit.checked(data), circuit.version, 1)
            self._verifiers |= dict.fromkeys(circuit.names, verifier)

    def verify(self, document: "ZkDocument", years: int, transcript: bytes, trust: Trust, now: datetime) -> None:
        """Everything cheap comes before the proof, which takes a second."""
        shown = document.shown
        if (verifier := self._verifiers.get(shown.get("zkSystemId", str))) is None:
            message = "The wallet proved with a circuit that this site does not know. Update the wallet."
            raise Refusal("unknown_circuit", message, 403)
        signer = trust.signer(cose.read_chain(shown.values.get("msoX5chain")), document.doctype, now)
        key = cose.public_key(signer.certificate)
        if not isinstance(key, ec.EllipticCurvePublicKey) or key.curve.name != "secp256r1":
            raise cbor.malformed("a proof's signer is not on P-256")
        _require_recent(moment := shown.time("timestamp"), now)
        element = _one_element(shown.map("issuerSigned"), document.doctype)
        require_age(document.doctype, [element], years)

        from pylongfellow import mdoc

        point = key.public_numbers()
        try:
            verifier.verify(
                mdoc.PublicKey(point.x, point.y),
                transcript,
                [mdoc.RequestedAttribute(element.namespace, element.name, _TRUE)],
                moment,
                document.proof,
                document.doctype,
                device_namespaces=cbor.encode({}),
            )
        except mdoc.VerifierError:
            cause = "The wallet's proof does not hold: it is damaged, or was made for another site or request."
            raise Refusal("bad_proof", f"{cause} Reload the page, and try again.", 403) from None


@dataclass(frozen=True, repr=False)
class ZkDocument:
    doctype: str
    shown: Fields
    proof: bytes

    @classmethod
    def read(cls, value: object) -> "ZkDocument":
        document = Fields(value, "a zkDocument")
        shown = Fields(document.get("documentData", Embedded).decode(), "documentData")
        return cls(shown.get("docType", str), shown, document.get("proof", bytes))


def _require_recent(moment: datetime, now: datetime) -> None:
    # Google's wallet names the day's last second, which tells less than its clock would.
    tonight = datetime.combine((now + CLOCK_SKEW).astimezone(UTC).date(), time.max, UTC)
    if not now - MAX_PROOF_AGE <= moment <= tonight:
        message = "The wallet's proof is not dated now. Check the phone's clock, and try again."
        raise Refusal("stale_proof", message, 403)


def _one_element(namespaces: Fields, doctype: str) -> Element:
    namespace = NAMESPACES[doctype]
    if list(namespaces.values) != [namespace]:
        message = "The wallet's proof is about something other than this document's ages. Use another wallet."
        raise Refusal("wrong_namespace", message, 403)
    if len(items := namespaces.items(namespace)) != 1:
        raise cbor.malformed("a proof is not of exactly one element")
    item = Fields(items[0], "an element")
    return Element(namespace, item.get("elementIdentifier", str), item.values.get("elementValue"))

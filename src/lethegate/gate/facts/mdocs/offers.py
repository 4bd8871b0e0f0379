"""What a page hands to a phone's own wallet. It follows from the request, so any node can check the answer."""

import hmac
from dataclasses import dataclass

from lethegate.base import labels
from lethegate.base.encoding import dump_json
from lethegate.base.origins import OWN_PATHS
from lethegate.config.issuers import WalletFiles
from lethegate.config.model import Proofs
from lethegate.gate.facts.requests import ProofRequest
from lethegate.identity.pseudonyms import derive_key
from lethegate.mdoc.doctypes import NAMESPACES
from lethegate.mdoc.requests import AgeRequest, Exchange
from lethegate.proofs.facts import read_fact

# Where the page sends what the browser got, and where a wallet posts.
BROWSER_PATH, DIRECT_POST_PATH = f"{OWN_PATHS}mdoc", f"{OWN_PATHS}mdoc-post"


@dataclass(frozen=True)
class Offer:
    request: AgeRequest
    # Of the proof's link.
    key: str

    @property
    def action(self) -> str:
        return f"{BROWSER_PATH}?r={self.key}"

    @property
    def for_browser(self) -> str:
        return dump_json(self.request.for_browser()).decode()

    @property
    def link(self) -> str | None:
        return None if self.request.requires_zero_knowledge else self.request.link(self.key)


class Offers:
    def __init__(self, gate_url: str, settings: Proofs, files: WalletFiles, secret: bytes) -> None:
        self._gate_url = gate_url
        self._settings = settings
        self._files = files
        self._secret = secret
        self._doctypes = tuple(each for each in NAMESPACES if any(each in root.doctypes for root in files.roots))

    def offer(self, asked: ProofRequest, key: str) -> Offer | None:
        return Offer(request, key) if (request := self.request(asked)) else None

    def request(self, asked: ProofRequest) -> AgeRequest | None:
        settings, files = self._settings, self._files
        if asked.mark is None:  # A bearer token asked, and no browser could bring the receipt to it.
            return None
        if (years := settings.age_for_issuers([read_fact(name, settings.sets) for name in asked.facts])) is None:
            return None
        exchange = exchange_for(self._gate_url, self._secret, asked.challenge)
        return AgeRequest(
            exchange,
            years,
            self._doctypes,
            tuple(files.circuits),
            settings.require_zero_knowledge,
            files.reader,
            settings.client_metadata,
        )


def exchange_for(gate_url: str, secret: bytes, challenge: bytes) -> Exchange:
    drawn = hmac.digest(derive_key(secret, labels.MDOC_EXCHANGE), challenge, "sha512")
    # 255 bits, so below the order of P-256; and never zero.
    return Exchange(gate_url, gate_url + DIRECT_POST_PATH, drawn[:16], (int.from_bytes(drawn[32:]) >> 1) + 1)

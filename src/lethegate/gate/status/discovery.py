"""What wallets and apps need to find and check the gate."""

from dataclasses import dataclass

from starlette.responses import Response

from lethegate.base.origins import Origin
from lethegate.ca.authority import certificate_pem
from lethegate.gate.sessions.keys import LiveKeys
from lethegate.gate.web.pages import cross_origin_data, data
from lethegate.gate.web.requests import WebRequest


@dataclass(frozen=True)
class Discovery:
    keys: LiveKeys
    door: Origin
    enrolment: str

    async def for_wallets(self, request: WebRequest) -> Response:
        keyring = self.keys.keyring
        return data(
            {
                "portal": keyring.portal,
                "door": f"https://{self.door.host_and_port}",
                "ca": certificate_pem(keyring.authority.certificate),
                "gate": request.sites.gate.url,
                "enrolment": self.enrolment,
            }
        )

    async def key_set(self, _request: WebRequest) -> Response:
        return cross_origin_data(self.keys.signer.key_set())

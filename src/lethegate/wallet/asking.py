"""What the wallet asks about an app. It asks the gate that it pinned, never the app's host, which may be anyone's."""

from dataclasses import dataclass, field
from typing import Any
from urllib.parse import urlencode

from lethegate.base.origins import OWN_PATHS, Origin, parse_origin, split_url
from lethegate.errors import Refusal
from lethegate.wallet import network
from lethegate.wallet.agent import Agent


@dataclass(frozen=True)
class AppSession:
    """The wallet's own session at one app."""

    gate: Origin
    app: Origin
    token: str = field(repr=False)
    proxy: str | None

    @classmethod
    def begin(cls, agent: Agent, app: Origin) -> "AppSession":
        token = agent.sign_in(app).token
        return cls(parse_origin(agent.membership(app).gate), app, token, agent.wallet.proxy)

    def whoami(self) -> dict[str, Any]:
        return self._request("GET", f"whoami?{urlencode({'app': self.app})}")

    def proof_link(self, target: str) -> str:
        """The link to the question whose answer would open this address of the app."""
        link = str(self._request("GET", f"prove?{urlencode({'app': f'{self.app}{target}'})}").get("link"))
        # A gate is trusted with its own questions only. Another's could be for a stranger's session.
        if split_url(link)[0] not in self.gate.aliases:
            raise Refusal("another_origin", f"{self.gate} answered with another gate's request. Nothing was read.")
        return link

    def token_for(self, receipt: str) -> str:
        """A token for the app that also holds what was proved."""
        return str(self._request("POST", "proved", urlencode({"receipt": receipt}).encode()).get("token"))

    def _request(self, method: str, route: str, body: bytes = b"") -> dict[str, Any]:
        try:
            with network.web(self.gate, self.proxy) as http:
                return http.request(method, OWN_PATHS + route, [("Authorization", f"Bearer {self.token}")], body).json()
        except Refusal as refusal:
            if refusal.code not in ("wrong_audience", "not_found"):
                raise
            advice = "Ask its operator to upgrade it; until then, use a browser."
            raise Refusal("older_gate", f"{self.gate} cannot answer for {self.app} itself. {advice}") from None

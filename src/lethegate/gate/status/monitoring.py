"""The routes for balancers and for Prometheus."""

from dataclasses import dataclass

from starlette.responses import Response

from lethegate.errors import Refusal
from lethegate.folder.acme import AcmeFolder
from lethegate.gate.access.rulebook import Rulebook
from lethegate.gate.sessions.keys import LiveKeys
from lethegate.gate.sessions.storage import Storage
from lethegate.gate.web.metrics import Metrics
from lethegate.gate.web.pages import data
from lethegate.gate.web.requests import WebRequest


@dataclass(frozen=True)
class Monitoring:
    storage: Storage
    rulebook: Rulebook
    keys: LiveKeys
    totals: Metrics
    app_names: list[str]
    # Of the certificate that this worker was last given, if the gate does its own TLS.
    tls_expiry: float | None
    acme: AcmeFolder | None

    async def health(self, _request: WebRequest) -> Response:
        if not self.storage.is_fresh:
            raise Refusal("database", "The gate cannot reach its database.", 503)
        self.rulebook.current()
        return data({"status": "ok", "policy": "current" if self.rulebook.is_current else "last_good"})

    async def metrics(self, request: WebRequest) -> Response:
        expiry = self.keys.keyring.authority.certificate.not_valid_after_utc
        gauges: dict[str, tuple[str, float]] = {
            "ready": ("Whether this node's view of bans is fresh.", self.storage.is_fresh),
            "policy_current": ("Whether the policy in force is the one in the file.", self.rulebook.is_current),
            "ca_expiry_timestamp_seconds": ("When the gate's CA expires.", expiry.timestamp()),
        }
        if self.tls_expiry:
            gauges["tls_expiry_timestamp_seconds"] = "When the gate's TLS certificate expires.", self.tls_expiry
        if self.acme:
            gauges["acme_failing"] = "Whether the last order of a certificate failed.", self.acme.failure() is not None
        text = self.totals.render(request.authorization, self.app_names, gauges)
        return Response(text, 200, {"cache-control": "no-store"}, "text/plain; version=0.0.4")

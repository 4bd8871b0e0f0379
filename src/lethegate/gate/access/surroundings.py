"""The policy's `context` for a request to the gate's own routes."""

from collections.abc import Hashable
from dataclasses import dataclass

from lethegate.gate.access.environment import Environment
from lethegate.gate.access.rulebook import Rulebook
from lethegate.gate.web.requests import WebRequest
from lethegate.identity.sessions import Session


@dataclass(frozen=True)
class Surroundings:
    environment: Environment
    rulebook: Rulebook

    def of(self, request: WebRequest, session: Session | None) -> dict[str, Hashable]:
        wanted, scheme = self.rulebook.current().context_read, request.sites.gate.origin.scheme
        return self.environment.describe(wanted, session, request.headers, request.peer, scheme)

"""Apps that are registered with the gate, and authenticate to it."""

import hmac

from lethegate.errors import Refusal
from lethegate.gate.web import authorization
from lethegate.store import clients


class Clients:
    def __init__(self) -> None:
        # Replaced whole when the database changes.
        self.by_name: dict[str, clients.Client] = {}

    def authenticate(self, header: bytes) -> clients.Client:
        """By its secret: as a bearer token, or with its name in Basic."""
        basic = authorization.basic(header)
        shown = clients.digest(basic.secret if basic else authorization.bearer(header) or b"")
        for client in self.by_name.values():
            if hmac.compare_digest(client.secret_digest, shown) and (not basic or basic.name == client.name.encode()):
                return client
        raise Refusal("invalid_client", "Send the secret from `lethegate client add` as a bearer token.", 401)

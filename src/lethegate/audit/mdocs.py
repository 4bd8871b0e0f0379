"""Showing a gate a throwaway mdoc. It trusts no such issuer, but must open the answer to find that out."""

import contextlib
import secrets
import ssl
import time
from datetime import UTC, datetime
from urllib.parse import urlencode

from lethegate.audit import needles
from lethegate.base.origins import Origin
from lethegate.config.model import Config
from lethegate.errors import Refusal
from lethegate.gate.facts.mdocs.offers import BROWSER_PATH, exchange_for
from lethegate.gate.facts.requests import REQUEST_SECONDS, ProofRequest, request_seal
from lethegate.gate.web.requests import mark_of
from lethegate.gate.web.sites import Sites
from lethegate.mdoc.pretend import PretendIssuer
from lethegate.mdoc.requests import Way
from lethegate.wallet import network

_OPENED = ("untrusted_signer", "zero_knowledge_required")


def present(config: Config, token_secret: bytes) -> dict[bytes, str]:
    """In both encrypted ways. Return what to search for."""
    now, cookie, gate = datetime.now(UTC), secrets.token_urlsafe(32), Sites(config).gate
    document = PretendIssuer.create(now).issue({"age_over_18": True}, now)
    mark = mark_of(cookie.encode())
    asked = ProofRequest(
        "guest", "", ("age_over_18",), False, secrets.token_bytes(32), str(now.date()), mark, None, "/"
    )
    key = request_seal(token_secret).close(asked, int(time.time()) + REQUEST_SECONDS)
    for way in (Way.ISO, Way.OPENID):
        target = f"{BROWSER_PATH}?{urlencode({'r': key, 'protocol': way.value})}"
        answer = document.answer(exchange_for(gate.url, token_secret, asked.challenge), way)
        try:
            _post(config, target, f"{gate.browser_cookie.decode()}={cookie}", answer)
        except Refusal as refusal:
            if refusal.code not in _OPENED:
                raise Refusal("audit_failed", f"The gate did not open the test's mdoc. {refusal.message}") from None
        else:
            raise Refusal("audit_failed", "The gate took an mdoc of an issuer that nobody trusts.")
    return needles.of_mdoc(document)


def _post(config: Config, target: str, cookie: str, body: bytes) -> None:
    """At the listener itself, whose certificate is for the public name: that may lead to another node."""
    try:
        with contextlib.ExitStack() as stack:
            peer = stack.enter_context(
                network.connect(Origin("http", config.listen.local_ip, config.listen.port), None)
            )
            if config.tls:
                context = ssl.create_default_context()
                context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
                peer = stack.enter_context(context.wrap_socket(peer))
            network.Http(peer, config.origin).request("POST", target, [("Cookie", cookie)], body).json()
    except OSError:
        raise Refusal("connection_lost", "The connection to its listener broke. Run the audit again.") from None

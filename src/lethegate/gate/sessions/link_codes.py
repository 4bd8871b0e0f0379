"""The code with which a wallet joins an account. It goes to the door, so the wallet's key still never comes here."""

import secrets
import time

from starlette.responses import Response

from lethegate.gate.sessions.lifecycle import FRESH_SECONDS
from lethegate.gate.web.pages import page
from lethegate.identity.payloads import PayloadSeal
from lethegate.identity.sessions import SESSION_ID_BYTES, LinkCode


def link_code_page(seal: PayloadSeal[LinkCode], gate_url: str, account: bytes, epoch: int) -> Response:
    code = LinkCode(secrets.token_bytes(SESSION_ID_BYTES), account, epoch)
    return page("link.html", gate=gate_url, code=seal.close(code, int(time.time()) + FRESH_SECONDS))

"""A sign-in with a throwaway key, played in the parent's memory before the first fork.

OpenSSL and Python build their tables on first use. Without this, every child would build them
again. It also stops a door that cannot work from starting.
"""

import contextlib
import io
import os
import ssl
from datetime import UTC, datetime

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding, rsa

from lethegate.base import tls
from lethegate.base.encoding import dump_json, unb64
from lethegate.ca.authority import certificate_pem, private_pem
from lethegate.door.context import server_context
from lethegate.door.conversation import Conversation
from lethegate.door.exchange import Exchange
from lethegate.door.settings import Settings
from lethegate.identity.keys import EXPONENT, MIN_BITS, VisitorKey
from lethegate.identity.signin import Challenge, SignIn

# Python specialises a function's bytecode after a few calls.
_ROUNDS = 10


def rehearse(settings: Settings) -> None:
    private = rsa.generate_private_key(EXPONENT, MIN_BITS)
    key = VisitorKey.accept(private.public_key())
    client = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    authority = certificate_pem(settings.authority.certificate)
    client.load_verify_locations(cadata=authority)
    certificate = settings.authority.issue_visitor(key, datetime.now(UTC), os.urandom)
    tls.load_identity(client, certificate_pem(certificate), private_pem(private))
    shown = _handshake(client, server_context(settings, authority), settings.host)
    for _ in range(_ROUNDS):
        exchange = Exchange(settings, shown, lambda _question: {})
        challenge = Challenge(settings.portal, unb64(exchange.challenge({})["challenge"], "The challenge"))
        proof = SignIn.make(key, challenge, lambda message: private.sign(message, padding.PKCS1v15(), hashes.SHA256()))
        body = dump_json(proof.to_json())
        request = b"POST /v1/sign-in HTTP/1.1\r\nHost: door\r\nContent-Length: %d\r\n\r\n%s" % (len(body), body)
        reply = io.BytesIO()
        Conversation(exchange, io.BytesIO(request).read, reply.write).run()
        if not reply.getvalue().startswith(b"HTTP/1.1 200"):
            raise RuntimeError("the rehearsal was refused")


def _handshake(client: ssl.SSLContext, server: ssl.SSLContext, host: str) -> bytes | None:
    up, down = ssl.MemoryBIO(), ssl.MemoryBIO()
    ends = client.wrap_bio(down, up, server_hostname=host), server.wrap_bio(up, down, server_side=True)
    for end in ends * 3:
        with contextlib.suppress(ssl.SSLWantReadError):
            end.do_handshake()
    return ends[1].getpeercert(binary_form=True)

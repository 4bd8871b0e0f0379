"""The door's TLS settings."""

import os
import ssl
from datetime import UTC, datetime

from cryptography.hazmat.primitives.asymmetric import ec

from lethegate.base import tls
from lethegate.ca.authority import certificate_pem, private_pem
from lethegate.door.settings import Settings


def server_context(settings: Settings, trusted: str) -> ssl.SSLContext:
    """TLS 1.3 without resumption, under a certificate whose key is never written down."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_3
    # A session ticket would hold the visitor's certificate.
    context.num_tickets = 0
    context.options |= ssl.OP_NO_TICKET
    # Enrolment has no certificate yet. One that is shown must verify.
    context.verify_mode = ssl.CERT_OPTIONAL
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    context.load_verify_locations(cadata=trusted)
    key = ec.generate_private_key(ec.SECP256R1())
    certificate = settings.authority.issue_door(key.public_key(), settings.host, datetime.now(UTC), os.urandom)
    tls.load_identity(context, certificate_pem(certificate), private_pem(key))
    return context

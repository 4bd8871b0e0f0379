"""What an app is told about a visitor: subject, claims and their signed form."""

import time

from lethegate.base.encoding import dump_json
from lethegate.gate.sessions.cache import SignedClaims, Visitor
from lethegate.gate.sessions.signer import Signer
from lethegate.gate.web.headers import Pairs
from lethegate.gate.web.sites import Site
from lethegate.identity.pseudonyms import readable_name
from lethegate.policy.model import Values

ASSERTION_TYPE = "lethegate+jwt"
# All assertions of one minute carry the same times, so two apps cannot match visitors by them.
STEP_SECONDS = 60


def assertion_headers(signer: Signer, visitor: Visitor, site: Site, subject: str, disclosed: Values) -> Pairs:
    """The subject, the claims, the assertion and any name, in that order."""
    now, signed = time.time(), visitor.assertions.get(site.url)
    if signed is None or now >= signed.until or signed.claims != disclosed:
        issued = int(now) // STEP_SECONDS * STEP_SECONDS
        claims = {"method": visitor.session.method, **disclosed}
        payload = {"aud": site.url, "sub": subject, "claims": claims, "iat": issued, "exp": issued + 2 * STEP_SECONDS}
        pairs = [
            (b"lethegate-subject", subject.encode()),
            (b"lethegate-claims", dump_json(claims)),
            (b"lethegate-assertion", signer.sign("ES256", ASSERTION_TYPE, payload).encode()),
        ]
        if site.app and site.app.readable_names:
            pairs.append((b"lethegate-name", readable_name(subject).encode()))
        signed = visitor.assertions[site.url] = SignedClaims(issued + STEP_SECONDS, disclosed, pairs)
    return signed.headers

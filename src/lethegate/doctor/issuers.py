"""What a gate trusts for phones' own wallets."""

from datetime import UTC, datetime

from lethegate.config.issuers import installed_circuits, load_issuer
from lethegate.config.model import Issuer, Proofs
from lethegate.doctor.findings import FAIL, WARN, Problems
from lethegate.mdoc.cose import read_certificate
from lethegate.mdoc.doctypes import AGE_ATTESTATION
from lethegate.mdoc.trust import seems_for_tests

_NAMES_SHOWN = 3


def issuers(settings: Proofs) -> Problems:
    for each in settings.issuers:
        yield from _issuer(each, datetime.now(UTC))
    if settings.issuers and not any(installed_circuits()):
        yield (
            WARN,
            "Every wallet's answer is plain, and so traceable. For zero knowledge, install lethegate[longfellow].",
        )
    if settings.require_zero_knowledge and any(AGE_ATTESTATION in each.doctypes for each in settings.issuers):
        yield (
            WARN,
            "The EU age verification profile forbids require_zero_knowledge. It shuts out phones that cannot prove.",
        )


def _issuer(issuer: Issuer, now: datetime) -> Problems:
    found = load_issuer(issuer)
    roots = [read_certificate(each.der) for each in found.roots]
    if tests := sorted({repr(each.common_name) for each in roots if seems_for_tests(each)}):
        names = ", ".join(tests[:_NAMES_SHOWN]) + (
            f" and {len(tests) - _NAMES_SHOWN} more" * (len(tests) > _NAMES_SHOWN)
        )
        yield (
            WARN,
            f"Issuer {issuer.name!r} seems to have test roots, which give anyone any age: {names}. Remove them.",
        )
    if all(each.validity[1] < now for each in roots):
        yield FAIL, f"Every root of issuer {issuer.name!r} has expired. Fetch the current ones."
    due = [(path, each.next_update) for path, each in found.issuer_lists]
    due += [(path, each.next_update) for path, each in found.revocation_lists]
    for path, day in sorted({(path, time.date()) for path, time in due if time and time < now}):
        yield WARN, f"{path} is stale: its next update was due on {day}. Fetch it again, and reload."

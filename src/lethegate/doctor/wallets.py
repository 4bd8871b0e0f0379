"""Whether a gate still takes the proofs of release 0.1."""

from lethegate.config.model import Proofs
from lethegate.doctor.findings import WARN, Problems


def old_wallets(settings: Proofs) -> Problems:
    if settings.accept_old_wallets:
        yield (
            WARN,
            "Proofs from wallets of release 0.1 are accepted. With one, a holder whose day or month of birth is "
            "written as 00 can prove an age up to a year early. Once your visitors have updated, set "
            "accept_old_wallets = false under [proofs].",
        )

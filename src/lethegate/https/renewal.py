"""When a certificate is ordered. The supervisor sees the new file, and reloads."""

import contextlib
import time
from typing import NoReturn

from cryptography import x509

from lethegate.base.logs import locate, log
from lethegate.config.model import Acme
from lethegate.errors import Refusal
from lethegate.folder.acme import AcmeFolder, new_key
from lethegate.https.orders import order_certificate

# Let's Encrypt allows five failures an hour for a name. The wait doubles with each.
FIRST_RETRY_SECONDS = 180
LAST_RETRY_SECONDS = 6 * 3600
# A machine that was suspended, or whose clock was set, notices within this time.
LOOK_SECONDS = 60


def keep_renewing(settings: Acme, folder: AcmeFolder, answers: dict[bytes, bytes]) -> NoReturn:
    retry = FIRST_RETRY_SECONDS
    while True:
        try:
            if (wait := _seconds_until_due(settings, folder)) > 0:
                folder.clear_failure()
                time.sleep(min(wait, LOOK_SECONDS))
                continue
            chain = order_certificate(settings, folder.account_key(), key := new_key(), answers)
            folder.save(key, chain, settings.directory)
            log.info(
                "got a certificate for %s, valid until %s",
                ", ".join(settings.hosts),
                chain[0].not_valid_after_utc.date(),
            )
            if _seconds_until_due(settings, folder) > 0:
                retry = FIRST_RETRY_SECONDS
                continue
            cause = "The CA's certificate lacks a name, or is due already. Check this machine's clock."
        except Refusal as refusal:
            cause = refusal.message
        except Exception as error:  # Renewals must go on.
            cause = f"Lethegate has a bug: {locate(error)}. Please report that."
        with contextlib.suppress(Refusal):
            folder.note_failure(cause)
        log.error("got no certificate; any old one stays, and the next try is in %d min. %s", retry // 60, cause)
        time.sleep(retry)
        retry = min(2 * retry, LAST_RETRY_SECONDS)


def _seconds_until_due(settings: Acme, folder: AcmeFolder) -> float:
    """When a third of its life is left."""
    if (held := folder.certificate()) is None or not folder.is_from(settings.directory):
        return 0
    names = held.extensions.get_extension_for_class(x509.SubjectAlternativeName).value.get_values_for_type(x509.DNSName)
    if set(names) != set(settings.hosts):
        return 0
    start, end = held.not_valid_before_utc.timestamp(), held.not_valid_after_utc.timestamp()
    return end - (end - start) / 3 - time.time()

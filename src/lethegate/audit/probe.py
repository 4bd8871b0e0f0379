"""The audit itself: sign in, then search."""

import os
import time
from datetime import UTC, datetime
from pathlib import Path

from lethegate.audit import mdocs, needles
from lethegate.audit.search import Report, Search
from lethegate.base.origins import Origin
from lethegate.ca.authority import certificate_pem
from lethegate.ca.formats import read_certificates
from lethegate.errors import Refusal
from lethegate.folder.layout import Folder
from lethegate.identity.signin import packet_message
from lethegate.wallet.door import DoorClient
from lethegate.wallet.file import Membership
from lethegate.wallet.keys import SoftwareKey

# A child lingers for a second at most after its last answer.
_SETTLE_SECONDS = 1.5
_CONTROL = "control"


def audit(folder: Folder, given: tuple[SoftwareKey, str] | None, more: list[Path]) -> Report:
    config, keyring, pid = folder.config(), folder.keyring(), folder.serving_pid()
    if given is None and config.external_ca:
        raise Refusal("external_ca", "This gate trusts an external CA. Give a key from it with --pkcs12.")
    if given is None:
        key = SoftwareKey.generate()
        given = key, certificate_pem(keyring.authority.issue_visitor(key.public, datetime.now(UTC), os.urandom))
    key, chain = given
    authority = certificate_pem(keyring.authority.certificate)
    membership = Membership(str(config.origin), keyring.portal, str(config.door.origin), authority, key.record, chain)
    # At the listener itself: the public name may lead to another node, or be an onion address.
    listener = Origin("https", config.door.listen.local_ip, config.door.listen.port)
    DoorClient(membership, key, None, via=listener).sign_in(None)
    shown = mdocs.present(config, keyring.token_secret) if config.proofs.issuers else {}
    time.sleep(_SETTLE_SECONDS)

    packet = key.sign(packet_message(keyring.portal, key.public))
    wanted = needles.of_visitor(key.public, read_certificates(chain.encode(), "The key")[0], packet)
    # Something that a gate certainly holds. A search that misses it has proved nothing.
    search = Search(wanted | shown | {keyring.portal_secrets[0].salt: _CONTROL})
    held = search.process_tree(pid, patience=config.door.deadline_seconds + 1)
    report = search.report
    if not any(name == _CONTROL for name, _ in report.findings):
        raise Refusal("cannot_read_memory", "The search missed a value that must be there. The audit did not pass.")
    search.files([*files_under([folder.path, *more]), *sorted(held)])
    report.findings = {finding for finding in report.findings if finding[0] != _CONTROL}
    return report


def files_under(places: list[Path]) -> list[Path]:
    def fail(error: OSError) -> None:
        raise Refusal("unreadable_file", f"Cannot read {error.filename}: {error.strerror}. The audit did not pass.")

    found = [place for place in places if place.is_file()]
    for place in set(places) - set(found):
        found += [Path(top, name) for top, _, names in os.walk(place, onerror=fail) for name in names]
    return [path for path in found if path.is_file()]

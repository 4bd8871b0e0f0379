"""Checks of a gate's or a mediator's folder."""

import time
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509

from lethegate.base import files
from lethegate.base.origins import parse_origin
from lethegate.ca.authority import LIFETIME
from lethegate.config.certificates import load_certificates
from lethegate.config.model import Tls
from lethegate.doctor import host
from lethegate.doctor.findings import FAIL, WARN, Finding, Problems, run
from lethegate.doctor.issuers import issuers
from lethegate.doctor.wallets import old_wallets
from lethegate.eid.trust import count_idle_lists
from lethegate.folder import layout
from lethegate.folder.acme import AcmeFolder
from lethegate.folder.hosts import host_warnings
from lethegate.gate.preflight import check_files
from lethegate.mediator import home

# States publish a CRL at least every 90 days (Doc 9303, part 12), and master lists about as often.
TRUST_DAYS = 100
MAX_SKEW_SECONDS = 5

_NOTICE = timedelta(days=14)
_SECRETS = (layout.KEYRING, layout.DATABASE, layout.MOVED_DATABASE, layout.DATABASE_URL, layout.METRICS_TOKEN)


def examine(path: Path) -> list[Finding]:
    machine = {"swap": host.swap, "core dumps": host.core_dumps, "freed memory": host.freed_memory, "clock": host.clock}
    own = _mediator(path) if (path / home.CONFIG).exists() else _gate(layout.Folder(path))
    return own + run(machine)


def _gate(folder: layout.Folder) -> list[Finding]:
    config = folder.config()

    def settings() -> Problems:
        check_files(folder, config)
        if any(origin.is_exposed for origin in config.origins):
            yield WARN, "Plain http shows sessions to the network. Use https."

    def database() -> Problems:
        with folder.database() as opened:
            if abs(skew := opened.clock() - time.time()) > MAX_SKEW_SECONDS:
                yield FAIL, f"This clock and the database's differ by {abs(skew):.0f} s. Turn NTP on for both."
        if (folder.path / layout.MOVED_DATABASE).exists():
            yield WARN, f"{layout.MOVED_DATABASE} is no longer used. Shred it."

    def hosts() -> Problems:
        with folder.database() as opened:
            yield from ((WARN, warning) for warning in host_warnings(config, opened))

    def certificates() -> Problems:
        yield from _expiry(
            "The CA", [folder.keyring().authority.certificate], 4 * LIFETIME, "Run `lethegate ca renew`."
        )
        yield from _renewal(AcmeFolder(folder.path)) if config.acme else _served(config.tls)
        yield from _served(config.proofs.reader)
        for file in filter(None, [config.external_ca, *(app.upstream_ca for app in config.apps)]):
            yield from _expiry_of(file)

    def demo_roots() -> Problems:
        local = any(each.url and parse_origin(each.url).is_loopback for each in config.proofs.mediators)
        if local:
            level = WARN if config.origin.is_loopback else FAIL
            yield (
                level,
                "A mediator on localhost, like the demo's, is trusted. Name a real one in [[proofs.mediators]].",
            )

    secrets = [*map(folder.secret, _SECRETS), *(each.key for each in (config.tls, config.proofs.reader) if each)]
    checks = {"settings": settings, "database": database, "certificates": certificates, "demo roots": demo_roots}
    checks |= {"hosts": hosts, "old wallets": lambda: old_wallets(config.proofs)}
    checks |= {"issuers": lambda: issuers(config.proofs)} if config.proofs.issuers else {}
    return run({"file modes": lambda: _modes(folder.path, secrets), **checks})


def _mediator(path: Path) -> list[Finding]:
    settings = home.read_settings(path)

    def trust_lists() -> Problems:
        now = datetime.now(UTC)
        ages = [now.timestamp() - file.stat().st_mtime for file in (path / "trust").iterdir()]
        if min(ages, default=0) > TRUST_DAYS * 86400:
            yield FAIL, f"No file in trust/ is newer than {TRUST_DAYS} days. Fetch the current lists."
        lists = settings.trust.revocation_lists
        current = {each.country for each in lists if not each.next_update or each.next_update > now}
        if stale := sorted({each.country for each in lists} - current):
            yield FAIL, f"The CRLs of {', '.join(stale)} are past their next update. Fetch new ones."
        if not lists:
            yield WARN, "There is no CRL, so a revoked signer would pass. Add the states' CRLs to trust/."

    def idle_lists() -> Problems:
        if idle := count_idle_lists(settings.trust):
            yield (
                WARN,
                f"No trusted CA signed {idle} of the CRLs, so they revoke nothing. Fetch them or their CAs again.",
            )

    def demo_roots() -> Problems:
        if settings.trust.accepts_test_roots:
            yield FAIL, "Anyone can make a passport under a test root. Remove accept_test_roots."

    secrets = [files.locate(path / home.KEYS), *([settings.tls.key] if settings.tls else [])]
    return run(
        {
            "file modes": lambda: _modes(path, secrets),
            "certificates": lambda: _served(settings.tls),
            "trust lists": trust_lists,
            "CRLs' signers": idle_lists,
            "demo roots": demo_roots,
        }
    )


def _modes(folder: Path, secrets: list[Path]) -> Problems:
    for path in secrets:
        if path.exists() and (mode := path.stat().st_mode) & 0o077:
            yield FAIL if mode & 0o027 else WARN, f"Other users can open {path}. Run `chmod 600` on it."
    for path in (folder, *sorted(folder.iterdir())):
        if path not in secrets and path.exists() and path.stat().st_mode & 0o022:
            yield FAIL, f"Other users can change {path}. Run `chmod go-w` on it."


def _renewal(folder: AcmeFolder) -> Problems:
    held, cause = folder.certificate(), folder.failure()
    if held is None:
        yield FAIL if cause else WARN, f"There is no certificate yet. {cause or 'The gate gets one when it runs.'}"
    elif cause:
        yield FAIL, f"The certificate could not be renewed, and ends on {held.not_valid_after_utc.date()}. {cause}"
    else:
        notice = (held.not_valid_after_utc - held.not_valid_before_utc) / 4
        yield from _expiry("The certificate", [held], notice, "It is renewed only while the gate runs.")


def _served(tls: Tls | None) -> Iterable[tuple[str, str]]:
    return _expiry_of(tls.certificate) if tls else ()


def _expiry_of(file: Path) -> Problems:
    return _expiry(str(file), load_certificates(file), _NOTICE, "Renew it, and reload a gate or restart a mediator.")


def _expiry(name: str, certificates: list[x509.Certificate], notice: timedelta, advice: str) -> Problems:
    now = datetime.now(UTC)
    if now < max(each.not_valid_before_utc for each in certificates):
        yield FAIL, f"{name} is not valid yet. Check this machine's clock."
    if (end := min(each.not_valid_after_utc for each in certificates)) - now < notice:
        yield FAIL if end < now else WARN, f"{name} {'expired' if end < now else 'expires'} on {end.date()}. {advice}"

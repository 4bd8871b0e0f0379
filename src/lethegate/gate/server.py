"""Starting the web process."""

import ssl
from pathlib import Path

from starlette.types import ASGIApp

from lethegate.base import logs, processes
from lethegate.ca.authority import chain_pem
from lethegate.config.certificates import load_certificates
from lethegate.config.model import Config
from lethegate.folder.layout import Folder
from lethegate.gate.access.environment import open_geoip
from lethegate.gate.web.metrics import Metrics, read_token
from lethegate.passkeys.attestation import Model
from lethegate.passkeys.ceremonies import RelyingParty
from lethegate.serving.asgi import serve_asgi, tls_identity


def check_start(folder: Folder, config: Config) -> None:
    """Find, before any process is started, whatever would stop the web process."""
    # granian would silently share a port with another granian.
    processes.listen(config.listen, "gate").close()
    check_files(folder, config)


def check_files(folder: Folder, config: Config) -> None:
    read_token(folder)
    folder.keyring()
    folder.policy(config)
    relying_party(config)
    if config.policy.geoip:
        open_geoip(config.policy.geoip).close()
    if config.policy.decision_log:
        config.policy.decision_log.touch(0o600)
    if config.tls:
        tls_identity(config.tls)
    for app in config.apps:
        upstream_context(app.upstream_ca)


def relying_party(config: Config) -> RelyingParty | None:
    if not config.passkeys.enabled:
        return None
    models = [Model(each.name, tuple(load_certificates(each.roots)), each.aaguids) for each in config.passkeys.models]
    return RelyingParty(config.origin.host, str(config.origin), config.passkeys.require_verification, models)


def upstream_context(authority: Path | None) -> ssl.SSLContext | None:
    if authority is None:
        return None
    certificates = load_certificates(authority)
    return ssl.create_default_context(cadata=chain_pem(certificates))


def run(folder: Folder) -> None:
    logs.install()
    config, metrics = folder.config(), Metrics(folder)

    def load() -> ASGIApp:
        from lethegate.gate.application import Gate  # Only workers pay for this import.

        return Gate(folder, config, metrics)

    serve_asgi(load, config.listen, config.workers, config.tls)

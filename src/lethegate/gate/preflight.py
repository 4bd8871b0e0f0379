"""Finding, before any process is started, whatever would stop the web process."""

from lethegate.config.certificates import load_certificates, upstream_context
from lethegate.config.issuers import WalletFiles
from lethegate.config.model import Config
from lethegate.folder.layout import Folder
from lethegate.gate.access.environment import open_geoip
from lethegate.gate.signin.relying_party import relying_party
from lethegate.gate.web.metrics import read_token
from lethegate.serving.asgi import tls_identity


def check_files(folder: Folder, config: Config) -> None:
    read_token(folder)
    folder.keyring()
    folder.policy(config)
    relying_party(config.origin, config.passkeys)
    WalletFiles.load(config.proofs)
    if config.policy.geoip:
        open_geoip(config.policy.geoip).close()
    if config.policy.decision_log:
        config.policy.decision_log.touch(0o600)
    if config.acme and config.acme.directory_ca:
        load_certificates(config.acme.directory_ca)
    if config.tls and (config.tls.key.exists() or not config.acme):
        tls_identity(config.tls)
    for app in config.apps:
        if app.upstream_ca:
            upstream_context(app.upstream_ca)

"""A gate's folder as a knowledge base. It opens no keyring, and reads no account."""

import re
import shutil
import tempfile
from pathlib import Path

from lethegate.base import files
from lethegate.config.clients import ClientSettings
from lethegate.config.model import Config
from lethegate.errors import Refusal
from lethegate.folder.layout import POLICY, Folder
from lethegate.ostis.deployment import Application, build
from lethegate.ostis.graph import Base
from lethegate.policy.engine import Policy
from lethegate.store import clients

_SUBJECT = re.compile(r"(?<![a-z2-7])[a-z2-7]{52}(?![a-z2-7])")
_EXPORTED = {"scs", "gwf", "svg", "repo.path", "report.html"}


def knowledge_base(folder: Folder) -> Base:
    config = folder.config()
    folder.policy(config)
    # A policy may name a visitor, and an export is made to be shown.
    aliases: dict[str, str] = {}
    text = _SUBJECT.sub(
        lambda found: aliases.setdefault(found[0], f"visitor-{len(aliases) + 1}"), files.read_text(folder.path / POLICY)
    )
    with folder.database(with_keyring=False) as database, database.reading() as connection:
        registered = {name: ClientSettings(**client.settings) for name, client in clients.load(connection).items()}
    base = build(Policy(text, config.policy.vocabulary), _applications(config, registered))
    base.notes += [f"A subject in the policy is shown as {alias}." for alias in aliases.values()]
    return base


def _applications(config: Config, registered: dict[str, ClientSettings]) -> list[Application]:
    ways = ["a certificate, whose key the gate forgets", *["a passkey, with no name"] * config.passkeys.enabled]
    proofs = config.proofs
    ways += ["as a guest, a proof from a passport"] * (proofs.guests and bool(proofs.mediators))
    ways += ["as a guest, an age from a phone's own wallet"] * (proofs.guests and bool(proofs.issuers))
    shared = {
        "way_in": ways,
        "mediator": [each.url or "on the device" for each in proofs.mediators],
        "credential_issuer": [str(each.url) for each in proofs.mediators if each.credential_keys],
        "issuer": [each.name + " (zero knowledge only)" * proofs.require_zero_knowledge for each in proofs.issuers],
    }
    found: dict[str, dict[str, list[str]]] = {}
    for app in config.apps:
        found[app.name] = {
            "address": [str(app.origin)],
            "reached_by": ["the gate's proxy" if app.upstream else "a front proxy"],
            "public_path": list(app.public),
            "route": [
                f"{' '.join(sorted(each.methods)) or 'Any'} {each.path}: "
                f"{each.action or 'by method'} on {each.resource_type}"
                for each in app.routes
            ],
            "claim": list(app.claims),
            "also_learns": [] if app.upstream else ["Its front proxy sees the network address."],
        }
    for name, settings in registered.items():
        facts = found.setdefault(name, {key: [] for key in ("address", "reached_by", "claim", "also_learns")})
        facts["address"] += settings.redirect_uris
        facts["claim"] = sorted({*facts["claim"], *settings.claims})
        facts["reached_by"].append("OpenID Connect" if settings.redirect_uris else "asking for decisions")
        facts["also_learns"] += ["It sees the network address itself."] * bool(settings.redirect_uris)
    return [Application(name, {**facts, **shared}) for name, facts in found.items()]


def write_export(contents: dict[str, str], out: Path) -> None:
    """Replace an earlier export whole, so that no file of a deleted rule stays behind."""
    out = out.resolve()
    if out.exists() and (found := {path.name for path in out.iterdir()}) and found != _EXPORTED:
        raise Refusal("file_exists", f"{out} holds other files than an earlier export. Choose an empty folder.")
    out.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=out.parent, prefix=".export.") as scratch:
        for name, text in contents.items():
            (path := Path(scratch, "new", name)).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(text.encode())
        out.mkdir(exist_ok=True)
        for name in sorted(_EXPORTED):
            if (out / name).exists():
                shutil.move(out / name, Path(scratch, name))
            Path(scratch, "new", name).rename(out / name)

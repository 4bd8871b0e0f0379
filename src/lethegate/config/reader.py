"""From `lethegate.toml` to a checked `Config`."""

import re
import uuid
from pathlib import Path

from lethegate.base import files
from lethegate.base.origins import Address, Origin, parse_origin, parse_upstream
from lethegate.config.https import ACME_IDENTITY, read_acme
from lethegate.config.model import App, AuthenticatorModel, Config, Door, Passkeys, Tls
from lethegate.config.policy import check_claim, parse_network, read_routes, read_settings
from lethegate.config.proofs import read_proofs
from lethegate.config.tables import Table
from lethegate.errors import Refusal
from lethegate.policy.model import Vocabulary
from lethegate.proofs.facts import Sets

VERSION = 1
ENROLMENT_MODES = ("invite", "open", "proof", "offline", "external")

_APP_NAME = re.compile(r"[a-z0-9][a-z0-9_-]{0,62}")


def read_config(path: Path, text: str | None = None) -> Config:
    top = Table.read(path, text)
    if top.get("version", int, VERSION) != VERSION:
        raise top.refuse("version", f"this Lethegate reads version {VERSION}. Upgrade it.")
    top.only(
        "version", "url", "listen", "workers", "session_minutes", "token_minutes", "accept_plain_http",
        "trusted_proxies", "tls", "door", "enrolment", "apps", "policy", "attributes", "resources",
        "passkeys", "proofs", "console", "acme", "http_listen", "hsts_days",
    )  # fmt: skip
    plain = top.get("accept_plain_http", bool, False)
    kept = Tls(*[path.parent / ACME_IDENTITY] * 2) if "acme" in top.values else None
    origin, listen, tls = read_listener(top, "127.0.0.1:8400", plain, kept)
    door = _door(top.table("door"), origin)
    if door.listen.port == listen.port and door.listen.ip == listen.ip:
        raise top.table("door").refuse("listen", "the door needs a port of its own.")
    enrolment = top.table("enrolment").only("mode", "external_ca", "facts")
    mode, external_ca = enrolment.choice("mode", ENROLMENT_MODES, "invite"), enrolment.path("external_ca")
    if (mode == "external") != (external_ca is not None):
        raise enrolment.refuse("external_ca", 'set this together with mode = "external", or neither.')
    policy, proofs = read_settings(top), read_proofs(top, enrolment, mode)
    apps = _apps(top.table("apps"), origin, plain, policy.vocabulary, proofs.sets)
    acme = read_acme(top, origin, apps)
    http_listen = (
        top.parsed("http_listen", Address.parse, str(Address(listen.ip, 80)))
        if acme
        else top.optional("http_listen", Address.parse)
    )
    if http_listen and (origin.scheme != "https" or http_listen in (listen, door.listen)):
        raise top.refuse("http_listen", "this redirects to an https url, from a port of its own.")
    return Config(
        origin=origin,
        listen=listen,
        workers=top.number("workers", 1, 1, 64),
        session_seconds=60 * top.number("session_minutes", 12 * 60, 1, 30 * 24 * 60),
        token_seconds=60 * top.number("token_minutes", 60, 1, 24 * 60),
        tls=tls,
        door=door,
        enrolment=mode,
        external_ca=external_ca,
        apps=apps,
        passkeys=_passkeys(top.table("passkeys"), origin),
        proofs=proofs,
        policy=policy,
        trusted_proxies=top.each("trusted_proxies", parse_network),
        has_console=_has_console(top.table("console"), origin, apps),
        acme=acme,
        http_listen=http_listen,
        hsts_seconds=86400 * top.number("hsts_days", 365 if acme else 0, 0, 3650),
    )


def _has_console(table: Table, gate: Origin, apps: tuple[App, ...]) -> bool:
    enabled = table.only("enabled").get("enabled", bool, False)
    for app in apps:
        # On another port too: cookies ignore ports.
        if enabled and app.origin.host in (alias.host for alias in gate.aliases):
            advice = f"Give it a host of its own, with apps.{app.name}.url."
            raise table.refuse(
                "enabled", f"the app {app.name!r} shares the gate's host, so it could use the console. {advice}"
            )
    return enabled


def read_listener(
    top: Table, behind_proxy: str, accept_plain_http: bool = False, kept: Tls | None = None
) -> tuple[Origin, Address, Tls | None]:
    """Without a certificate of its own, an https service stands behind a front proxy on this machine."""
    origin = _public_origin(top, accept_plain_http)
    tls = kept or _tls(top, origin)
    default = behind_proxy if origin.scheme == "https" and tls is None else _default_listen(origin)
    return origin, top.parsed("listen", Address.parse, default), tls


def check_app_name(name: str) -> str:
    if not _APP_NAME.fullmatch(name):
        raise Refusal("bad_name", "name an app with up to 63 lower-case letters, digits, - and _.")
    return name


def _public_origin(table: Table, accept_plain_http: bool, default: Origin | None = None) -> Origin:
    origin = table.parsed("url", parse_origin, str(default) if default else None)
    if origin.is_exposed and not accept_plain_http:
        advice = "Use https, or set accept_plain_http = true."
        raise table.refuse("url", f"plain http would show sessions to the network. {advice}")
    return origin


def _default_listen(origin: Origin) -> str:
    if origin.is_loopback and not origin.host.endswith("localhost"):
        return origin.host_and_port
    return f"{'127.0.0.1' if origin.is_loopback or origin.is_onion else '0.0.0.0'}:{origin.port}"  # noqa: S104


def _tls(top: Table, origin: Origin) -> Tls | None:
    if "tls" not in top.values:
        return None
    table = top.table("tls").only("certificate", "key")
    certificate, key = table.path("certificate"), table.path("key")
    if certificate is None or key is None:
        raise top.refuse("tls", "give both certificate and key.")
    if origin.scheme != "https":
        raise top.refuse("url", "with a [tls] table this must begin with https.")
    return Tls(files.locate(certificate), files.locate(key))


def _door(table: Table, gate: Origin) -> Door:
    table.only("url", "listen", "max_children", "deadline_seconds")
    origin = table.parsed("url", parse_origin, str(Origin("https", gate.host, gate.port + 1)))
    if origin.scheme != "https":
        raise table.refuse("url", "the door speaks only TLS. Begin this with https.")
    return Door(
        origin,
        table.parsed("listen", Address.parse, _default_listen(origin)),
        table.number("max_children", 256, 1, 4096),
        table.number("deadline_seconds", 30, 1, 300),
    )


def _passkeys(table: Table, gate: Origin) -> Passkeys:
    table.only("enabled", "accept_unverified_users", "models")
    # Browsers offer WebAuthn only under a domain name, in a secure context.
    possible = not gate.is_exposed and ":" not in gate.host and not gate.host[-1].isdigit()
    enabled = table.get("enabled", bool, possible)
    if enabled and not possible:
        raise table.refuse("enabled", "passkeys need the gate's url to have a host name, and https or localhost.")
    models = []
    for name in table.table("models").values:
        model = table.table("models").table(name).only("roots", "aaguids")
        if (roots := model.path("roots")) is None:
            raise model.refuse("roots", "name a file with the maker's attestation roots.")
        models.append(AuthenticatorModel(name, roots, frozenset(model.each("aaguids", _aaguid))))
    return Passkeys(enabled, not table.get("accept_unverified_users", bool, False), tuple(models))


def _aaguid(text: str) -> bytes:
    try:
        return uuid.UUID(text.strip()).bytes
    except ValueError:
        raise Refusal("bad_config", "an AAGUID has 32 hexadecimal digits, with or without dashes.") from None


def _apps(tables: Table, gate: Origin, accept_plain_http: bool, vocabulary: Vocabulary, sets: Sets) -> tuple[App, ...]:
    apps: dict[str, App] = {}
    for name in tables.values:
        table = tables.table(tables.check(name, check_app_name, name))
        app = _app(name, table, _public_origin(table, accept_plain_http, gate), vocabulary, sets)
        hosts = {alias.authority for alias in app.origin.aliases}
        for other in filter(None, map(apps.get, hosts)):
            raise table.refuse("url", f"app {other.name!r} has this host already. Give each app its own.")
        if gate.authority in hosts and app.origin != gate:
            raise table.refuse("url", f"on the gate's own host, write it as the gate does: {gate}.")
        apps[app.origin.authority] = app
    return tuple(apps.values())


def _app(name: str, table: Table, origin: Origin, vocabulary: Vocabulary, sets: Sets) -> App:
    table.only(
        "url", "upstream", "upstream_ca", "idle_seconds", "public", "trusted_origins",
        "accept_ambiguous_paths", "case_insensitive_paths", "routes", "claims", "webdav", "readable_names",
        "omit_empty_headers",
    )  # fmt: skip
    fold = table.get("case_insensitive_paths", bool, False)
    public = table.values.get("public")
    patterns = ("/*",) * public if isinstance(public, bool) else table.each("public", _public_path)
    return App(
        name=name,
        origin=origin,
        upstream=table.optional("upstream", parse_upstream),
        upstream_ca=table.path("upstream_ca"),
        idle_seconds=table.number("idle_seconds", 300, 1, 86400),
        public=tuple(pattern.lower() if fold else pattern for pattern in patterns),
        trusted_origins=frozenset(map(str, table.each("trusted_origins", parse_origin))),
        accept_ambiguous_paths=table.get("accept_ambiguous_paths", bool, False),
        case_insensitive_paths=fold,
        routes=read_routes(table, vocabulary, fold),
        claims=table.each("claims", lambda claim: check_claim(claim, vocabulary, sets)),
        webdav=table.get("webdav", bool, False),
        readable_names=table.get("readable_names", bool, False),
        omit_empty_headers=table.get("omit_empty_headers", bool, False),
    )


def _public_path(pattern: str) -> str:
    if not pattern.startswith("/") or "*" in pattern[:-1]:
        raise Refusal("bad_config", 'write a path such as "/about", or a prefix such as "/static/*".')
    return pattern

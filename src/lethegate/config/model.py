"""The configuration, once it has been checked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from ipaddress import IPv4Network, IPv6Network
from pathlib import Path
from zoneinfo import ZoneInfo

from lethegate.base.origins import Address, Origin, UnixSocket
from lethegate.passkeys.scope import can_ask_for_passkeys
from lethegate.policy.model import Vocabulary
from lethegate.policy.routes import Route
from lethegate.proofs.facts import Fact, Sets
from lethegate.proofs.question import Mediator

Network = IPv4Network | IPv6Network


@dataclass(frozen=True)
class App:
    # Subjects are derived from the name: a renamed app sees only strangers.
    name: str
    origin: Origin
    # None: a front proxy or middleware asks the gate, and forwards the request itself.
    upstream: Origin | UnixSocket | None
    upstream_ca: Path | None
    idle_seconds: int
    # Exact paths, and prefixes that end in "*".
    public: tuple[str, ...]
    trusted_origins: frozenset[str]
    accept_ambiguous_paths: bool
    case_insensitive_paths: bool
    routes: tuple[Route, ...]
    # The attributes that the app may be told, if the policy agrees.
    claims: tuple[str, ...]
    webdav: bool
    readable_names: bool
    omit_empty_headers: bool

    def is_public(self, path: str) -> bool:
        return bool(self.public) and any(
            path.startswith(each[:-1]) if each.endswith("*") else path == each for each in self.public
        )


@dataclass(frozen=True)
class Door:
    origin: Origin
    listen: Address
    max_children: int
    deadline_seconds: int


@dataclass(frozen=True)
class Tls:
    certificate: Path
    key: Path


@dataclass(frozen=True)
class Acme:
    directory: str
    email: str | None
    # Verifies the directory's own TLS, if the system's CAs do not.
    directory_ca: Path | None
    hosts: tuple[str, ...]


@dataclass(frozen=True)
class PolicySettings:
    vocabulary: Vocabulary
    zone: ZoneInfo
    networks: Mapping[str, tuple[Network, ...]]
    geoip: Path | None
    decision_log: Path | None


@dataclass(frozen=True)
class AuthenticatorModel:
    name: str
    roots: Path
    aaguids: frozenset[bytes]


@dataclass(frozen=True)
class Passkeys:
    enabled: bool
    require_verification: bool
    models: tuple[AuthenticatorModel, ...]


@dataclass(frozen=True)
class Issuer:
    """Of documents in phones' own wallets."""

    name: str
    roots: tuple[Path, ...]
    doctypes: frozenset[str]


@dataclass(frozen=True)
class Proofs:
    mediators: tuple[Mediator, ...]
    issuers: tuple[Issuer, ...]
    # What requests to phones' own wallets are signed with.
    reader: Tls | None
    # What a wallet's maker wants in each OpenID4VP request.
    client_metadata: Mapping[str, str]
    require_zero_knowledge: bool
    sets: Sets
    valid_seconds: int
    guests: bool
    one_account_per_document: bool
    accept_foreign_issuers: bool
    accept_old_wallets: bool
    enrolment_facts: tuple[str, ...]
    # Labels, and options for `lethegate prove`, that the page offers.
    hints: Mapping[str, str]
    # Labels, and addresses of wallets on the web, to which the page's buttons pass the link.
    wallet_pages: Mapping[str, str]
    # Where visitors can get the Android wallet.
    android_app: str | None

    def can_prove(self, facts: Sequence[Fact]) -> bool:
        return bool(self.mediators) or self.age_for_issuers(facts) is not None

    def age_for_issuers(self, facts: Sequence[Fact]) -> int | None:
        """Phones' own wallets are asked for one `age_over_NN`, and for nothing else."""
        return facts[0].years if self.issuers and len(facts) == 1 and facts[0].relation == "over" else None


@dataclass(frozen=True)
class Config:
    origin: Origin
    listen: Address
    workers: int
    session_seconds: int
    token_seconds: int
    tls: Tls | None
    door: Door
    enrolment: str
    external_ca: Path | None
    apps: tuple[App, ...]
    passkeys: Passkeys
    proofs: Proofs
    policy: PolicySettings
    trusted_proxies: tuple[Network, ...]
    has_console: bool
    # If set, the gate keeps the files of `tls` itself.
    acme: Acme | None
    # Where plain http is redirected to https.
    http_listen: Address | None
    hsts_seconds: int

    @property
    def apps_within_passkey_scope(self) -> tuple[App, ...]:
        """Those whose pages could ask for the gate's passkeys, and would all read one user handle."""
        return tuple(
            app for app in self.apps if self.passkeys.enabled and can_ask_for_passkeys(app.origin, self.origin)
        )

    @property
    def origins(self) -> set[Origin]:
        return {self.origin, *(app.origin for app in self.apps)}

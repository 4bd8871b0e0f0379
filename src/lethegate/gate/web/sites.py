"""The host names that the gate answers for."""

from dataclasses import dataclass

from lethegate.base.origins import Origin, split_url
from lethegate.config.model import App, Config
from lethegate.errors import Refusal
from lethegate.identity.pseudonyms import GATE_ITSELF

COOKIE_PREFIX = "lethegate-"


@dataclass(frozen=True, eq=False)
class Site:
    origin: Origin
    url: str
    app: App | None
    is_gate: bool
    # The name under which subjects are made here.
    audience: str
    # Origins whose pages may use the visitor's cookie here.
    callers: frozenset[bytes]
    session_cookie: bytes
    browser_cookie: bytes
    # What an app needs to know of its public address. They come from the settings, never from a request.
    forwarding_headers: tuple[tuple[bytes, bytes], ...]

    @classmethod
    def of(cls, origin: Origin, app: App | None, is_gate: bool) -> "Site":
        callers = {*map(str, origin.aliases), *(app.trusted_origins if app else ())}
        # __Host- keeps sibling domains from planting it. Cookies ignore ports, so the name has one.
        name = f"{'__Host-' if origin.scheme == 'https' else ''}{COOKIE_PREFIX}{{}}-{origin.port}"
        encoded = frozenset(caller.encode() for caller in callers)
        session, browser = (name.format(kind).encode() for kind in ("session", "browser"))
        forwarding = (b"x-forwarded-proto", origin.scheme.encode()), (b"x-forwarded-host", origin.authority.encode())
        return cls(
            origin, str(origin), app, is_gate, app.name if app else GATE_ITSELF, encoded, session, browser, forwarding
        )


class Sites:
    def __init__(self, config: Config) -> None:
        apps = {app.origin: app for app in config.apps}
        self.all = [Site.of(origin, apps.get(origin), origin == config.origin) for origin in config.origins]
        self.gate = next(site for site in self.all if site.is_gate)
        self._by_origin = {alias: site for site in self.all for alias in site.origin.aliases}
        self._by_host = {alias.host_and_port.encode(): site for alias, site in self._by_origin.items()}
        self._by_host |= {alias.authority.encode(): site for alias, site in self._by_origin.items()}

    def by_host(self, host: bytes) -> Site:
        site = self._by_host.get(host) or self._by_host.get(host.lower())
        if site is None:
            raise Refusal("unknown_host", "No app is configured under this host name. Check the address.", 421)
        return site

    def by_url(self, url: str) -> tuple[Site, str]:
        """The site and request target of a URL. Only such URLs are ever redirected to."""
        origin, target = split_url(url)
        if origin not in self._by_origin:
            raise Refusal("unknown_origin", "That address is not one of this gate's apps. Check the link.")
        return self._by_origin[origin], target

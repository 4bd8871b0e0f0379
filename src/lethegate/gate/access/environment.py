"""A request's surroundings, as policies see them. The address is read, mapped and dropped."""

import ipaddress
import time
from collections.abc import Hashable
from datetime import UTC, datetime, timedelta
from pathlib import Path

import maxminddb

from lethegate.config.model import Network, PolicySettings
from lethegate.errors import Refusal
from lethegate.identity.sessions import Session
from lethegate.policy.model import CONTEXT, Values, clock, typed

# `recent_requests` looks back this far.
WINDOW_SECONDS = 60
MAX_HOPS = 16

_OF_A_REQUEST = ("networks", "country", "device", "protocol", "session_age", "recent_requests")
_LOCATION = frozenset({"networks", "country"})
_Ip = ipaddress.IPv4Address | ipaddress.IPv6Address


def open_geoip(path: Path) -> maxminddb.Reader:
    try:
        # In memory: a mapped file that an updater overwrites would crash the process.
        return maxminddb.open_database(path, maxminddb.MODE_MEMORY)
    except (OSError, ValueError, TypeError, maxminddb.InvalidDatabaseError):
        raise Refusal("bad_geoip", f"{path} cannot be read as an MMDB file. Check the path, and unpack it.") from None


class Environment:
    def __init__(self, settings: PolicySettings, trusted_proxies: tuple[Network, ...]) -> None:
        self._settings = settings
        self._proxies = trusted_proxies
        self._geoip = open_geoip(settings.geoip) if settings.geoip else None
        # Proxies only: a visitor's address is never kept.
        self._known_proxies: set[str] = set()
        self._minute = -1
        self._clock: dict[str, Hashable] = {}
        self._counts: dict[bytes, int] = {}
        self._earlier_counts: dict[bytes, int] = {}

    def is_proxy(self, peer: str) -> bool:
        if peer not in self._known_proxies:
            if not self._proxies or not self._trusts(_parse(peer)):
                return False
            if len(self._known_proxies) < 1024:
                self._known_proxies.add(peer)
        return True

    def now(self) -> dict[str, Hashable]:
        """A fresh context that holds the time."""
        minute = int(time.time() // WINDOW_SECONDS)
        if minute != self._minute:
            self._earlier_counts, self._counts = self._counts if minute == self._minute + 1 else {}, {}
            self._minute, self._clock = (
                minute,
                clock(datetime.fromtimestamp(minute * WINDOW_SECONDS, UTC), self._settings.zone),
            )
        return self._clock.copy()

    def describe(
        self,
        wanted: frozenset[str],
        session: Session | None,
        headers: dict[bytes, bytes],
        peer: str | None,
        scheme: str,
    ) -> dict[str, Hashable]:
        """`peer` is None if the caller is neither the visitor nor a trusted proxy."""
        context, now = self.now(), time.time()
        context["protocol"] = scheme
        context["session_age"] = int(now) - session.started if session else 0
        if "recent_requests" in wanted:
            # Strangers count as one, since no limit may depend on an address.
            account = session.account if session else b""
            count = self._counts[account] = self._counts.get(account, 0) + 1
            overlap = 1 - now % WINDOW_SECONDS / WINDOW_SECONDS
            context["recent_requests"] = count + round(self._earlier_counts.get(account, 0) * overlap)
        if "device" in wanted:
            agent = headers.get(b"user-agent", b"")
            mobile = b"Mobi" in agent or b"Android" in agent
            context["device"] = "mobile" if mobile else "desktop" if agent.startswith(b"Mozilla/") else "other"
        if peer and not wanted.isdisjoint(_LOCATION) and (address := self._address(peer, headers)):
            context |= self._locate(address)
        return context

    def end_of(self, day: str) -> int:
        return int((datetime.fromisoformat(day).replace(tzinfo=self._settings.zone) + timedelta(days=1)).timestamp())

    @staticmethod
    def seen(context: Values) -> dict[str, Hashable]:
        """The part of a context that belongs to its request, to be sealed and recalled later."""
        return {name: value for name, value in context.items() if name in _OF_A_REQUEST}

    def recall(self, seen: dict[str, object]) -> dict[str, Hashable]:
        return self.now() | {name: typed(CONTEXT[name], value, name) for name, value in seen.items()}

    def _address(self, peer: str, headers: dict[bytes, bytes]) -> _Ip | None:
        """The last hop that no trusted proxy added. Whatever stands before it, the visitor wrote."""
        address = _parse(peer)
        if not self.is_proxy(peer):
            return address
        for hop in reversed(headers.get(b"x-forwarded-for", b"").rsplit(b",", MAX_HOPS)):
            address = _parse(hop.decode("latin-1"))
            if not self._trusts(address):
                break
        return address

    def _trusts(self, address: _Ip | None) -> bool:
        return address is not None and any(address in network for network in self._proxies)

    def _locate(self, address: _Ip) -> dict[str, Hashable]:
        zones = self._settings.networks.items()
        found: dict[str, Hashable] = {
            "networks": frozenset(name for name, networks in zones if any(address in each for each in networks))
        }
        if self._geoip:
            try:
                record = self._geoip.get(address)
            except (ValueError, maxminddb.InvalidDatabaseError):
                return found
            match record:  # MaxMind and DB-IP nest the code; IPinfo and others do not.
                case {"country": {"iso_code": str(code)}} | {"country_code": str(code)} | {"country": str(code)}:
                    found["country"] = code.upper()
                case _:
                    found["country"] = ""
        return found


def _parse(text: str) -> _Ip | None:
    try:
        address = ipaddress.ip_address(text.strip())
    except ValueError:
        return None
    return getattr(address, "ipv4_mapped", None) or address

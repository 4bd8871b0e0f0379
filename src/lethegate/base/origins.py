"""Web origins (RFC 6454) and listening addresses, in one canonical spelling."""

import ipaddress
import re
from dataclasses import dataclass
from urllib.parse import quote, urlsplit

from lethegate.errors import Refusal

# Of an app's path and query. Front proxies stop at half of this.
MAX_TARGET_BYTES = 16 * 1024
# A proof's link holds one of those, sealed.
MAX_URL_CHARS = 2 * MAX_TARGET_BYTES

# What Linux allows.
MAX_SOCKET_PATH_BYTES = 107

# On every host, the paths that belong to the gate.
OWN_PATHS = "/.lethegate/"

_DEFAULT_PORTS = {"http": 80, "https": 443}
# Persian and Indic host names hold these, which Python does not call printable.
_JOINERS = dict.fromkeys((0x200C, 0x200D))
_HOST = re.compile(r"[a-z0-9_]([a-z0-9_.-]{0,251}[a-z0-9_])?")


@dataclass(frozen=True)
class Origin:
    scheme: str
    host: str
    port: int

    @property
    def authority(self) -> str:
        """As in a Host header."""
        return self.host_and_port.removesuffix(f":{_DEFAULT_PORTS[self.scheme]}")

    @property
    def host_and_port(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost" or self.host.endswith(".localhost")

    @property
    def is_onion(self) -> bool:
        return self.host.endswith(".onion")

    @property
    def is_exposed(self) -> bool:
        """Whether traffic to it crosses a network unencrypted."""
        return self.scheme == "http" and not (self.is_loopback or self.is_onion)

    @property
    def aliases(self) -> "tuple[Origin, ...]":
        """Itself, and the other name that people use for this machine."""
        other = {"localhost": "127.0.0.1", "127.0.0.1": "localhost"}.get(self.host)
        return (self, Origin(self.scheme, other, self.port)) if other else (self,)

    def __str__(self) -> str:
        return f"{self.scheme}://{self.authority}"


def split_url(url: str) -> tuple[Origin, str]:
    """Return a URL's origin and its request target. Whatever browsers might read otherwise is refused."""
    try:
        if len(url) > MAX_URL_CHARS or "\\" in url or not url.translate(_JOINERS).isprintable():
            raise ValueError
        parts = urlsplit(url.strip())
        host = parts.hostname or ""
        if len(host) > 253:
            raise ValueError
        if ":" in host:
            host = str(ipaddress.IPv6Address(host))
        elif not _HOST.fullmatch(host := _in_ascii(parts.netloc.partition(":")[0])):
            raise ValueError
        if parts.scheme not in _DEFAULT_PORTS or "@" in parts.netloc or parts.port == 0:
            raise ValueError
        origin = Origin(parts.scheme, host, parts.port or _DEFAULT_PORTS[parts.scheme])
    except ValueError:
        raise Refusal("bad_url", "That is not a usable URL. Write it like https://example.org:8400.") from None
    target = (parts.path or "/") + (f"?{parts.query}" if parts.query else "")
    return origin, quote(target, safe="%/:?@!$&'()*+,;=[]|^")


def _in_ascii(host: str) -> str:
    """UTS #46 without transitional mappings, as in browsers. Python's own codec would turn ß into ss."""
    if not host.isascii():
        import idna  # Slow to import.

        host = idna.uts46_remap(host, std3_rules=False)
    labels = [each if each.isascii() else f"xn--{each.encode('punycode').decode()}" for each in host.lower().split(".")]
    if not all(0 < len(each) < 64 for each in labels):
        raise ValueError
    return ".".join(labels)


def parse_origin(url: str) -> Origin:
    origin, target = split_url(url)
    if target != "/":
        raise Refusal("bad_url", f"Give only scheme, host and port, like {origin}, without a path.")
    return origin


@dataclass(frozen=True)
class UnixSocket:
    path: str

    def __str__(self) -> str:
        return f"unix://{self.path}"


def parse_upstream(url: str) -> Origin | UnixSocket:
    if not url.strip().lower().startswith("unix:"):
        return parse_origin(url)
    path = url.strip()[len("unix:") :].removeprefix("//")
    if not path.startswith("/") or not path.isprintable() or len(path.encode()) > MAX_SOCKET_PATH_BYTES:
        advice = f"Write its whole path, of at most {MAX_SOCKET_PATH_BYTES} bytes, like unix:///run/app.sock."
        raise Refusal("bad_url", f"That names no socket. {advice}")
    return UnixSocket(path)


@dataclass(frozen=True)
class Address:
    ip: str
    port: int

    @classmethod
    def parse(cls, text: str) -> "Address":
        host, _, port = text.strip().rpartition(":")
        try:
            ip = ipaddress.ip_address("127.0.0.1" if host == "localhost" else host.strip("[]"))
            if not 0 < int(port) < 65536:
                raise ValueError
        except ValueError:
            raise Refusal("bad_address", "Write an IP address and a port, like 127.0.0.1:8400 or [::]:443.") from None
        return cls(str(ip), int(port))

    @property
    def local_ip(self) -> str:
        """Where a program on the same machine reaches this listener."""
        return {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.ip, self.ip)  # noqa: S104

    def __str__(self) -> str:
        return f"[{self.ip}]:{self.port}" if ":" in self.ip else f"{self.ip}:{self.port}"

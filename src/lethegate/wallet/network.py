"""Connections and HTTP/1.1, directly or through a SOCKS proxy."""

import contextlib
import secrets
import socket
import ssl
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol
from urllib.parse import unquote, urlsplit

import h11
from python_socks import ProxyConnectionError, ProxyError, ProxyTimeoutError, ProxyType
from python_socks.sync import Proxy

from lethegate.base.encoding import dump_json, load_json
from lethegate.base.origins import Origin
from lethegate.errors import Refusal

# Reaching an onion service can take most of a minute.
TIMEOUT_SECONDS = 90
MAX_JSON_BYTES = 256 * 1024


class Stream(Protocol):
    def sendall(self, data: bytes, /) -> None: ...
    def recv(self, size: int, /) -> bytes: ...
    def close(self) -> None: ...


def socks_proxy(url: str) -> Proxy:
    """Names are always resolved by the proxy, whether the URL says socks5 or socks5h."""
    try:
        parts = urlsplit(url if "://" in url else f"socks5h://{url}")
        if parts.scheme not in ("socks5", "socks5h") or not parts.hostname or not parts.port:
            raise ValueError
    except ValueError:
        raise Refusal("bad_proxy", "Write the proxy like socks5h://127.0.0.1:9050.") from None
    # Tor gives each user name its own circuit, so enrolment and sign-in share none.
    user, password = unquote(parts.username or secrets.token_hex(8)), unquote(parts.password or "-")
    return Proxy(ProxyType.SOCKS5, parts.hostname, parts.port, user, password, rdns=True)


def connect(origin: Origin, proxy: str | None) -> socket.socket:
    if origin.is_onion and not proxy:
        raise Refusal("needs_proxy", "An onion address needs Tor. Pass --proxy socks5h://127.0.0.1:9050.")
    try:
        if proxy:
            peer: socket.socket = socks_proxy(proxy).connect(origin.host, origin.port, TIMEOUT_SECONDS)
        else:
            # RFC 6761: these names are always this machine, though not every resolver knows it.
            host = "localhost" if origin.host.endswith(".localhost") else origin.host
            peer = socket.create_connection((host, origin.port), TIMEOUT_SECONDS)
    except ProxyConnectionError:
        raise Refusal("cannot_connect", "The SOCKS proxy does not answer. Start it, or pass --proxy none.") from None
    except (OSError, ProxyError, ProxyTimeoutError):
        raise Refusal("cannot_connect", f"{origin} does not answer. Check the address and the network.") from None
    peer.settimeout(TIMEOUT_SECONDS)
    peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
    return peer


@dataclass(frozen=True)
class Reply:
    status: int
    headers: list[tuple[bytes, bytes]]
    body: Iterator[bytes]

    def json(self) -> dict[str, Any]:
        """The JSON of a success. The other side's refusal is raised as ours."""
        data = bytearray()
        for piece in self.body:
            data += piece
            if len(data) > MAX_JSON_BYTES:
                break
        try:
            value = load_json(bytes(data[:MAX_JSON_BYTES]), "The answer")
        except Refusal:
            raise not_a_gate() from None
        if self.status == 200:
            return value
        if not isinstance(value.get("error"), str) or not isinstance(value.get("message"), str):
            raise not_a_gate()
        raise Refusal(value["error"][:64], value["message"][:500], self.status)


def not_a_gate() -> Refusal:
    return Refusal("not_a_gate", "The server did not answer as a Lethegate gate does. Check the URL.")


class Http:
    def __init__(self, stream: Stream, origin: Origin) -> None:
        self._stream = stream
        self._origin = origin
        self._parser = h11.Connection(h11.CLIENT)

    def request(self, method: str, target: str, headers: Iterable[tuple[str, str]] = (), body: bytes = b"") -> Reply:
        if self._parser.their_state is h11.DONE:
            self._parser.start_next_cycle()
        fields = [("Host", self._origin.authority), *headers]
        if body or method not in ("GET", "HEAD"):
            fields.append(("Content-Length", str(len(body))))
        try:
            head = h11.Request(method=method, target=target, headers=[(n.encode(), v.encode()) for n, v in fields])
            data = self._parser.send(head) + self._parser.send(h11.Data(data=body))
            self._parser.send(h11.EndOfMessage())
        except (h11.LocalProtocolError, UnicodeError):
            raise Refusal("bad_request", "The method or a header is not valid HTTP. Check them.") from None
        # If the other side has closed, its reason may still be waiting to be read.
        with contextlib.suppress(ConnectionError, ssl.SSLEOFError):
            self._stream.sendall(data)
        while not isinstance(event := self._next(), h11.Response):
            if not isinstance(event, h11.InformationalResponse):
                raise ConnectionError
        return Reply(event.status_code, list(event.headers), self._body())

    def post(self, target: str, value: object) -> dict[str, Any]:
        return self.request("POST", target, [("Content-Type", "application/json")], dump_json(value)).json()

    def _body(self) -> Iterator[bytes]:
        while isinstance(event := self._next(), h11.Data):
            yield bytes(event.data)

    def _next(self) -> object:
        try:
            while (event := self._parser.next_event()) is h11.NEED_DATA:
                self._parser.receive_data(self._stream.recv(65536))
        except h11.RemoteProtocolError:
            raise ConnectionError from None
        return event


@contextlib.contextmanager
def web(origin: Origin, proxy: str | None) -> Iterator[Http]:
    """A connection to a web server, whose certificate the system's CAs must verify."""
    try:
        with contextlib.ExitStack() as stack:
            peer = stack.enter_context(connect(origin, proxy))
            if origin.scheme == "https":
                peer = stack.enter_context(ssl.create_default_context().wrap_socket(peer, server_hostname=origin.host))
            yield Http(peer, origin)
    except ssl.SSLCertVerificationError as error:
        advice = "For a private CA, name its file in SSL_CERT_FILE."
        raise Refusal("untrusted_server", f"{origin} is not trusted: {error.verify_message}. {advice}") from None
    except BrokenPipeError:
        raise  # Our own standard output: the reader has left.
    except (ConnectionError, TimeoutError, ssl.SSLError):
        raise Refusal("connection_lost", f"The connection to {origin} broke. Check the URL, and try again.") from None

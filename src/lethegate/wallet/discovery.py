"""What a gate says about itself. None of it is trusted until it is pinned."""

from dataclasses import dataclass

from lethegate.base.origins import Origin, parse_origin
from lethegate.ca.authority import certificate_pem
from lethegate.ca.formats import read_certificates
from lethegate.errors import Refusal
from lethegate.wallet import network

MAX_PORTAL_CHARS = 300


@dataclass(frozen=True)
class Discovery:
    gate: Origin
    portal: str
    door: Origin
    ca: str
    enrolment: str


def require_private(origin: Origin, accept_plain_http: bool) -> None:
    if origin.is_exposed and not accept_plain_http:
        advice = "Use https, or enrol with --accept-plain-http."
        raise Refusal("plain_http", f"Anyone on the way to {origin} could read and change the traffic. {advice}")


def discover(origin: Origin, proxy: str | None) -> Discovery:
    with network.web(origin, proxy) as http:
        value = http.request("GET", "/.well-known/lethegate").json()
    portal, door, ca, gate = value.get("portal"), value.get("door"), value.get("ca"), value.get("gate", str(origin))
    if not (isinstance(portal, str) and isinstance(door, str) and isinstance(ca, str) and isinstance(gate, str)):
        raise network.not_a_gate()
    # Signed messages end the name with a zero byte, so it must hold none.
    if not portal.isprintable() or not 0 < len(portal) <= MAX_PORTAL_CHARS:
        raise network.not_a_gate()
    authority = certificate_pem(read_certificates(ca.encode(errors="replace"), "The gate's answer")[0])
    return Discovery(parse_origin(gate), portal, parse_origin(door), authority, str(value.get("enrolment")))

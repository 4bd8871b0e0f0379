"""The client side of the door's protocol."""

import contextlib
import ssl
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from lethegate.base import tls
from lethegate.base.encoding import unb64
from lethegate.base.origins import Origin, parse_origin, split_url
from lethegate.ca.authority import certificate_pem, chain_pem
from lethegate.ca.formats import read_certificates
from lethegate.errors import Refusal
from lethegate.identity.signin import CHALLENGE_BYTES, Challenge, SignIn
from lethegate.wallet import gnutls, network
from lethegate.wallet.file import Membership
from lethegate.wallet.keys import Signer, SoftwareKey, certificate_request
from lethegate.wallet.token import TokenKey

# A certificate that TLS rejects gets an alert and no HTTP answer. Keyed by the end of the alert's name.
_TLS_REFUSALS = {
    "CERTIFICATE_EXPIRED": (
        "certificate_expired",
        "Your certificate has expired. Run `lethegate enrol` again: the key, and so the pseudonym, stays.",
    ),
    "UNKNOWN_CA": ("certificate_foreign", "The door does not trust your certificate's CA. Enrol at this gate."),
    "BAD_CERTIFICATE": ("certificate_bad", "Your certificate is not valid yet, or its key is under 2048 bits."),
    "UNSUPPORTED_CERTIFICATE": ("certificate_purpose", "Your certificate is not made for client authentication."),
    "CERTIFICATE_VERIFY_FAILED": (
        "door_untrusted",
        "The door is not the one that this wallet enrolled with, and was shown nothing. Check your clock, then ask "
        "the operator. Only if the gate was made anew, run `lethegate wallet forget` and enrol again.",
    ),
}


@dataclass(frozen=True)
class Admission:
    token: str = field(repr=False)
    expires_in: int
    ticket: str = field(repr=False)


class DoorClient:
    def __init__(self, membership: Membership, signer: Signer, proxy: str | None, via: Origin | None = None) -> None:
        self._membership = membership
        self._signer = signer
        self._proxy = proxy
        self._via = via

    def enrol(self, invite: str | None) -> dict[str, Any]:
        with self._connection(None) as door:
            reply = door.post("/v1/enrol", {"csr": certificate_request(self._signer), "invite": invite})
        return reply | {"certificate": checked_chain(reply.get("certificate"), self._signer)}

    def link(self, code: str) -> dict[str, Any]:
        with self._connection(None) as door:
            proof = self._prove(self._signer, self._challenge(door, "/v1/link-challenge"))
            reply = door.post("/v1/link", proof | {"csr": certificate_request(self._signer), "code": code})
        return {"certificate": checked_chain(reply.get("certificate"), self._signer)}

    def sign_in(self, origin: Origin | None) -> Admission:
        with self._connection(self._membership.certificate) as door:
            body = self._prove(self._signer, self._challenge(door)) | ({"origin": str(origin)} if origin else {})
            reply = door.post("/v1/sign-in", body | {"grant": self._membership.grant})
        token, seconds, ticket = reply.get("token"), reply.get("expires_in"), reply.get("ticket")
        if not (
            isinstance(token, str) and token.isprintable() and isinstance(seconds, int) and isinstance(ticket, str)
        ):
            raise network.not_a_gate()
        gate, target = split_url(ticket)  # It is handed to a browser, so it must be a web address.
        return Admission(token, seconds, f"{gate}{target}")

    def renew(self) -> str:
        with self._connection(self._membership.certificate) as door:
            reply = door.post("/v1/renew", self._prove(self._signer, self._challenge(door)))
        return checked_chain(reply.get("certificate"), self._signer)

    def change_key(self, new: Signer) -> str | None:
        with self._connection(self._membership.certificate) as door:
            challenge = self._challenge(door)
            body = {"csr": certificate_request(new), "new": self._prove(new, challenge)}
            reply = door.post("/v1/change-key", self._prove(self._signer, challenge) | body)
        return checked_chain(reply["certificate"], new) if "certificate" in reply else None

    def check_certificate(self) -> None:
        with self._connection(self._membership.certificate) as door:
            self._challenge(door)

    def _challenge(self, door: network.Http, route: str = "/v1/challenge") -> Challenge:
        reply = door.post(route, {})
        if reply.get("portal") != self._membership.portal:
            raise Refusal("portal_changed", "The door names another portal than at enrolment. Nothing was signed.")
        nonce = unb64(reply.get("challenge"), "The challenge")
        if len(nonce) != CHALLENGE_BYTES:
            raise network.not_a_gate()
        return Challenge(self._membership.portal, nonce)

    @staticmethod
    def _prove(signer: Signer, challenge: Challenge) -> dict[str, Any]:
        return SignIn.make(signer.public, challenge, signer.sign).to_json()

    @contextlib.contextmanager
    def _connection(self, certificate: str | None) -> Iterator[network.Http]:
        origin = parse_origin(self._membership.door)
        try:
            with network.connect(self._via or origin, self._proxy) as peer:
                stream: network.Stream
                if certificate and isinstance(self._signer, TokenKey):
                    chain = [certificate_pem(each) for each in read_certificates(certificate.encode(), "The wallet")]
                    stream = gnutls.Connection(peer, origin.host, self._membership.ca, chain, self._signer)
                else:
                    stream = self._context(certificate).wrap_socket(peer, server_hostname=origin.host)
                with contextlib.closing(stream):
                    yield network.Http(stream, origin)
        except OSError as error:
            reason = str(getattr(error, "reason", ""))
            for ending, (code, message) in _TLS_REFUSALS.items():
                if reason.endswith(ending):
                    raise Refusal(code, message) from None
            raise Refusal("connection_lost", "The connection to the door broke. Try again.") from None

    def _context(self, certificate: str | None) -> ssl.SSLContext:
        # OpenSSL also requires the serverAuth purpose, which no visitor's certificate has.
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.minimum_version = ssl.TLSVersion.TLSv1_3
        context.hostname_checks_common_name = False
        context.load_verify_locations(cadata=self._membership.ca)
        if certificate and isinstance(self._signer, SoftwareKey):
            tls.load_identity(context, certificate, self._signer.record["pem"])
        return context


def checked_chain(data: object, signer: Signer) -> str:
    """A certificate and its intermediates in clean PEM, if the first is for this key."""
    chain = read_certificates(data if isinstance(data, bytes) else str(data).encode(errors="replace"), "What was given")
    if chain[0].public_key() != signer.public.public:
        raise Refusal("wrong_certificate", "That certificate is for another key. Use the one issued for this wallet.")
    return chain_pem(chain)

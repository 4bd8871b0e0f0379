"""A door client written from the protocol document, able to break each of its rules."""

import base64
import contextlib
import functools
import hashlib
import html
import http.client
import json
import os
import re
import socket
import ssl
import tempfile
from datetime import UTC, datetime
from urllib.parse import urlsplit

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding, rsa

from lethegate.folder.keyring import Keyring
from lethegate.identity.keys import VisitorKey
from tests.harness.gates import web

PEM = serialization.Encoding.PEM


def b64(data):
    return base64.urlsafe_b64encode(data).rstrip(b"=").decode()


def unb64(text):
    return base64.urlsafe_b64decode(text + "==")


def new_key(bits=2048, exponent=65537):
    return rsa.generate_private_key(exponent, bits)


def spki(key):
    return key.public_bytes(serialization.Encoding.DER, serialization.PublicFormat.SubjectPublicKeyInfo)


def key_pem(key):
    return key.private_bytes(PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())


def csr(key, name="Someone"):
    builder = x509.CertificateSigningRequestBuilder().subject_name(x509.Name.from_rfc4514_string(f"CN={name}"))
    builder = builder.add_extension(x509.SubjectAlternativeName([x509.RFC822Name("someone@example.org")]), False)
    return builder.sign(key, hashes.SHA256()).public_bytes(PEM).decode()


def padded(message, size):
    """EMSA-PKCS1-v1_5 with SHA-256, as a number (RFC 8017, section 9.2)."""
    info = bytes.fromhex("3031300d060960864801650304020105000420") + hashlib.sha256(message).digest()
    return int.from_bytes(b"\0\1" + b"\xff" * (size - len(info) - 3) + b"\0" + info)


class Visitor:
    def __init__(self, gate, key=None, issuer=None, issued=None):
        """The certificate is made with the CA's key but without its checks, so any key gets one."""
        self.gate = gate
        self.key = key or new_key()
        self.portal = Keyring.load(gate.folder / "keyring.json").portal
        authority = Keyring.load((issuer or gate).folder / "keyring.json").authority
        unchecked = VisitorKey(self.key.public_key(), 0)
        self.certificate = authority.issue_visitor(unchecked, issued or datetime.now(UTC), os.urandom)

    def sign(self, message):
        return self.key.sign(message, padding.PKCS1v15(), hashes.SHA256())

    def packet(self, portal=None):
        return self.sign(
            b"lethegate/v1/packet\0" + (portal or self.portal).encode() + b"\0" + spki(self.key.public_key())
        )

    def proof(self, challenge):
        start = b"lethegate/v1/challenge\0" + self.portal.encode() + b"\0" + unb64(challenge)
        return {"answers": [b64(self.sign(start + bytes([i]))) for i in range(3)], "packet": b64(self.packet())}

    @functools.cached_property
    def context(self):
        context = anonymous_context(self.gate)
        with tempfile.NamedTemporaryFile() as file:
            file.write(self.certificate.public_bytes(PEM) + key_pem(self.key))
            file.flush()
            context.load_cert_chain(file.name)
        return context

    def connect(self):
        return connect(self.gate, self.context)

    def attempt(self, alter=lambda proof: proof, route="/v1/sign-in"):
        with self.connect() as door:
            status, reply = post(door, "/v1/challenge")
            return (status, reply) if status != 200 else post(door, route, alter(self.proof(reply["challenge"])))

    def refusal(self, alter=lambda proof: proof, route="/v1/sign-in"):
        status, reply = self.attempt(alter, route)
        assert 400 <= status < 500 and set(reply) == {"error", "message"}, reply
        return reply["error"]

    def sign_in(self, **more):
        status, reply = self.attempt(lambda proof: proof | more)
        assert status == 200, reply
        return reply

    def token(self, **more):
        return self.sign_in(**more)["token"]

    def subject(self, url=None):
        return web(self.token()).get(f"{url or self.gate.url}/.lethegate/whoami").json()["subject"]

    def change_to(self, other):
        with self.connect() as door:
            challenge = post(door, "/v1/challenge")[1]["challenge"]
            body = self.proof(challenge) | {"csr": csr(other.key), "new": other.proof(challenge)}
            return post(door, "/v1/change-key", body)

    def browser(self, **options):
        """An HTTP client with this visitor's cookie."""
        client = web(html=True, **options)
        submit(client, client.get(self.sign_in()["ticket"]))
        return client


def hidden_fields(page):
    return {
        name: html.unescape(value) for name, value in re.findall(r'hidden" name="(\w+)" value="([^"]*)"', page.text)
    }


def submit(client, page, headers=None, **changes):
    action = re.search(r'action="([^"]+)"', page.text)[1]
    return client.post(page.url.join(action), data=hidden_fields(page) | changes, headers=headers)


def anonymous_context(gate):
    context = ssl.create_default_context(cafile=gate.folder / "ca.pem")
    context.verify_flags |= ssl.VERIFY_X509_STRICT
    context.set_ciphers("DEFAULT:@SECLEVEL=0")  # Lets a test offer a key that the door must refuse.
    return context


def connect(gate, context=None):
    host = urlsplit(gate.url).hostname
    door = http.client.HTTPSConnection(
        host if host.endswith(".localhost") else "localhost",
        gate.port + 1,
        context=context or anonymous_context(gate),
        timeout=60,
    )
    door._create_connection = lambda address, *more: socket.create_connection(("127.0.0.1", address[1]), *more)
    return contextlib.closing(door)


def post(door, route, body=None):
    door.request("POST", route, body if isinstance(body, bytes | None) else json.dumps(body))
    response = door.getresponse()
    return response.status, json.loads(response.read())


def enrol(gate, key, invite=None):
    with connect(gate) as door:
        return post(door, "/v1/enrol", {"csr": csr(key), "invite": invite})

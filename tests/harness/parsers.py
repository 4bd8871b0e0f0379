"""Parsers, each with valid inputs to start from, for the seeded tests and for the fuzzer."""

import base64
import contextlib
import functools
import io
import json
import os
from dataclasses import replace
from datetime import UTC, date, datetime

from cryptography.hazmat.primitives.serialization import Encoding, pkcs7

from lethegate import _kernel
from lethegate.base.encoding import b64, dump_json, load_json
from lethegate.ca import invites
from lethegate.ca.formats import read_certificates, read_private_key
from lethegate.config.issuers import installed_circuits
from lethegate.credentials import applications, showings
from lethegate.credentials.keys import Offer
from lethegate.door.conversation import Conversation
from lethegate.door.exchange import Exchange
from lethegate.door.settings import Settings
from lethegate.eid import Document, TrustStore, authenticate, parse_file, parse_mrz
from lethegate.eid.apdu import Command, Response
from lethegate.eid.tlv import Tlv
from lethegate.eid.virtual.chip import VirtualChip
from lethegate.eid.virtual.description import Description
from lethegate.eid.virtual.issuing import issue
from lethegate.eid.virtual.state import State
from lethegate.folder.keyring import Keyring
from lethegate.gate.sessions.signer import Signer
from lethegate.gate.web import authorization, headers
from lethegate.identity.codes import new_code
from lethegate.identity.pseudonyms import Pseudonyms
from lethegate.identity.sessions import Seals
from lethegate.identity.signin import CHALLENGE_BYTES, Challenge, SignIn
from lethegate.mdoc import cbor, cose, requests
from lethegate.mdoc.answers import open_answer
from lethegate.mdoc.lists import read_list
from lethegate.mdoc.longfellow import CIRCUITS, Longfellow
from lethegate.mdoc.responses import Verifier
from lethegate.mdoc.trust import Root, Trust
from lethegate.proofs.question import Question
from lethegate.sdk import Refusal, verify_assertion
from lethegate.wallet.keys import SoftwareKey, certificate_request
from tests.harness.credentials import KEY, SEED, URL, applicant, asked
from tests.harness.mdocs import AUTHORITY, NOW, SIGNER, STOLEN, trusted_list, vical
from tests.harness.proving import passport


def door():
    """The bytes of one connection. The challenge is fixed, so that the seeds reach the end of each flow."""
    keyring, key, nonce = Keyring.create("gate.example"), SoftwareKey.generate(), bytes(CHALLENGE_BYTES)
    settings = Settings(keyring.portal, "gate.example", "open", "", 1, 1, keyring.portal_secrets, keyring.authority)
    certificate = keyring.authority.issue_visitor(key.public, datetime.now(UTC), os.urandom).public_bytes(Encoding.DER)
    challenge = Challenge(keyring.portal, nonce)

    class Predictable(Exchange):
        def _take_challenge(self):
            super()._take_challenge()
            return challenge

    def converse(data):
        answers = []
        Conversation(Predictable(settings, certificate, lambda _: {}), io.BytesIO(data).read, answers.append).run()
        statuses = [int(each.split()[1]) for each in answers]
        assert max(statuses, default=0) < 500
        if statuses[-1:] != [200]:
            raise Refusal("refused", "")

    def request(route, **body):
        text = json.dumps(body)
        return f"POST /v1/{route} HTTP/1.1\r\nHost: x\r\nContent-Length: {len(text)}\r\n\r\n{text}".encode()

    proof, csr = SignIn.make(key.public, challenge, key.sign).to_json(), certificate_request(key)
    seeds = [
        request("challenge") + request(route, **proof, csr=csr, new=proof, origin="https://a.example", code="lg1.A")
        for route in ("sign-in", "renew", "change-key", "link")
    ]
    seeds += [
        request("enrol", csr=csr, invite=new_code(os.urandom)),
        b"POST /v1/challenge HTTP/1.1\r\nHost: x\r\nExpect: 100-continue\r\nTransfer-Encoding: chunked\r\n\r\n2\r\n{}\r\n0\r\n\r\n",
    ]
    for seed in seeds:
        converse(seed)
    return converse, seeds


def tokens():
    """The first byte picks the format: sealed token, cookie header, bearer header, invite, subject or assertion."""
    keyring = Keyring.create("gate.example")
    seal, names = Seals(keyring.token_secret).cookie.envelope, Pseudonyms(keyring.root)
    claims = {"aud": "https://a.example", "sub": "s", "claims": {}, "iat": 0, "exp": 2**32}
    signer = Signer("https://g.example", keyring.signing_keys)
    token = seal.close({"id": "1"}, 2**32)
    formats = [
        (lambda text: seal.open(text, 0), token),
        (lambda text: seal.open((headers.cookie(text.encode(), b"c") or b"").decode(), 0), f"a=b; c={token}"),
        (
            lambda text: seal.open((authorization.session_token({b"authorization": text.encode()}) or b"").decode(), 0),
            f"Bearer {token}",
        ),
        (invites.digest, new_code(os.urandom)),
        (lambda text: names.account_of(text, ["app"]), names.subject(bytes(16), "app")),
        (
            lambda text: verify_assertion(text, signer.key_set(), gate="https://g.example", app="https://a.example"),
            signer.sign("ES256", "lethegate+jwt", claims),
        ),
    ]

    def parse(data):
        formats[sum(data[:1]) % len(formats)][0](data[1:].decode("latin-1"))

    seeds = [bytes([number]) + seed.encode() for number, (_, seed) in enumerate(formats)]
    for seed in seeds:
        parse(seed)
    return parse, seeds


def bundles():
    keyring = Keyring.create("gate.example")
    certificate, key = keyring.authority.certificate, keyring.signing_keys[0].ec_pem.encode()

    def parse(data):
        read_certificates(data, "It")
        read_private_key(data, "It")

    ldif = b"dn: c=UT\ncACertificate;binary:: " + base64.b64encode(certificate.public_bytes(Encoding.DER))
    seeds = [certificate.public_bytes(Encoding.PEM) + key, ldif]
    return parse, [
        *seeds,
        *(pkcs7.serialize_certificates([certificate], each) for each in (Encoding.PEM, Encoding.DER)),
    ]


def credentials():
    """The first byte picks the reader."""
    asking, question = applicant(passport()), asked("age_over_18", "nationality_in_UT")
    reply = asking.application.sign(SEED, True)
    credential = asking.accept(URL, reply, True)

    def held(data):
        try:
            read = _kernel.Credential(data.decode())
        except ValueError:
            return
        showings.show(read, question)

    def application(data):
        read = applications.read(load_json(data, ""))
        read.statement(bytes(32))
        with contextlib.suppress(ValueError):
            read.sign(SEED, True)

    readers = [
        (held, credential.to_json().encode()),
        (lambda data: showings.verify(question, data), showings.show(credential, question)),
        (lambda data: applications.accept(asking, URL, data, True), reply),
        (application, asking.application.to_json().encode()),
        (lambda data: Question.from_json(load_json(data, "")).is_narrow, dump_json(question.to_json())),
        (
            lambda data: Offer.from_json(load_json(data, "")),
            dump_json({"credential_keys": [b64(KEY)], "current_credential_key": b64(KEY)}),
        ),
    ]
    seeds = [bytes([number]) + seed for number, (_, seed) in enumerate(readers)]
    return lambda data: readers[sum(data[:1]) % len(readers)][0](data[1:]), seeds


def mdocs():
    exchange = requests.Exchange("https://gate.example", "", bytes(16), 1)
    transcript, document = exchange.transcript(requests.Way.ISO), SIGNER.issue()
    trust = Trust([Root(AUTHORITY.der, frozenset([document.doctype]))], [AUTHORITY.revoke(STOLEN)])
    verifier, ways = Verifier(trust, Longfellow(dict(installed_circuits()))), list(requests.Way)
    shown = {"docType": document.doctype, "zkSystemId": CIRCUITS[0].id, "timestamp": NOW, "msoX5chain": [SIGNER.der]}
    # Too young, so that no damage reaches the proof, which would take a second.
    shown["issuerSigned"] = {document.doctype: [{"elementIdentifier": "age_over_18", "elementValue": False}]}
    proof = {"proof": b"", "documentData": cbor.embed(cbor.encode(shown))}

    def security_object(data):
        signed = cose.sign(SIGNER.key, cbor.encode(cbor.embed(data)), [SIGNER.der], detached=False)
        response = replace(document, issuer_signed={**document.issuer_signed, "issuerAuth": signed}).present(transcript)
        verifier.verify([response], 18, transcript, NOW)

    return {
        "mdoc": (
            lambda data: verifier.verify([data], 18, transcript, NOW),
            [document.present(transcript), cbor.encode({"version": "1.0", "status": 0, "zkDocuments": [proof]})],
        ),
        "mdoc-signed": (security_object, [cbor.decode(document.issuer_signed["issuerAuth"][2]).content]),
        "mdoc-answers": (
            lambda data: open_answer(exchange, ways[sum(data[:1]) % len(ways)], data[1:]),
            [bytes([number]) + document.answer(exchange, way) for number, way in enumerate(ways)],
        ),
        "issuer-lists": (lambda data: read_list(data, "It"), [vical(), trusted_list().encode()]),
    }


@functools.cache
def targets():
    """By name: a function of bytes that may raise only `Refusal`, and seeds."""
    state = State.create("UT", "rsa-pss", quirks=("indefinite_length",))
    documents = [
        issue(Description(access="pace-cam", active="rsa")),
        issue(Description(chip="modp1024", active="secp256r1"), state),
    ]
    files, trust = documents[0].document.files, TrustStore(accept_test_roots=True)
    names = [name for name in files if name != "SOD"] + ["DG5", "DG12", "DG16"]
    for each in documents:
        trust.add(each.root)

    def walk(node):
        return [walk(child) for child in node] if node.constructed else node.value

    def apdu(data):
        chip = VirtualChip(documents[0])
        for part in data.split(b"\xee"):
            Response.decode(chip.transmit(part)).describe()
        Command.decode(data).describe()

    def trust_file(data):
        store = TrustStore(accept_test_roots=True)
        store.add(data)
        authenticate(documents[1].document, store, date(2030, 1, 1))

    pace = "0022c1a40f800a04007f00070202040602830101ee10860000027c0000ee10860000057c0381010400"
    return {
        "door": door(),
        "tokens": tokens(),
        "tlv": (lambda data: walk(Tlv(data)), list(files.values())),
        "mrz": (
            lambda data: parse_mrz(data.decode(errors="replace")),
            [Description(format=kind).zone.encode() for kind in ("TD1", "TD2", "TD3")],
        ),
        "sod": (
            lambda data: authenticate(Document(files | {"SOD": data}), trust, date(2030, 1, 1)),
            [each.document.files["SOD"] for each in documents],
        ),
        "files": (
            lambda data: parse_file(names[sum(data[:1]) % len(names)], data[1:]),
            [
                bytes([n]) + each.document.files[name]
                for n, name in enumerate(names)
                for each in documents
                if name in each.document.files
            ],
        ),
        "trust": (trust_file, [state.root.der + state.root.revoke(state.signer), documents[0].root]),
        "bundles": bundles(),
        **mdocs(),
        "credentials": credentials(),
        "apdu": (apdu, [bytes.fromhex(each) for each in ("00a4020c02011cee00b0000004", "0084000008", pace)]),
    }

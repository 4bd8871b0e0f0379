"""The cases that every wallet must meet alike, and one server that plays each as gate and mediator."""

import contextlib
import json
import os
import threading
import time
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from cryptography.hazmat.primitives.asymmetric import ed25519

from lethegate import _kernel
from lethegate.base.encoding import b64, unb64
from lethegate.eid import genuineness
from lethegate.eid.apdu import READ, Command
from lethegate.eid.groups import read_dg14
from lethegate.errors import Refusal
from lethegate.mediator import home
from lethegate.mediator.checks import Checks
from lethegate.mediator.issuing import Issuer
from lethegate.proofs import attestation, statement
from lethegate.proofs.question import Question
from tests.harness.gates import ROOT
from tests.harness.proving import passport, question

CASES = {each["name"]: each for each in json.loads((ROOT / "tests/wallet/cases.json").read_text())}


def other_key():
    return b64(_kernel.credential_key(os.urandom(32)))


@contextlib.contextmanager
def answering(respond):
    """A server on this machine. `respond` gets the path and the JSON that was sent. Yield its URL."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            sent = self.rfile.read(int(self.headers.get("content-length", 0)))
            try:
                status, reply = 200, respond(self.path, json.loads(sent) if sent else None)
            except Refusal as refusal:
                status, reply = refusal.status, refusal.to_json()
            self.send_response(status)
            self.end_headers()
            self.wfile.write(json.dumps(reply).encode())

        do_POST = do_GET

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield f"http://localhost:{server.server_port}"
        finally:
            server.shutdown()


class Scene:
    """One case. A real mediator's code answers, and the case's trick then alters what it said."""

    def __init__(self, case, mediator):
        self.case, self.keys = case, mediator.keys
        self.document = passport(
            **{name: tuple(each) if isinstance(each, list) else each for name, each in case.get("document", {}).items()}
        )
        self.checks, self.key = (
            Checks(self.keys, home.read_settings(mediator.folder).trust),
            next(iter(self.keys.credential_keys)),
        )
        self.paths, self.is_proved = [], False

    @contextlib.contextmanager
    def running(self):
        with answering(self.respond) as self.url:
            self.link = f"{self.url}/.lethegate/proof?r=a"
            yield self

    @property
    def pin(self):
        """What the wallet has stored of this mediator, as key, announced key and when it saw that."""
        if (pinned := self.case.get("pinned")) is None:
            return None
        days = pinned.get("known_days")
        return other_key(), days and self.key, int(time.time()) - 86400 * (days or 0)

    def assert_outcome(self, code):
        expected = self.case["expect"]
        assert code == expected
        assert ("/v1/begin" in self.paths) == self.case.get("mediator_sees", expected is None)
        assert self.is_proved == (expected is None and "do" not in self.case)

    def question(self):
        today = datetime.now(UTC).date() + timedelta(days=self.case.get("days", 0))
        listed = {
            "url": self.url,
            "keys": self.keys.public,
            "credential_keys": [other_key() for _ in range(self.case.get("listed_keys", 0))],
        }
        honest = replace(question("age_over_18", today=today), gate=self.url).to_json() | {"mediators": [listed]}
        return {name: value for name, value in (honest | self.case.get("question", {})).items() if value is not None}

    def respond(self, path, sent):
        self.paths.append(path)
        if path.startswith("/.lethegate/proof"):
            return self.take_proof(sent) if sent else self.question()
        if path == "/v1/keys":
            reply = {"credential_keys": [self.key], "current_credential_key": self.key}
        elif path == "/v1/credential":
            reply = Issuer().issue(self.keys, sent, time.time())
        else:
            reply = self.checks.respond(path, sent)
        return reply | TRICKS.get((path, self.case.get("trick")), lambda *_: {})(self, sent, reply)

    def take_proof(self, sent):
        self.is_proved = None
        asked = Question.from_json(self.question())
        attested = attestation.check(sent["attestation"], asked, unb64(sent["blinding"], ""), time.time())
        statement.verify(asked, attested.commitment, unb64(sent["proof"], ""))
        self.is_proved = True
        return {"receipt": "taken"}


def _chip_key(scene):
    return read_dg14(scene.document.document.files["DG14"]).chip_keys[0]


def _commanding(command):
    """Under the keys that the chip will really have, so that only the wallet can stop it."""

    def trick(scene, *_):
        key, secret = _chip_key(scene), 12345
        commands = {
            each: b64(genuineness._chip_session(key, secret, each).protect_command(command).encode())
            for each in key.ciphers
        }
        return {"key": b64(key.key.group.times(secret, key.key.group.generator)), "commands": commands}

    return trick


def _attesting(signer=None, **changes):
    def trick(scene, _, reply):
        said = json.loads(unb64(reply["attestation"].split(".")[1], ""))
        said = attestation.Attestation(
            **{name: each if name in ("assurance", "expires") else unb64(each, "") for name, each in said.items()}
        )
        return {"attestation": replace(said, **changes).sign(signer or scene.keys.signer(time.time()))}

    return trick


def _signing(seed=None, is_uncopyable=True):
    def trick(scene, sent, _):
        own = next(iter(scene.keys.credential_seeds(time.time()).values()))
        return {"signature": b64(_kernel.Application(json.dumps(sent["application"])).sign(seed or own, is_uncopyable))}

    return trick


TRICKS = {
    ("/v1/begin", "read_dg1"): _commanding(Command(READ, 0x81, 0, expected=93)),
    ("/v1/begin", "select_with_answer"): _commanding(replace(genuineness.HARMLESS, p2=0)),
    ("/v1/begin", "longer_command"): _commanding(replace(genuineness.HARMLESS, expected=93)),
    ("/v1/begin", "ask_for_signature"): lambda *_: {"method": "active", "challenge": b64(bytes(8))},
    ("/v1/begin", "long_challenge"): lambda *_: {"challenge": b64(bytes(32))},
    ("/v1/begin", "off_curve"): lambda *_: {"key": b64(b"\4" + b"\1" * 64)},
    ("/v1/begin", "outside_subgroup"): lambda *_: {"key": b64(b"\2")},
    ("/v1/attest", "another_signer"): _attesting(ed25519.Ed25519PrivateKey.generate()),
    ("/v1/attest", "add_tag"): _attesting(tag=bytes(32)),
    ("/v1/attest", "another_commitment"): _attesting(commitment=bytes(32)),
    ("/v1/attest", "another_challenge"): _attesting(challenge=bytes(32)),
    ("/v1/attest", "expire"): _attesting(expires=1),
    ("/v1/credential", "sign_with_another_key"): _signing(os.urandom(32)),
    ("/v1/credential", "blank_a_slot"): _signing(is_uncopyable=False),
    ("/v1/keys", "offer_three_keys"): lambda scene, *_: {"credential_keys": [scene.key, other_key(), other_key()]},
    ("/v1/keys", "offer_no_key"): lambda *_: {"credential_keys": []},
}

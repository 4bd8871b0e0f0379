"""An app's host may be anyone's. The wallet takes no link from it, and gives it no receipt."""

import contextlib
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from lethegate.base.origins import parse_origin
from lethegate.errors import Refusal
from lethegate.wallet.asking import AppSession
from tests.harness.gates import Gate, cli, free_port, web
from tests.harness.proving import Mediator, link_on, passport, submission
from tests.harness.visitors import Visitor

POLICY = """
permit (principal, action, resource);
forbid (principal, action, resource) when { resource.path == "/adult" } unless { principal.proved.contains("age_over_18") };
"""
ADULT = passport()


@pytest.fixture(scope="module")
def gate(tmp_path_factory, echo):
    folder = tmp_path_factory.mktemp("hostile")
    mediator, port = Mediator(folder / "mediator"), free_port()
    config = f'[apps.main]\nurl = "http://main.localhost:{{port}}"\nupstream = "{echo}"\n'
    config += f'[apps.front]\nurl = "http://front.localhost:{port}"\n[proofs]\nguests = true\n{mediator.config}'
    gate = Gate(folder / "gate", config).set_policy(POLICY)
    gate.front, gate.passport = f"http://front.localhost:{port}", folder / "passport"
    ADULT.save(gate.passport)
    with mediator.running(), gate:
        gate.wallet = gate.enrolled(folder / "wallet")
        yield gate


@contextlib.contextmanager
def site(url, answer):
    """Gives one answer to everything, and yields the paths that were asked of it."""
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            body = json.dumps(answer).encode()
            self.send_response(200)
            self.send_header("lethegate-ask", "anything")
            self.send_header("content-length", str(len(body)))
            self.end_headers()
            self.wfile.write(b"" if self.command == "HEAD" else body)

        do_HEAD = do_POST = do_GET

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", parse_origin(url).port), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield asked
        finally:
            server.shutdown()


def discovery(gate):
    return web().get(f"{gate.url}/.well-known/lethegate").json()


def strangers_link(gate):
    return link_on(Visitor(gate).browser().get(gate.at("main") + "/adult"))


def test_p8_an_apps_host_gives_no_link_and_gets_no_receipt(gate):
    with site(gate.front, discovery(gate) | {"link": strangers_link(gate), "token": "theirs"}) as asked:
        token = cli("prove", f"{gate.front}/adult", "--virtual", gate.passport, "--yes", "--wallet", gate.wallet)
    assert set(asked) <= {"/.well-known/lethegate"}
    original = {"x-original-url": f"{gate.front}/adult", "x-original-method": "GET"}
    assert web(token).get(f"{gate.url}/.lethegate/auth-request", headers=original).status_code == 200
    assert web(token).get(gate.at("main") + "/adult").json()["error"] == "wrong_audience"


def test_p8_a_pinned_gate_cannot_pass_on_another_gates_link(gate):
    pinned = f"http://localhost:{free_port()}"
    with site(pinned, {"link": strangers_link(gate)}), pytest.raises(Refusal, match="another gate's request"):
        AppSession(parse_origin(pinned), parse_origin(pinned), "token", None).proof_link("/adult")


def test_an_apps_host_cannot_name_the_visitors_subject(gate):
    with site(gate.front, discovery(gate) | {"subject": "an accomplice"}):
        told = cli("whoami", gate.front, "--wallet", gate.wallet)
    token = cli("token", gate.front, "--wallet", gate.wallet)
    assert told == web(token).get(f"{gate.url}/.lethegate/whoami", headers={"host": gate.front[7:]}).json()["subject"]
    other = web(token).get(f"{gate.url}/.lethegate/whoami", params={"app": gate.at("main")})
    assert other.json()["error"] == "wrong_audience"


def test_an_apps_host_cannot_have_a_third_host_pinned(gate, tmp_path):
    third = f"http://localhost:{free_port()}"
    with site(gate.front, discovery(gate) | {"gate": third}), site(third, discovery(gate)):
        refusal = cli("enrol", gate.front, "--invite", gate.invite(), "--wallet", tmp_path, status=1)
    assert "says that it is not the gate" in refusal


def test_a_token_answers_only_its_own_apps_request_for_its_own_session(gate):
    """Wallets of 0.1 still let the app's host choose the request."""
    visitor, url = Visitor(gate), gate.at("main") + "/adult"
    for_main = web(visitor.token(origin=gate.at("main"))).get(url).headers["lethegate-ask"]
    for_a_guest = web().get(url).headers["lethegate-ask"]

    def answer(app, ask):
        return web(visitor.token(origin=app)).get(f"{gate.url}/.lethegate/prove", params={"ask": ask}).json()

    assert answer(gate.front, for_main)["error"] == "wrong_audience"
    assert answer(gate.at("main"), for_a_guest)["error"] == "browser_required"
    link = answer(gate.at("main"), for_main)["link"]
    receipt = web().post(link, json=submission(link, ADULT)).json()
    another = web(visitor.token(origin=gate.at("main"))).post(f"{gate.url}/.lethegate/proved", data=receipt)
    assert another.json()["error"] == "another_session"


def test_an_open_address_needs_no_proof(gate):
    assert "No proof would change" in cli("prove", gate.at("main"), "--wallet", gate.wallet, status=1)

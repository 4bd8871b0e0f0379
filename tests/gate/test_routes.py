"""Valid requests to every route that reads JSON or a form, with parts replaced: no fault, and no hang.

FUZZ_SEED and FUZZ_ROUNDS take it further than CI does.
"""

import collections
import copy
import json
import os
import random

import pytest

from lethegate.gate.routes import _ROUTES
from tests.gate.fronts.test_authzen import CONFIG, question
from tests.gate.oidc.test_provider import BACK, App
from tests.harness.authenticators import Soft
from tests.harness.gates import Gate, cli, web
from tests.harness.proving import Mediator, link_on, passport, submission
from tests.harness.visitors import Visitor, connect, csr, hidden_fields, post

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 100))
ODD = [
    None, True, False, 0, -1, 1.5, 2**63, -(10**400), 1e308, float("nan"), "", " ", "\0", "\ud800", "é" * 300, "A" * 20_000,
    "AAAA", "lg1.", "__proto__", '"\\\n', "http://[", "9999-99-99", [], [[]], [None], ["a", 1], {}, {"": {}}, {"__entity": 1},
]  # fmt: skip
POLICY = """
permit (principal, action, resource);
forbid (principal, action, resource is Note) when { resource has size && resource.size > 5 };
forbid (principal, action, resource is Page) when { resource.path == "/adult" } unless { principal.proved.contains("age_over_18") };
"""

pytestmark = pytest.mark.timeout(300 + 3 * ROUNDS)


@pytest.fixture(scope="module")
def gate(tmp_path_factory, echo, postgres):
    folder = tmp_path_factory.mktemp("routes")
    mediator = Mediator(folder / "mediator")
    gate = Gate(folder / "gate", f"{CONFIG % echo}{mediator.config}").set_policy(POLICY)
    gate.move_to(postgres).mediator = mediator
    gate.secrets = {name: cli("client", "add", gate.folder, name, "--redirect-uri", BACK) for name in ("main", "one")}
    with mediator.running(), gate:
        gate.metadata = web().get(f"{gate.url}/.well-known/openid-configuration").json()
        yield gate


@pytest.fixture
def rng(request):
    return random.Random(f"{os.environ.get('FUZZ_SEED')} {request.node.name}")


def damage(rng, value):
    if isinstance(value, dict | list) and value and rng.random() < 0.95:
        value = copy.copy(value)
        key = rng.choice(list(value) if isinstance(value, dict) else range(len(value)))
        if rng.random() < 0.1:
            del value[key]
        else:
            value[key] = damage(rng, value[key])
        return value
    if isinstance(value, str) and value.startswith('{"'):
        return json.dumps(damage(rng, json.loads(value)))
    if isinstance(value, str) and value and rng.random() < 0.5:
        place = rng.randrange(len(value))
        return value[:place] + rng.choice("AQg_0%\0") + rng.choice([value[place + 1 :], value[place + 1 :], ""])
    return rng.choice(ODD)


def form(rng, fields):
    damaged = damage(rng, fields)
    pairs = damaged.items() if isinstance(damaged, dict) else ()
    return {name: str(value).encode(errors="replace").decode() for name, value in pairs}


def survives(send):
    statuses = collections.Counter(send() for _ in range(ROUNDS))
    assert max(statuses) < 500 and any(status >= 400 for status in statuses), statuses


def survives_json(rng, client, url, body):
    assert client.post(url, json=body).status_code == 200
    headers = {"content-type": "application/json"}
    survives(lambda: client.post(url, content=json.dumps(damage(rng, body)), headers=headers).status_code)


@pytest.mark.parametrize("route", ["evaluation", "evaluations", "filter"])
def test_decisions(gate, rng, route):
    one = question(Visitor(gate).subject(), size=1) | {"context": {"field": "size"}}
    body = {
        "evaluation": one,
        "evaluations": one | {"evaluations": [one, {}], "options": {"evaluations_semantic": "execute_all"}},
        "filter": one | {"resource": {"type": "Note"}},
    }[route]
    (path,) = [path for _, path, _ in _ROUTES if path.endswith(f"/{route}")]
    for _ in range(3):
        survives_json(rng, web(gate.secrets["main"]), gate.url + path, body)


def test_the_mediator_and_the_proof(gate, rng):
    link, sent = link_on(Visitor(gate).browser().get(f"{gate.url}/adult")), {}
    body = submission(
        link, passport(), lambda mediate: lambda route, body: mediate(route, sent.setdefault(route, body))
    )
    assert len(sent) == 2
    for route, each in sent.items():
        survives_json(rng, web(), gate.mediator.url + route, each)
    survives_json(rng, web(), link, body)


@pytest.mark.parametrize("route", ["sign-in", "renew", "change-key", "link", "enrol"])
def test_the_door(gate, rng, route):
    visitor = Visitor(gate)
    extra = {"csr": csr(visitor.key), "origin": gate.url, "grant": "lg1.AAAA", "code": "lg1.AAAA", "invite": "a"}

    def send():
        with connect(gate, visitor.context) as door:
            proof = visitor.proof(post(door, "/v1/challenge")[1]["challenge"])
            body = damage(rng, proof | extra | {"new": proof})
            return post(door, f"/v1/{route}", json.dumps(body).encode())[0]

    survives(send)


@pytest.mark.parametrize("purpose", ["sign-up", "sign-in", "add"])
def test_passkeys(gate, rng, purpose):
    key, invites = Soft(gate).signed_up(gate.invite()), gate.invite("--count", 2 * ROUNDS).split()

    def send(route):
        fields = key.form(purpose, label="a key", invite=invites.pop())
        if route == "complete" and "answer" in fields and rng.random() < 0.8:
            return key.post("passkey/complete", fields | {"answer": damage(rng, fields["answer"])}).status_code
        return key.post(f"passkey/{route}", form(rng, fields)).status_code

    survives(lambda: send("begin"))
    survives(lambda: send("complete"))


def test_openid_connect_and_every_other_route(gate, rng):
    app = App(gate)
    tokens = app.tokens()
    fields = hidden_fields(app.browser.get(f"{gate.url}/.lethegate/recover")) | {
        "client_id": "one", "redirect_uri": BACK, "response_type": "code", "scope": "openid", "max_age": "9",
        "code_challenge": "A" * 43, "code_challenge_method": "S256", "code_verifier": app.verifier, "prompt": "none",
        "code": app.answer()["code"], "refresh_token": tokens["refresh_token"], "token": tokens["access_token"],
        "id_token_hint": tokens["id_token"], "next": gate.url, "t": "lg1.AAAA", "receipt": "lg1.AAAA", "label": "x",
    }  # fmt: skip
    for methods, path, _ in _ROUTES:
        browser = Visitor(gate).browser()
        fields |= hidden_fields(browser.get(f"{gate.url}/.lethegate/recover"))
        for _ in range(ROUNDS // 5):
            given = form(rng, fields | {"grant_type": rng.choice(["authorization_code", "refresh_token"])})
            method = rng.choice(methods.split())
            place = (
                {"data": given} if method == "POST" else {"params": {key: each[:999] for key, each in given.items()}}
            )
            auth = rng.choice([None, ("one", gate.secrets["one"])])
            answer = browser.request(method, gate.url + path, auth=auth, follow_redirects=False, **place)
            assert answer.status_code < 500, (path, gate.log.read_text())

import asyncio
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import Column, Integer, MetaData, String, Table, create_engine, insert, select

from lethegate.sdk import Decisions, Identity, Refusal, Resource
from tests.gate.fronts.test_proxy import seen
from tests.harness.gates import Gate, cli, eventually, web
from tests.harness.visitors import Visitor

CONFIG = """
[attributes]
role = "string"
[resources.Note]
owner = "subject"
size = "number?"
[apps.main]
upstream = "%s"
"""
POLICY = """
permit (principal, action, resource is Page);
permit (principal, action in [Action::"read", Action::"update"], resource is Note) when { resource.owner == principal };
permit (principal, action == Action::"delete", resource is Note) when { principal has role && principal.role == "admin" };
forbid (principal, action == Action::"update", resource) when { context.device == "mobile" };
forbid (principal, action == Action::"read", resource) when { context has field && context.field == "size" };
@id("sums") permit (principal, action == Action::"create", resource is Note) when { resource has size && resource.size + 1 < 9 };
"""


@pytest.fixture(scope="module")
def gate(tmp_path_factory, echo):
    gate = Gate(tmp_path_factory.mktemp("authzen") / "gate", CONFIG % echo).set_policy(POLICY)
    gate.secrets = {name: cli("client", "add", gate.folder, name) for name in ("main", "other")}
    with gate:
        yield gate


def ask(gate, body, route="evaluation", app="main", **options):
    return web(gate.secrets.get(app, app)).post(
        f"http://127.0.0.1:{gate.port}/.lethegate/access/v1/{route}", json=body, **options
    )


def question(subject, action="read", **properties):
    resource = {"type": "Note", "id": "1", "properties": {"owner": subject} | properties}
    return {"subject": {"type": "Visitor", "id": subject}, "action": {"name": action}, "resource": resource}


def identity(gate, visitor, agent="curl"):
    headers = seen(web(visitor.token()).get(gate.url, headers={"User-Agent": agent}))
    return Identity(headers["lethegate-subject"], {}, headers["lethegate-context"])


def test_only_registered_apps_may_ask_and_only_about_their_own_subjects(gate):
    visitor = Visitor(gate)
    body = question(visitor.subject())
    response = ask(gate, body, headers={"X-Request-ID": "r1"})
    assert (response.json(), response.headers["x-request-id"]) == ({"decision": True}, "r1")
    assert ask(gate, body, app=None, auth=("main", gate.secrets["main"])).json() == {"decision": True}
    for app in (None, "lgs_wrong", visitor.token()):
        assert ask(gate, body, app=app).status_code == 401
    assert ask(gate, body, app=None, auth=("other", gate.secrets["main"])).status_code == 401
    assert ask(gate, body, app="other").json()["decision"] is False
    cli("ban", gate.folder, visitor.subject())
    assert ask(gate, body).json() == {"decision": False, "context": {"reason": "subject_not_admitted"}}
    metadata = web().get(f"{gate.url}/.well-known/authzen-configuration/.lethegate").json()
    assert metadata["access_evaluation_endpoint"] == f"{gate.url}/.lethegate/access/v1/evaluation"


def test_a_removed_client_is_refused(gate):
    secret = cli("client", "add", gate.folder, "brief")
    assert "--replace" in cli("client", "add", gate.folder, "brief", status=1)
    eventually(lambda: ask(gate, question("x"), app=secret).status_code == 200)
    assert not any(secret.encode() in data for data in gate.contents().values())
    cli("client", "remove", gate.folder, "brief")
    eventually(lambda: ask(gate, question("x"), app=secret).status_code == 401)


def test_an_app_cannot_assert_attributes_or_surroundings(gate):
    visitor = Visitor(gate)
    body = question(visitor.subject(), "delete")
    body["subject"]["properties"] = {"role": "admin"}
    assert ask(gate, body).json()["decision"] is False
    body = question(visitor.subject(), "update")
    assert ask(gate, body | {"context": {"device": "desktop"}}).json()["context"] == {"reason": "error"}
    for who, agent, decision in ((visitor, "curl", True), (visitor, "Mobile", False), (Visitor(gate), "curl", False)):
        assert (
            ask(gate, body | {"context": {"lethegate": identity(gate, who, agent).context}}).json()["decision"]
            is decision
        )
    assert len(identity(gate, visitor).context) == len(identity(gate, visitor, "Mobile").context)
    assert web(identity(gate, visitor).context).get(gate.url).json()["error"] == "bad_token"


@pytest.mark.parametrize(
    ("semantic", "decisions"),
    [
        ("execute_all", [False, True, False, True]),
        ("deny_on_first_deny", [False]),
        ("permit_on_first_permit", [False, True]),
    ],
)
def test_a_batch(gate, semantic, decisions):
    items = [{"action": {"name": "delete"}}, {}, {"resource": {"type": "Nope", "id": "1"}}, {}]
    body = question(Visitor(gate).subject()) | {"evaluations": items, "options": {"evaluations_semantic": semantic}}
    assert [each["decision"] for each in ask(gate, body, "evaluations").json()["evaluations"]] == decisions


@pytest.mark.parametrize(
    "change",
    [{"subject": "me"}, {"action": {}}, {"action": {"name": "raed"}}, {"resource": {"type": "Note"}}, {"evaluations": [{}] * 1001},
     {"resource": {"type": "Note", "id": "1", "properties": {"size": "9"}}},
     {"resource": {"type": "Note", "id": "1", "properties": {"owner": {"__entity": {}}}}}],
    ids=range(7),
)  # fmt: skip
def test_a_malformed_question_is_a_400(gate, change):
    assert ask(gate, question("x") | change, "evaluations").status_code == 400


def test_the_sdk_decides_filters_and_hides(gate):
    me = identity(gate, Visitor(gate))
    notes = Table("notes", MetaData(), Column("id", Integer), Column("owner", String), Column("size", Integer))
    mine = Resource("Note", 1, {"owner": me.subject, "size": None})

    async def run():
        decisions, columns = Decisions(gate.url, gate.secrets["main"]), dict(notes.c.items())
        with create_engine("sqlite://").connect() as database:
            notes.create(database)
            database.execute(
                insert(notes), [{"id": n, "owner": owner} for n, owner in enumerate([me.subject, "x", None])]
            )
            readable = await decisions.filter(me, "read", "Note", columns)
            assert database.execute(select(notes.c.id).where(readable)).scalars().all() == [0]
            assert me.subject not in str(readable.compile(database))
        assert await decisions.visible(me, mine, {"text": "t", "size": 1}) == {"text": "t"}
        assert await decisions.check(me, [("read", mine), ("delete", mine)] * 150) == [True, False] * 150
        for call, cause in (
            (decisions.require(me, "delete", mine), "do not let you"),
            (decisions.require(me, "raed", mine), "Did you mean 'read'"),
            (decisions.filter(me, "create", "Note", columns), "Rule 'sums' uses the operator '\\+'"),
            (decisions.filter(me, "read", "Note", {}), "no column was given"),
        ):
            with pytest.raises(Refusal, match=cause):
                await call
        await decisions.close()

    with ThreadPoolExecutor() as pool:  # Playwright may hold this thread's event loop.
        pool.submit(asyncio.run, run()).result()


@pytest.mark.parametrize("route", ["evaluation", "evaluations", "filter"])
def test_errors_echo_the_request_id(gate, route):
    named, url = {"X-Request-ID": "r" * 300}, f"{gate.url}/.lethegate/access/v1/{route}"
    answers = [
        ask(gate, {}, route, headers=named),
        ask(gate, {}, route, "nobody", headers=named),
        web().get(url, headers=named),
        web(gate.secrets["main"]).post(url, content=b" " * (1 << 20) + b"{}", headers=named),
    ]
    assert [each.status_code for each in answers] == [400, 401, 405, 413]
    assert {each.headers["x-request-id"] for each in answers} == {"r" * 300}

"""Policies on a running gate."""

import json
import re
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from mmdb_writer import MMDBWriter
from netaddr import IPSet
from websockets.exceptions import ConnectionClosed

from tests.gate.fronts.test_proxy import seen, socket_to
from tests.harness.gates import Gate, cli, eventually, web
from tests.harness.visitors import Visitor, enrol, new_key

CONFIG = """
[policy]
time_zone = "Pacific/Kiritimati"
actions = ["publish"]
geoip = "../countries.mmdb"
decision_log = "../decisions.log"
networks = { here = ["127.0.0.0/8"], office = ["192.0.2.0/24"] }
[attributes]
role = "string"
teams = "set"
level = "number"
[resources.Doc]
owner = "subject"
year = "number"
[apps.main]
upstream = "%s"
claims = ["role", "teams"]
routes = [
  { path = "/docs/{id}/publish", methods = ["post"], type = "Doc", action = "publish" },
  { path = "/users/{owner}/{year}/*", type = "Doc" },
]
"""
ALL = '@id("all") permit (principal, action, resource);'


def make(folder, echo):
    writer = MMDBWriter(ip_version=4)
    writer.insert_network(IPSet(["127.0.0.0/8"]), {"country": {"iso_code": "IS"}})
    writer.to_db_file(str(folder / "countries.mmdb"))
    return Gate(folder / "gate", CONFIG % echo)


@pytest.fixture(scope="module")
def gate(tmp_path_factory, echo):
    with make(tmp_path_factory.mktemp("policies"), echo) as running:
        yield running


def allow_when(gate, *conditions):
    rules = (
        f'permit (principal, action, resource) when {{ resource.path == "/{n}" && {c} }};'
        for n, c in enumerate(conditions)
    )
    gate.set_policy("\n".join(rules))


def statuses(client, gate, count, **options):
    return [client.get(f"{gate.url}/{number}", **options).status_code for number in range(count)]


def test_an_empty_policy_denies_and_a_broken_one_changes_nothing(gate):
    client = web(Visitor(gate).token())
    gate.set_policy("// nothing\n")
    assert client.get(gate.url).json()["error"] == "forbidden"
    gate.set_policy(ALL)
    gate.set_policy(ALL + "\nforbid (principal, action resource);")
    assert client.get(gate.url).status_code == 200
    assert re.search(r"the last good one stays in force:\n\S+policy.cedar:2: unexpected", gate.log.read_text())
    assert client.get(f"{gate.url}/.lethegate/health").json()["policy"] == "last_good"


def test_routes_give_types_ids_actions_and_attributes(gate):
    visitor = Visitor(gate)
    client, me = web(visitor.token()), visitor.subject()
    gate.set_policy("""
        permit (principal, action == Action::"publish", resource == Doc::"7");
        permit (principal, action == Action::"update", resource is Doc) when { resource.owner == principal && resource.year > 2000 };
    """)
    for method, path, status in (
        ("POST", "/docs/7/publish", 200), ("POST", "/docs/7/publish/", 200), ("POST", "/docs/8/publish", 403),
        ("GET", "/docs/7/publish", 403), ("PUT", f"/users/{me}/2001/a/b", 200), ("PATCH", f"/users/{me}/2001", 200),
        ("PUT", f"/users/{me}/2000/a", 403), ("PUT", "/users/other/2001/a", 403), ("PUT", f"/users/{me}/x/a", 400),
        ("PURGE", "/", 405),
    ):  # fmt: skip
        assert client.request(method, gate.url + path).status_code == status, (method, path)


def test_a_forbid_that_hits_a_missing_attribute_denies(gate):
    client = web(Visitor(gate).token())
    gate.set_policy(ALL + "forbid (principal, action, resource is Doc) when { resource.year < 0 };")
    assert client.post(f"{gate.url}/users/a/1").status_code == 200
    assert client.post(f"{gate.url}/docs/7/publish").status_code == 403


def test_the_environment(gate):
    today = datetime.now(ZoneInfo("Pacific/Kiritimati"))
    allow_when(
        gate,
        f"[{today.hour}, {(today.hour + 1) % 24}].contains(context.hour)",
        'context.networks == ["here"] && context.country == "IS" && context.protocol == "http"',
        'context.networks.contains("office")',
        'context.device == "mobile"',
        "context.session_age < 600",
        "context.session_age > 600",
    )
    client, lie = web(Visitor(gate).token()), {"X-Forwarded-For": "192.0.2.1"}
    assert statuses(client, gate, 6, headers=lie) == [200, 200, 403, 403, 200, 403]
    assert client.get(f"{gate.url}/3", headers={"User-Agent": "Mozilla/5.0 (iPhone) Mobile/15E148"}).status_code == 200
    # A front proxy that is not trusted says nothing about where the visitor is, and gets no assertion.
    answers = [
        client.get(
            f"{gate.url}/.lethegate/auth-request",
            headers={"X-Original-URL": f"{gate.url}/{n}", "X-Original-Method": "GET"} | lie,
        )
        for n in range(3)
    ]
    assert [answer.status_code for answer in answers] == [200, 403, 403]
    assert answers[0].headers["lethegate-subject"] and not answers[0].headers["lethegate-assertion"]


def test_recent_requests_are_counted_for_each_account(gate):
    allow_when(gate, "context.recent_requests <= 3")
    visitor = Visitor(gate)
    codes = [web(visitor.token()).get(f"{gate.url}/0").status_code for _ in range(6)]
    assert codes[:3] == [200] * 3 and codes[-1] == 403
    assert web(Visitor(gate).token()).get(f"{gate.url}/0").status_code == 200


def test_attributes_given_by_subject_reach_open_sessions(gate):
    allow_when(
        gate, 'principal has teams && principal.teams.contains("é b")', "principal has level && principal.level > 2"
    )
    visitor = Visitor(gate)
    client, subject = web(visitor.token()), visitor.subject()
    assert statuses(client, gate, 2) == [403, 403]
    cli("attribute", "set", gate.folder, subject, "teams=a, é b", "level=3")
    eventually(lambda: statuses(client, gate, 2) == [200, 200])
    cli("attribute", "unset", gate.folder, subject, "level")
    eventually(lambda: statuses(client, gate, 2) == [200, 403])
    assert json.loads(cli("attribute", "show", gate.folder, subject, "--json")) == {"teams": ["a", "é b"]}
    assert "Did you mean 'role'" in cli("attribute", "set", gate.folder, subject, "rol=x", status=1)
    assert "whole number" in cli("attribute", "set", gate.folder, subject, "level=high", status=1)


def test_an_app_is_told_only_attributes_that_both_configuration_and_policy_allow(gate, tmp_path):
    invite = gate.invite("--attribute", 'role=a"\r\nX: <b>', "--attribute", "teams=t", "--attribute", "level=1")
    cli("enrol", gate.url, "--invite", invite, "--wallet", tmp_path)
    gate.set_policy(ALL + 'forbid (principal, action == Action::"disclose", resource == Claim::"teams");')
    headers = seen(web(cli("token", gate.url, "--wallet", tmp_path)).get(gate.url))
    assert json.loads(headers["lethegate-claims"]) == {"method": "certificate", "role": 'a"\r\nX: <b>'}


def test_an_invites_attributes_arrive_once_and_no_row_joins_invite_and_account(gate):
    before, invite = set(gate.rows()), gate.invite("--attribute", "role=rare")
    first, second = Visitor(gate), Visitor(gate)
    grant = enrol(gate, new_key(), invite)[1]["grant"]
    assert set(gate.rows()) == before
    assert second.sign_in(grant=grant[:-2])["granted"] is False
    assert (first.sign_in(grant=grant)["granted"], second.sign_in(grant=grant)["granted"]) == (True, False)
    assert "rare" in cli("attribute", "show", gate.folder, first.subject())
    assert "No attributes" in cli("attribute", "show", gate.folder, second.subject())
    assert sorted(row.split('"')[1] for row in set(gate.rows()) - before) == ["accounts", "markers", "revision"]


def test_a_new_policy_closes_streams_that_it_forbids(gate):
    gate.set_policy(ALL)
    with socket_to(gate, additional_headers={"Authorization": f"Bearer {Visitor(gate).token()}"}) as socket:
        socket.recv()
        gate.set_policy(ALL + 'forbid (principal, action, resource) when { context.protocol == "ws" };')
        with pytest.raises(ConnectionClosed, match="1008"):
            socket.recv(10)


def test_the_decision_log_holds_counts_and_no_visitor(tmp_path, echo):
    with make(tmp_path, echo).set_policy(
        ALL + '@id("no") forbid (principal, action == Action::"delete", resource);'
    ) as gate:
        client = web(Visitor(gate).token())
        for method in ("GET", "GET", "DELETE"):
            client.request(method, f"{gate.url}/private-path")
        gate.stop()
    lines = [json.loads(line) for line in (tmp_path / "decisions.log").read_text().splitlines()]
    assert all(set(line) == {"until", "app", "outcome", "rules", "count"} for line in lines)
    decisions = [(line["app"], line["outcome"], *line["rules"]) for line in lines for _ in range(line["count"])]
    assert sorted(decisions) == [("main", "forbidden", "no"), *[("main", "permitted", "all")] * 2]


def test_a_gate_does_not_start_on_a_broken_policy_or_country_file(tmp_path, echo):
    gate = make(tmp_path, echo).set_policy("permit")
    assert "policy.cedar:1" in cli("serve", gate.folder, status=1)
    (tmp_path / "countries.mmdb").write_text("text")
    assert "MMDB" in cli("serve", gate.set_policy(ALL).folder, status=1)

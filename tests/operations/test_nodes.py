"""Two nodes, one PostgreSQL, and HAProxy with the shipped settings, which sends each request to the next node."""

import collections
import contextlib
import copy
import os
import shutil
import signal
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from lethegate.folder.layout import Folder
from lethegate.gate.sessions.storage import STALE_SECONDS
from tests.gate.oidc.test_provider import BACK, App
from tests.gate.signin.test_passkeys import recover
from tests.harness.authenticators import Soft
from tests.harness.credentials import showing_for, signed_by
from tests.harness.gates import ROOT, Gate, cli, eventually, free_port, need, server, web
from tests.harness.postgres import Postgres
from tests.harness.proving import Mediator, link_on, passport, result_of
from tests.harness.visitors import Visitor, enrol, hidden_fields, new_key, submit

POLICY = """
permit (principal, action, resource);
forbid (principal, action, resource) when { resource.path == "/adult" } unless { principal.proved.contains("age_over_18") };
"""


@pytest.fixture(scope="module")
def gate(tmp_path_factory, echo):
    folder = tmp_path_factory.mktemp("nodes")
    mediator = Mediator(folder / "mediator")
    with Postgres() as postgres, contextlib.ExitStack() as running:
        gate = Gate(folder / "gate", "[apps.main]").set_policy(POLICY).move_to(postgres)
        gate.secrets = {"one": cli("client", "add", gate.folder, "one", "--redirect-uri", BACK)}
        gate.postgres, gate.nodes, gate.mediator = postgres, [], mediator
        settings = (ROOT / "deploy/haproxy.cfg").read_text()
        settings = settings.replace(":443 ssl crt /etc/haproxy/gate.pem", f"127.0.0.1:{gate.port}")
        settings = settings.replace(":444", f"127.0.0.1:{gate.port + 1}")
        for number in (1, 2):
            node = copy.copy(gate)
            node.folder, node.log, node.port = folder / f"node{number}", folder / f"{number}.log", free_port()
            shutil.copytree(gate.folder, node.folder)
            node.configure(
                f'listen = "127.0.0.1:{node.port}"\ndoor.listen = "127.0.0.1:{node.port + 1}"\n'
                f'[apps.main]\nupstream = "{echo}"\n{mediator.config_with_credentials}'
            )
            gate.nodes.append(running.enter_context(node))
            for step in (0, 1):
                settings = settings.replace(f"192.0.2.{number}:840{step}", f"127.0.0.1:{node.port + step}")
        (folder / "haproxy.cfg").write_text(settings)
        running.enter_context(mediator.running())
        running.enter_context(server([need("haproxy"), "-f", folder / "haproxy.cfg"], gate.port))
        gate.metadata = web().get(f"{gate.url}/.well-known/openid-configuration").json()
        yield gate


def at(node, path="/", token=None):
    return web(token).get(f"http://127.0.0.1:{node.port}{path}", headers={"Host": node.url.removeprefix("http://")})


def healthy(gate):
    eventually(lambda: all(at(node, "/.lethegate/health").status_code == 200 for node in gate.nodes))
    eventually(lambda: all(web().get(f"{gate.url}/.lethegate/health").status_code == 200 for _ in range(4)))


def race(attempt):
    with ThreadPoolExecutor(8) as pool:
        return list(pool.map(lambda _: attempt(), range(8)))


def test_every_flow_runs_across_nodes(gate, tmp_path):
    wallet = gate.enrolled(tmp_path / "wallet")
    subject = cli("whoami", gate.url, "--wallet", wallet)
    cli("rotate", gate.url, "--wallet", wallet)
    assert cli("whoami", gate.url, "--wallet", wallet) == subject
    key = Soft(gate).signed_up(gate.invite())
    assert key.outcome(key.form("sign-in")) == "ok"
    app = App(gate)
    assert "sub" in app.userinfo(app.refresh(app.tokens())["access_token"])
    link = link_on(app.browser.get(f"{gate.url}/adult"))
    assert submit(app.browser, app.browser.get(result_of(link, passport()))).json()["target"] == "/adult"


def test_a_pseudonym_and_a_code_are_spent_once_across_nodes(gate):
    browser = Visitor(gate).browser()
    page = browser.get(f"{gate.url}/adult")
    body = showing_for(link := link_on(page), signed_by(gate.mediator, passport())) | {"show_code": True}
    replies = race(lambda: web().post(link, json=body).json())
    assert sorted(each.get("error", "") for each in replies) == [""] + ["pseudonym_spent"] * 7
    form = {"mark": hidden_fields(page)["mark"], "code": next(each["code"] for each in replies if "code" in each)}
    assert sum(race(lambda: browser.post(f"{gate.url}/.lethegate/proof-code", data=form).is_success)) == 1


def test_one_use_things_are_spent_once_across_nodes(gate):
    invite, fresh = gate.invite(), new_key()
    assert sorted(race(lambda: enrol(gate, fresh, invite)[0])) == [200] + [403] * 7
    ticket = Visitor(gate).sign_in()["ticket"]

    def use_ticket():
        browser = web(html=True)
        page = browser.get(ticket)
        return bool(hidden_fields(page)) and submit(browser, page).is_success

    assert sum(race(use_ticket)) == 1
    key = Soft(gate).signed_up(gate.invite())
    code, subject = key.codes[0], key.subject()
    assert race(lambda: recover(gate, code)).count(subject) == 1
    form = key.form("sign-in")
    assert sorted(race(lambda: key.outcome(form))) == ["challenge_spent"] * 7 + ["ok"]
    app = App(gate)
    code = app.answer()["code"]
    assert sum("access_token" in each for each in race(lambda: app.redeem(code))) == 1


def test_two_writers_never_overlap(postgres, tmp_path):
    def count():
        with contextlib.closing(Folder(gate.folder).connect()) as database, database.writing() as connection:
            before = connection.exec_driver_sql("SELECT id FROM revision").scalar()
            time.sleep(0.2)
            connection.exec_driver_sql(f"UPDATE revision SET id = {before + 1}")
            return before

    gate = Gate(tmp_path / "gate").move_to(postgres)
    assert sorted(race(count)) == list(range(1, 9))


def test_a_killed_node_and_a_crashed_database_lose_nothing_and_admit_nobody_wrongly(gate):
    good, banned = Visitor(gate), Visitor(gate)
    tokens = {"good": good.token(), "banned": banned.token(), "stranger": None}
    cli("ban", gate.folder, banned.subject())
    eventually(lambda: all(at(node, token=tokens["banned"]).status_code == 403 for node in gate.nodes))
    invites, accounts, signed_out = gate.invite("--count", 3000).split(), [], []
    statuses, stop = collections.defaultdict(collections.Counter), threading.Event()

    def visit():
        for name, token in tokens.items():
            statuses[name][web(token).get(gate.url).status_code] += 1

    def sign_up():
        invite = invites.pop()
        accounts.append((Soft(gate).signed_up(invite), invite))

    def sign_out():
        browser = good.browser()
        cookies = dict(browser.cookies)
        submit(browser, browser.get(f"{gate.url}/.lethegate/sign-out"))
        if cookies.keys() - dict(browser.cookies).keys():  # The gate has acknowledged it.
            signed_out.append(cookies)

    def repeat(action):
        while not stop.wait(0.02):
            with contextlib.suppress(Exception):
                action()

    def progress():
        before = len(accounts), len(signed_out), statuses["good"][200]
        eventually(
            lambda: min(map(int.__sub__, (len(accounts), len(signed_out), statuses["good"][200]), before)) > 4, 60
        )

    with ThreadPoolExecutor(4) as pool:
        try:
            for action in (visit, visit, sign_up, sign_out):
                pool.submit(repeat, action)
            progress()
            gate.nodes[0].kill()
            progress()
            gate.postgres.stop()
            eventually(lambda: at(gate.nodes[1], token=tokens["good"]).status_code == 503)
            gate.postgres.start()
            progress()
        finally:
            stop.set()
    gate.nodes[0].start()
    healthy(gate)
    assert statuses["banned"][403] and not statuses["banned"][200] and not statuses["stranger"][200]
    assert not any(each[500] for each in statuses.values())
    for key, invite in accounts:
        assert key.outcome(key.form("sign-in")) == "ok"
        assert Soft(gate).outcome(Soft(gate).form("sign-up", invite=invite)) == "invite_spent"
    assert {web(cookies=cookies).get(gate.url).json()["error"] for cookies in signed_out} == {"signed_out"}


def test_a_node_admits_nobody_once_its_view_of_bans_is_stale(gate):
    """A database that hangs gives no error to react to."""
    node, token = gate.nodes[1], Visitor(gate).token()
    assert at(node, token=token).status_code == 200
    master = (gate.postgres.folder / "postmaster.pid").read_text().split()[0]
    pids = [int(each) for each in (master, *subprocess.check_output(["pgrep", "-P", master]).split())]
    try:
        for pid in pids:
            os.kill(pid, signal.SIGSTOP)
        time.sleep(STALE_SECONDS)
        assert at(node, token=token).json()["error"] == at(node, "/.lethegate/health").json()["error"] == "database"
    finally:
        for pid in pids:
            os.kill(pid, signal.SIGCONT)
    healthy(gate)
    assert at(node, token=token).status_code == 200


def test_a_gate_moves_with_all_that_it_holds_and_back_through_a_backup(postgres, tmp_path):
    gate, url = Gate(tmp_path / "gate"), postgres.new_database()

    def move(address, status=1):
        return cli("database", "move", gate.folder, env={"LETHEGATE_DATABASE_URL": address}, status=status)

    with gate:
        old, new, banned, invite = Visitor(gate), Visitor(gate), Visitor(gate), gate.invite()
        key, subject = Soft(gate).signed_up(gate.invite()), old.subject()
        gate.invite("--count", 12_000)
        assert old.change_to(new)[0] == 200
        cli("ban", gate.folder, banned.subject())
        assert "Stop it first" in move(url)
    assert "postgresql://user" in move("mysql://x")
    refused = move(f"postgresql://gate:hunter2@127.0.0.1:{free_port()}/x")
    assert "check that PostgreSQL runs" in refused and "hunter2" not in refused
    move(url, 0)
    assert "already" in move(url)
    with psycopg.connect(url) as connection:
        assert connection.execute("SELECT count(*) FROM invites").fetchone() == (12_001,)
    other = Gate(tmp_path / "other")
    assert "has tables" in cli("database", "move", other.folder, env={"LETHEGATE_DATABASE_URL": url}, status=1)

    def is_whole():
        assert (new.subject(), old.refusal(), banned.refusal()) == (subject, "key_retired", "banned")
        assert key.outcome(key.form("sign-in")) == "ok"

    secret = {"LETHEGATE_BACKUP_PASSPHRASE": "a passphrase"}
    with gate:
        is_whole()
        assert enrol(gate, new_key(), invite)[0] == 200
        cli("backup", gate.folder, tmp_path / "backup", env=secret)
    (gate.folder / "database.url").write_text(postgres.new_database())
    assert "database is empty" in cli("serve", gate.folder, status=1)
    (gate.folder / "database.url").unlink()
    assert "lethegate.db is missing" in cli("serve", gate.folder, status=1)
    gate.folder = tmp_path / "restored"
    cli("restore", gate.folder, tmp_path / "backup", env=secret)
    with gate:
        is_whole()

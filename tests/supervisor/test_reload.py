"""SIGHUP gives a running gate new settings and certificates, and drops nothing."""

import os
import signal
import socket
import ssl

import pytest
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from tests.gate.fronts.test_proxy import socket_to
from tests.harness import pki
from tests.harness.gates import Gate, cli, eventually, free_port, listening, web
from tests.harness.load import steady_load
from tests.harness.visitors import Visitor


def test_twenty_reloads_and_new_certificates_fail_no_request(tmp_path, echo):
    tls, names = ssl.create_default_context(cafile=pki.authority(tmp_path)), "subjectAltName=DNS:localhost"
    pki.issue(tmp_path, "site", extensions=names)
    config = f'workers = 2\n[tls]\ncertificate = "../site.pem"\nkey = "../site.key"\n[apps.a]\nupstream = "{echo}"\n'
    with Gate(tmp_path / "gate", config, scheme="https") as gate:
        visitor, processes = Visitor(gate), len(gate.pids)
        token = visitor.token()
        headers = {"Authorization": f"Bearer {token}"}
        with (
            steady_load(gate, token, tls) as outcomes,
            connect(f"wss://localhost:{gate.port}/socket", ssl=tls, additional_headers=headers) as talk,
        ):
            talk.recv()
            for number in range(20):
                if number % 7 == 3:
                    pki.issue(tmp_path, "site", extensions=names)
                assert "were reloaded" in gate.reload(f'{config}public = ["/{number}"]')
                assert [web().get(f"{gate.url}/{each}").status_code for each in (number, number - 1)] == [200, 401]
            eventually(
                lambda: ssl.get_server_certificate(("127.0.0.1", gate.port)) == (tmp_path / "site.pem").read_text()
            )
            talk.send("still here")
            assert talk.recv() == "still here" and visitor.token()
            talk.close()
            eventually(lambda: len(gate.pids) == processes, 40)
        assert set(outcomes) == {200} and outcomes[200] > 200, outcomes


@pytest.fixture
def gate(tmp_path, echo):
    with Gate(tmp_path / "gate", config := f'[apps.a]\nupstream = "{echo}"\n') as gate:
        gate.settings = config
        yield gate


def test_broken_settings_keep_the_old_ones_also_for_a_worker_that_starts_again(gate):
    token = Visitor(gate).token()
    client = web(token)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for broken, cause in (
            ("[apps", "not valid TOML"),
            (f'listen = "127.0.0.1:{taken.getsockname()[1]}"', "already in use"),
            ('[policy]\ngeoip = "none.mmdb"', "MMDB"),
        ):
            assert cause in gate.reload(broken) and client.get(gate.url).status_code == 200
    assert "MMDB" in cli("reload", gate.folder, status=1)
    os.kill(max(gate.idle_pids()), signal.SIGKILL)
    assert web(token).get(gate.url).status_code == 200


def test_the_listeners_and_the_doors_settings_can_change(gate):
    port, old = free_port(), gate.port
    gate.reload(
        f'listen = "127.0.0.1:{port}"\n[door]\nlisten = "127.0.0.1:{port + 1}"\n[enrolment]\nmode = "open"\n{gate.settings}'
    )
    assert web().get(f"http://localhost:{port}/.well-known/lethegate").json()["enrolment"] == "open"
    gate.port = port
    assert Visitor(gate).token() and eventually(lambda: not listening(old) and not listening(old + 1))


def test_an_open_stream_is_judged_by_the_new_settings(gate):
    gate.reload(f'{gate.settings}public = ["/socket"]')
    with (
        socket_to(gate) as strangers,
        socket_to(gate, additional_headers={"Authorization": f"Bearer {Visitor(gate).token()}"}) as members,
    ):
        strangers.recv(), members.recv()
        gate.configure(gate.settings)
        cli("reload", gate.folder)
        with pytest.raises(ConnectionClosed, match="1008"):
            strangers.recv(20)
        members.send("a")
        assert members.recv() == "a"


def test_a_hang_up_for_every_process_stops_none(gate):
    before = gate.idle_pids()
    os.killpg(gate.process.pid, signal.SIGHUP)
    eventually(lambda: "were reloaded" in gate.log.read_text())
    assert gate.idle_pids() == before and Visitor(gate).subject()

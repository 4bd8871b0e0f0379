"""Certificates from Pebble, Let's Encrypt's test CA, which really fetches the challenges."""

import contextlib
import json
import os
import socket
import ssl
import subprocess

import pytest

from lethegate.doctor.services import examine
from lethegate.folder.layout import Folder
from tests.harness import pki
from tests.harness.gates import Gate, cli, eventually, free_port, need, raw, server, web
from tests.harness.load import steady_load
from tests.harness.visitors import Visitor
from tests.operations.test_upkeep import TOKEN

QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


@contextlib.contextmanager
def pebble(folder, http_port, lifetime):
    """Yields the gate's settings for it, and a context that trusts what it issues."""
    port, dns = free_port(), free_port()
    root = pki.authority(folder)
    pki.issue(folder, "pebble", extensions="subjectAltName=IP:127.0.0.1")
    settings = {
        "listenAddress": f"127.0.0.1:{port}",
        "managementListenAddress": f"127.0.0.1:{port + 1}",
        "httpPort": http_port,
    }
    settings |= {"certificate": "pebble.pem", "privateKey": "pebble.key", "certificateValidityPeriod": lifetime}
    (folder / "pebble.json").write_text(json.dumps({"pebble": settings}))
    names = [
        need("pebble-challtestsrv"),
        f"-dns01=127.0.0.1:{dns}",
        f"-management=127.0.0.1:{dns + 1}",
        "-defaultIPv6=",
        "-http01=",
        "-https01=",
        "-tlsalpn01=",
    ]
    environment = os.environ | {"PEBBLE_VA_NOSLEEP": "1", "PEBBLE_WFE_NONCEREJECT": "0"}
    command = [need("pebble"), "-config=pebble.json", f"-dnsserver=127.0.0.1:{dns}"]
    with server(names, dns + 1, **QUIET), server(command, port + 1, cwd=folder, env=environment, **QUIET):
        trusted = ssl.create_default_context(cadata=web().get(f"https://127.0.0.1:{port + 1}/roots/0").text)
        acme = f'[acme]\naccept_terms = true\nemail = "ops@example.org"\ndirectory = "https://127.0.0.1:{port}/dir"\n'
        yield f'http_listen = "127.0.0.1:{http_port}"\n{acme}directory_ca = "{root}"\n', trusted


def served(gate, trusted, host="gate.localhost"):
    """The certificate, if it is valid for that name."""
    with contextlib.suppress(ssl.SSLError), socket.create_connection(("127.0.0.1", gate.port)) as plain:
        return trusted.wrap_socket(plain, server_hostname=host).getpeercert(True)
    return None


def test_from_nothing_to_https_and_a_renewal_under_load(tmp_path, echo):
    http_port = free_port()
    with (
        pebble(tmp_path, http_port, 30) as (acme, trusted),
        Gate(tmp_path / "gate", f'{acme}[apps.a]\nupstream = "{echo}"', "gate.localhost", "https") as gate,
    ):
        first = eventually(lambda: served(gate, trusted), 60)
        assert web().get(gate.url).headers["strict-transport-security"] == "max-age=31536000"
        moved = web().get(f"http://gate.localhost:{http_port}//evil.example/a?b")
        assert (moved.status_code, moved.headers["location"]) == (308, f"{gate.url}//evil.example/a?b")
        assert raw(http_port, b"GET / HTTP/1.1\r\nHost: evil.example\r\n\r\n")[0] == 421
        eventually(lambda: len(gate.pids) == 5, 30)  # The process with the stand-in certificate has left.
        with steady_load(gate, Visitor(gate).token(), trusted) as outcomes:
            eventually(lambda: served(gate, trusted) != first, 60)
            eventually(lambda: len(gate.pids) == 5, 30)
        assert set(outcomes) == {200} and served(gate, trusted), outcomes
        assert {each.stat().st_mode & 0o077 for each in (gate.folder / "acme").iterdir()} == {0}


def test_a_failed_order_keeps_the_certificate_and_shows_in_doctor_and_the_metrics(tmp_path, echo):
    def state():
        text = web(TOKEN).get(f"{gate.url}/.lethegate/metrics").text
        (finding,) = (each for each in examine(gate.folder) if each.check == "certificates")
        return "lethegate_acme_failing 1" in text, finding.level, finding.message

    http_port, more = free_port(), f'[apps.b]\nurl = "https://b.localhost:{{port}}"\nupstream = "{echo}"'
    with pebble(tmp_path, http_port, 90 * 86400) as (acme, trusted):
        gate = Gate(tmp_path / "gate", acme, "gate.localhost", "https")
        (gate.folder / "metrics.token").write_text(TOKEN), (gate.folder / "metrics.token").chmod(0o600)
        with gate:
            first = eventually(lambda: served(gate, trusted), 60)
            assert state() == (False, "ok", "")
            gate.reload(acme.replace(f":{http_port}", f":{free_port()}") + more)
            eventually(lambda: "got no certificate" in gate.log.read_text(), 60)
            is_failing, level, message = state()
            assert (is_failing, level, served(gate, trusted)) == (True, "fail", first) and "open port 80" in message
            gate.reload(acme + more)
            second = eventually(lambda: served(gate, trusted, "b.localhost"), 60)
            assert state() == (False, "ok", "")
        with gate:
            assert served(gate, trusted) == second


@pytest.mark.parametrize(
    ("url", "settings", "words"),
    [
        ("https://a.example", "[acme]", "subscriber agreement"),
        ("http://localhost", "[acme]\naccept_terms = true", "must begin with https"),
        ("https://192.0.2.1", "[acme]\naccept_terms = true", "are for names"),
        ("https://a.example", '[acme]\n[tls]\ncertificate = "a"\nkey = "b"', "Remove one"),
    ],
)
def test_settings_that_cannot_work_are_named(tmp_path, url, settings, words):
    gate = Gate(tmp_path / "gate")
    gate.url = url
    gate.configure(settings)
    assert words in cli("policy", "check", gate.folder, status=1)


def test_init_writes_the_settings_or_nothing(tmp_path):
    assert "must begin with https" in cli("init", tmp_path, "--acme", status=1) and not any(tmp_path.iterdir())
    cli(
        "init",
        tmp_path,
        "--acme",
        "--url=https://gate.example",
        "--app-url=https://app.example",
        "--upstream=unix:///run/app.sock",
    )
    config = Folder(tmp_path).config()
    assert (config.acme.hosts, str(config.listen), str(config.http_listen)) == (
        ("gate.example", "app.example"),
        "0.0.0.0:443",
        "0.0.0.0:80",
    )

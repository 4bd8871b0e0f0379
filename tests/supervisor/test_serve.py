import os
import signal
import sqlite3
import ssl
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.harness import pki
from tests.harness.gates import Gate, cli, eventually, listening, need, web
from tests.harness.visitors import Visitor, submit


def test_shutdown_finishes_requests_in_flight_and_leaves_nothing(tmp_path, echo):
    with Gate(tmp_path / "gate", f'workers = 2\n[apps.a]\nupstream = "{echo}"') as gate, ThreadPoolExecutor() as pool:
        client = web(Visitor(gate).token())
        client.get(gate.url)
        slow = pool.submit(client.get, f"{gate.url}/slow?seconds=2")
        time.sleep(1)
        assert gate.stop() == 0
        assert slow.result().text == "at last"
        with pytest.raises(ProcessLookupError):
            os.killpg(gate.process.pid, 0)
        assert gate.log.read_text().count("\n") == 1


@pytest.mark.parametrize("victim", range(3), ids=["supervisor", "door", "web"])
def test_when_one_part_is_killed_all_stop(tmp_path, victim):
    with Gate(tmp_path / "gate") as gate:
        os.kill(gate.pids[victim], signal.SIGKILL)
        assert gate.process.wait(30) != 0
        eventually(lambda: not listening(gate.port) and not listening(gate.port + 1))


def test_a_second_gate_shares_neither_folder_nor_port(gate, tmp_path):
    assert "already runs" in cli("serve", gate.folder, status=1)
    assert "Address already in use" in cli("serve", Gate(tmp_path / "twin", port=gate.port).folder, status=1)


def test_a_gate_that_cannot_see_bans_admits_nobody(tmp_path, echo):
    with Gate(tmp_path / "gate", f'[apps.a]\nupstream = "{echo}"') as gate:
        client = web(Visitor(gate).token())
        assert client.get(gate.url).status_code == 200
        database = sqlite3.connect(gate.folder / "lethegate.db", isolation_level=None)
        database.execute("ALTER TABLE revision RENAME TO hidden")
        eventually(lambda: client.get(gate.url).status_code == 503)
        assert client.get(f"{gate.url}/.lethegate/health").status_code == 503
        database.execute("ALTER TABLE hidden RENAME TO revision")
        eventually(lambda: client.get(gate.url).status_code == 200)


def test_https_from_the_operators_certificate(tmp_path, echo):
    root = pki.authority(tmp_path)
    pki.issue(tmp_path, "site", extensions="subjectAltName=DNS:localhost")
    pki.openssl(tmp_path, "pkey -in site.key -outform DER -out site.der")
    (tmp_path / "site.txt").write_bytes((tmp_path / "site.pem").read_text().replace("\n", "\r\n").encode("utf-16"))
    config = f'[apps.a]\nupstream = "{echo}"\n[tls]\ncertificate = "../site.txt"\nkey = "../%s"'
    gate = Gate(tmp_path / "gate", config % "root.key", scheme="https")
    assert "is not the key of" in cli("serve", gate.folder, status=1)
    gate.configure(config % "site.der")
    with gate:
        browser = web(html=True, verify=ssl.create_default_context(cafile=root))
        cookie = submit(browser, browser.get(Visitor(gate).sign_in()["ticket"])).history[0].headers["set-cookie"]
        assert cookie.startswith("__Host-") and "Secure" in cookie
        assert "SSL_CERT_FILE" in cli("enrol", gate.url, "--wallet", tmp_path / "w", status=1)
        gate.enrolled(tmp_path / "w", env={"SSL_CERT_FILE": root})
        token = cli("token", gate.url, "--wallet", tmp_path / "w", env={"SSL_CERT_FILE": root})
        curl = [need("curl"), "-s", "--http2", "--cacert", root, "--oauth2-bearer", token, "-w", "%{http_version}"]
        answer = subprocess.run([*curl, "-T", "-", f"{gate.url}/x"], input=b"12345", capture_output=True).stdout
        assert b'"size": 5' in answer and answer.endswith(b"}2")
        gate.stop()

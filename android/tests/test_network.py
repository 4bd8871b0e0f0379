"""Links, TLS, the proxy, and servers that answer badly."""

import json
import socket
import threading

import pytest

from android.assembly.tools import jdk, run
from android.tests.driving import Guest, app_link
from tests.gate.facts.test_passports import ADULT, POLICY
from tests.harness import pki
from tests.harness.gates import Gate, free_port
from tests.wallet.test_socks import socks  # noqa: F401


@pytest.mark.parametrize(
    ("link", "code"),
    [
        ("https://gate.invalid/.lethegate/proof?r=a", "bad_url"),
        ("lethegate://prove?link=%zz", "bad_url"),
        ("lethegate://prove?", "bad_url"),
        (app_link("http://localhost:1/elsewhere"), "bad_url"),
        (app_link("http://localhost:1/.lethegate/proof?r=a\r\nCookie: b"), "bad_url"),
        (app_link("https://gate.invalid@localhost:1/.lethegate/proof?r=a"), "bad_url"),
        (app_link("http://localhost:1/.lethegate/proof?r=" + "a" * 100_000), "bad_url"),
        (app_link("http://gate.invalid/.lethegate/proof?r=a"), "plain_http"),
        (app_link("http://127.0.0.1.invalid/.lethegate/proof?r=a"), "plain_http"),
    ],
    ids=range(9),
)
def test_a_bad_link_leads_nowhere(core, tmp_path, link, code):
    assert core.order(tmp_path / "wallet", link=link)["error"] == code


@pytest.mark.parametrize(
    ("answer", "code"),
    [
        (
            b'HTTP/1.1 100 Go\r\n\r\nHTTP/1.1 403 No\r\nTransfer-Encoding: Chunked\r\n\r\nA;x\r\n{"error":"\r\n11\r\nno","message":""}\r\n0\r\n\r\n',
            "no",
        ),
        (b"HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\n{}", "connection_lost"),
        (b"HTTP/1.1 200 OK\r\n\r\n" + b" " * 400_000, "not_a_gate"),
        (b"HTTP/1.1 200 OK\r\n\r\n" + b'{"a":' + b"[" * 200_000, "bad_question"),
        (b"HTTP/1.1 302 Found\r\nLocation: /\r\n\r\n", "not_a_gate"),
        (b"SSH-2.0\r\n", "not_a_gate"),
    ],
    ids=range(6),
)
def test_answers_in_every_framing_and_beyond_the_limits(core, tmp_path, answer, code):
    with socket.create_server(("127.0.0.1", 0)) as server:

        def serve():
            with server.accept()[0] as peer:
                heard.append(peer.recv(4096))
                peer.send(answer)

        heard, host = [], f"localhost:{server.getsockname()[1]}"
        threading.Thread(target=serve, daemon=True).start()
        assert core.order(tmp_path / "wallet", link=app_link(f"http://{host}/.lethegate/proof?r=a"))["error"] == code
    assert heard == [f"GET /.lethegate/proof?r=a HTTP/1.1\r\nHost: {host}\r\nConnection: close\r\n\r\n".encode()]


def test_with_a_proxy_each_request_has_its_own_circuit_and_none_goes_past_it(core, gate, tmp_path, socks):  # noqa: F811
    guest, wallet = Guest(gate), tmp_path / "wallet"
    assert guest.is_admitted_by(
        core.order(wallet, ADULT, link=guest.link, proxy=f"socks5h://127.0.0.1:{socks.server_address[1]}")
    )
    assert [host for host, _ in socks.asked] == ["localhost"] * 4 and len({user for _, user in socks.asked}) == 4
    assert core.order(wallet, link=guest.link.replace("localhost", "a.onion"))["error"] == "another_origin"
    assert core.order(wallet, link=guest.link, proxy=f"127.0.0.1:{free_port()}")["error"] == "proxy_down"
    wallet.write_text(json.dumps({"version": 2}))
    assert core.order(wallet, link=guest.link)["error"] == "newer_format"


def test_a_dropped_handshake_is_not_taken_for_a_false_server(start_core, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server, start_core() as core:
        threading.Thread(target=lambda: server.accept()[0].recv(65536), daemon=True).start()
        link = app_link(f"https://localhost:{server.getsockname()[1]}/.lethegate/proof?r=a")
        assert core.order(tmp_path / "wallet", link=link)["error"] == "connection_lost"


def test_tls_needs_a_trusted_ca_and_the_right_name(start_core, tmp_path, mediator, echo):
    root, store = pki.authority(tmp_path), tmp_path / "trusted.p12"
    pki.issue(tmp_path, "gate", extensions="subjectAltName=DNS:localhost")
    run(jdk() / "bin/keytool", "-importcert", "-noprompt", "-file", root, "-keystore", store, "-storepass", "secret")
    config = f'[tls]\ncertificate = "../gate.pem"\nkey = "../gate.key"\n[apps.main]\nupstream = "{echo}"\n[proofs]\nguests = true\n{mediator.config}'
    trusting = start_core(f"-Djavax.net.ssl.trustStore={store}", "-Djavax.net.ssl.trustStorePassword=secret")
    with Gate(tmp_path / "gate", config, scheme="https").set_policy(POLICY) as gate, trusting, start_core() as wary:
        guest, wallet = Guest(gate), tmp_path / "wallet"
        assert wary.order(wallet, link=guest.link)["error"] == "untrusted_server"
        assert trusting.order(wallet, link=guest.link.replace("localhost", "127.0.0.1"))["error"] == "untrusted_server"
        assert guest.is_admitted_by(trusting.order(wallet, ADULT, link=guest.link))

import hashlib
import json
import re
import socket
import time
from pathlib import Path

import httpx
import jwt
import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from lethegate.sdk import Refusal, verify_assertion
from tests.harness.gates import cli, eventually, raw, web
from tests.harness.visitors import Visitor

MIB = 1 << 20
FORGED = [
    "Lethegate-Subject", "lethegate_subject", "LETHEGATE-CLAIMS", "Lethegate_Assertion", "Lethegate.Subject",
    "Lethegate--Subject", "X-Forwarded-For", "X_Forwarded_Host", "Forwarded", "X-Real-IP", "CF-Connecting-IP",
    "True-Client-IP", "Via", "X-Original-URL", "X-Rewrite-URL", "X-HTTP-Method-Override", "X-Method-Override",
    "X-HTTP-Method", "Remote-User", "Proxy", "Transfer_Encoding", "Content_Length",
]  # fmt: skip


@pytest.fixture(scope="module")
def token(gate):
    return Visitor(gate).token()


def seen(response):
    assert response.status_code == 200, response.text
    return dict(response.json()["headers"])


def test_a_stranger_reaches_only_public_paths(gate):
    for path, status in {"/": 401, "/open": 200, "/open/x": 401, "/static/a.css": 200, "/staticx": 401}.items():
        assert web().get(gate.url + path).status_code == status
    assert web().get(f"{gate.url}/.lethegate/whoami").status_code == 401
    assert web().get(gate.at("other") + "/open").status_code == 401
    assert web().get(gate.at("unknown")).json()["error"] == "unknown_host"
    assert web().get(f"{gate.url}/.lethegate/health").json() == {"status": "ok", "policy": "current"}


def test_the_app_gets_the_request_as_it_was_sent(gate, token):
    response = web(token).patch(
        f"{gate.url}/a%20b/%C3%A9?q=%2F+x&q=2", content=b"body", headers={"X-Mine": "é".encode()}
    )
    assert response.json()["target"] == "/a%20b/%C3%A9?q=%2F+x&q=2"
    assert (response.json()["method"], response.json()["size"]) == ("PATCH", 4)
    assert seen(response)["host"] == f"localhost:{gate.port}"
    assert seen(response)["x-mine"] == "é"
    assert "content-type" not in seen(response)
    head = web(token).head(f"{gate.url}/reply")
    assert (head.status_code, head.headers["content-length"]) == (200, "3")
    assert web(token).get(f"{gate.url}/reply?status=304").status_code == 304


@pytest.mark.parametrize("signed_in", [True, False])
def test_forged_and_forwarding_headers_never_reach_the_app(gate, token, signed_in):
    headers = dict.fromkeys(FORGED, "forged") | {"Connection": "lethegate-subject, x-hop", "X-Hop": "forged"}
    response = web(token if signed_in else None).get(f"{gate.url}/open", headers=headers)
    assert "forged" not in response.text and "127.0.0.1" not in response.text
    assert ("lethegate-subject" in seen(response)) is signed_in


def test_the_gates_cookies_and_tokens_never_reach_the_app(gate, token):
    assert "authorization" not in seen(web(token).get(gate.url))
    assert "authorization" not in seen(web("lg1.broken").get(f"{gate.url}/open"))
    browser = Visitor(gate).browser()
    browser.cookies.set("theme", "dark")
    sent = {"Authorization": "Basic YTpi", "Referer": f"{gate.url}/.lethegate/ticket?t=secret"}
    headers = seen(browser.get(gate.url, headers=sent))
    assert (headers["cookie"], headers["authorization"]) == ("theme=dark", "Basic YTpi")
    assert "referer" not in headers


def test_an_app_sets_its_own_cookies_but_not_the_gates(gate, token, echo):
    cookies = ["a=1", "b=2", f"lethegate-session-{gate.port}=x", "__Host-Lethegate-session-1=x", "=lethegate-session=x"]
    query = {"status": 302, "header": [*(f"Set-Cookie: {each}" for each in cookies), f"Location: {echo}/next"]}
    response = web(token).get(f"{gate.url}/reply", params=query)
    assert response.headers.get_list("set-cookie") == ["a=1", "b=2"]
    assert response.headers["location"] == f"{gate.url}/next"
    assert "cookie" not in seen(web(token).get(gate.url))


def test_the_assertion_verifies_with_another_library_and_only_for_its_app(gate, token):
    headers = seen(web(token).get(gate.url))
    assertion = headers["lethegate-assertion"]
    key = jwt.PyJWKClient(f"{gate.url}/.lethegate/jwks.json").get_signing_key_from_jwt(assertion)
    claims = jwt.decode(assertion, key, ["ES256"], audience=gate.url, issuer=gate.url)
    assert (claims["sub"], claims["claims"]) == (headers["lethegate-subject"], json.loads(headers["lethegate-claims"]))
    keys = web().get(f"{gate.url}/.lethegate/jwks.json").json()
    assert "d" not in keys["keys"][0]
    assert verify_assertion(assertion, keys, gate=gate.url, app=gate.url).subject == claims["sub"]
    unsigned = jwt.encode(claims, None, "none", {"typ": "lethegate+jwt"})
    for bad, app in (
        (assertion, gate.at("other")),
        (assertion[:-8] + "A" * 8, gate.url),
        (unsigned, gate.url),
        (None, gate.url),
    ):
        with pytest.raises(Refusal, match="did not come through the gate"):
            verify_assertion(bad, keys, gate=gate.url, app=app)


def test_p9_two_apps_get_nothing_to_match_a_visitor_by(gate, token):
    main, other = (seen(web(token).get(url)) for url in (gate.url, gate.at("other")))
    assert main["lethegate-subject"] != other["lethegate-subject"]
    claims = jwt.decode(other["lethegate-assertion"], options={"verify_signature": False})
    assert set(claims) == {"iss", "aud", "sub", "claims", "iat", "exp"}
    assert claims["iat"] % 60 == claims["exp"] % 60 == 0
    stranger = seen(web(Visitor(gate).token()).get(gate.url))
    assert {name for name in main if main[name] == other[name]} <= {
        name for name in main if main[name] == stranger[name]
    }


def test_an_app_that_is_down_or_slow_gives_a_clear_error(gate, token):
    response = web(token).get(gate.at("down"))
    assert (response.status_code, response.json()["error"]) == (502, "app_down")
    assert "The app is not answering" in web(token, html=True).get(gate.at("down")).text
    assert "app 'down' does not answer" in gate.log.read_text()
    assert web(token).get(gate.at("other") + "/slow?seconds=30").status_code == 504


def test_an_answer_that_breaks_off_does_not_look_whole(gate, token):
    with pytest.raises(httpx.TransportError):
        web(token).get(f"{gate.url}/download?mib=1&break")


@pytest.mark.parametrize("method", [b"TRACE", b"delete"])
def test_odd_methods_are_not_forwarded(gate, method):
    assert raw(gate.port, method + b" /open HTTP/1.1\r\nHost: localhost:%d\r\n\r\n" % gate.port)[0] == 405


@pytest.mark.parametrize("coding", [b"gzip, chunked", b"identity,Chunked", b"deflate\r\nTransfer-Encoding: chunked"])
def test_a_transfer_coding_that_would_lose_its_label_is_refused(gate, coding):
    def status(path, coding):
        head = b"POST %s HTTP/1.1\r\nHost: localhost:%d\r\nTransfer-Encoding: %s\r\n\r\n" % (path, gate.port, coding)
        return raw(gate.port, head + b"1\r\nx\r\n0\r\n\r\n")[0]

    assert (status(b"/open", coding), status(b"/.lethegate/sign-out", coding), status(b"/open", b"Chunked")) == (
        501,
        501,
        200,
    )


@pytest.mark.parametrize(
    "framing", [b"Content-Length: 9\r\n\r\nabc", b"Transfer-Encoding: chunked\r\n\r\n3\r\nabc\r\n"]
)
def test_an_upload_that_breaks_off_does_not_look_whole(gate, framing):
    with socket.create_connection(("127.0.0.1", gate.port), 20) as peer:
        peer.sendall(b"PUT /open HTTP/1.1\r\nHost: localhost:%d\r\n%b" % (gate.port, framing))
        time.sleep(0.1)
        peer.shutdown(socket.SHUT_WR)
        assert b"sha256" not in b"".join(iter(lambda: peer.recv(65536), b""))


def test_events_arrive_at_once_and_the_app_sees_the_visitor_leave(gate, token, echo):
    with web(token).stream("GET", f"{gate.url}/events") as response:
        lines = response.iter_lines()
        assert next(lines) == "data: first"
        assert web().get(f"{echo}/open_streams").json() == 1
    eventually(lambda: web().get(f"{echo}/open_streams").json() == 0)


def socket_to(gate, path="/socket", **options):
    return connect(f"ws://localhost:{gate.port}{path}", max_size=None, **options)


def test_a_websocket_carries_text_bytes_protocol_and_close_code(gate, token):
    sent = {"Authorization": f"Bearer {token}", "Lethegate_Subject": "forged"}
    with socket_to(gate, additional_headers=sent, subprotocols=["other", "chat"]) as socket:
        headers = socket.recv()
        assert "lethegate-subject" in headers and "forged" not in headers and token not in headers
        assert socket.subprotocol == "chat"
        for message in ("é", "", b"", b"\0" * 5 * MIB):
            socket.send(message)
            assert socket.recv() == message
        socket.send("close")
        with pytest.raises(ConnectionClosed, match="4001"):
            socket.recv()


def test_a_websocket_is_refused_to_strangers_and_other_sites(gate, token):
    cookie = {"Cookie": "; ".join(map("=".join, Visitor(gate).browser().cookies.items()))}
    with socket_to(gate, additional_headers=cookie, origin=gate.url) as socket:
        assert socket.recv()
    for options, status in (
        ({}, 401),
        ({"additional_headers": cookie, "origin": gate.at("other")}, 401),
        ({"additional_headers": cookie, "path": "/reply?status=302&header=Location:%20/socket"}, 403),
    ):
        with pytest.raises(InvalidStatus, match=str(status)):
            socket_to(gate, **options)


def test_a_ban_closes_open_streams(gate):
    visitor = Visitor(gate)
    token = visitor.token()
    with (
        socket_to(gate, additional_headers={"Authorization": f"Bearer {token}"}) as socket,
        web(token).stream("GET", f"{gate.url}/events") as events,
    ):
        socket.recv()
        cli("ban", gate.folder, visitor.subject())
        with pytest.raises(ConnectionClosed, match="1008"):
            socket.recv(10)
        with pytest.raises(httpx.RemoteProtocolError):
            events.read()


def memory(gate, field):
    statuses = (Path(f"/proc/{pid}/status").read_text() for pid in gate.pids)
    return sum(int(match[1]) * 1024 for status in statuses if (match := re.search(rf"{field}:\s+(\d+)", status)))


def test_a_gibibyte_each_way_does_not_pile_up_in_memory(gate, token):
    def pieces():
        return (bytes([number % 256]) * MIB for number in range(1024))

    expected = hashlib.sha256()
    for piece in pieces():
        expected.update(piece)
    for pid in gate.idle_pids():
        Path(f"/proc/{pid}/clear_refs").write_text("5")  # Resets the high-water mark.
    before = memory(gate, "VmRSS")
    assert web(token).put(f"{gate.url}/up", content=pieces()).json()["sha256"] == expected.hexdigest()
    received = hashlib.sha256()
    with web(token).stream("GET", f"{gate.url}/download?mib=1024") as response:
        time.sleep(2)  # A slow reader must slow the app down.
        for piece in response.iter_raw():
            received.update(piece)
    assert received.digest() == expected.digest()
    growth = memory(gate, "VmHWM") - before
    print(f"peak growth: {growth / 1e6:.1f} MB")
    assert growth < 50e6

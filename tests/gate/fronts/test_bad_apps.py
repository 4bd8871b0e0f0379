"""An app that answers badly gives no visitor another's bytes, and holds up no worker."""

import socket
import ssl
import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from lethegate.gate.fronts.upstream.pool import SETTLE_SECONDS
from tests.harness import pki
from tests.harness.gates import Gate, eventually, web
from tests.harness.scripted import CLOSE, RESET, Scripted, whole
from tests.harness.visitors import Visitor

SECRET, OK = whole(b"the first visitor's"), b"HTTP/1.1 200 OK\r\n"
CHUNKED = OK + b"Transfer-Encoding: chunked\r\n\r\n"
CUT = "cut"
# The method, the script, and the status and body that the visitor gets.
CASES = {
    "two lengths": ("GET", [OK + b"Content-Length: 0\r\nContent-Length: 57\r\n\r\n" + SECRET], 502, None),
    "length and chunks": ("GET", [whole(b"0\r\n\r\n", b"Transfer-Encoding: chunked\r\n")], 502, None),
    "packed": ("GET", [OK + b"Transfer-Encoding: gzip, chunked\r\n\r\n0\r\n\r\n"], 502, None),
    "packed in two lines": ("GET", [CHUNKED.replace(OK, OK + b"Transfer-Encoding: gzip\r\n") + b"0\r\n\r\n"], 502, None),
    "no http": ("GET", [b"SSH-2.0\r\n"], 502, None),
    "odd status": ("GET", [b"HTTP/1.1 099 What\r\nContent-Length: 0\r\n\r\n"], 502, None),
    "own status": ("GET", [b"HTTP/1.1 999\r\nContent-Length: 0\r\n\r\n"], 999, b""),
    "untidy headers": ("GET", [whole(b"a", b"A: one\r\n two\r\nB: \x01\xe9\r\n" + b"E: f\r\n" * 200)], 200, b"a"),
    "untidy length": ("GET", [OK + b"Content-Length : 0\r\n\r\n" + SECRET], 502, None),
    "endless head": ("GET", [OK + b"A: " + b"a" * 600_000], 502, None),
    "unasked upgrade": ("GET", [b"HTTP/1.1 101 Go\r\nConnection: upgrade\r\nUpgrade: x\r\n\r\n" + SECRET], 502, None),
    "endless 1xx": ("GET", [b"HTTP/1.1 102 Wait\r\n\r\n" * 200], 502, None),
    "1xx": ("GET", [b"HTTP/1.1 100 Go\r\n\r\n", 0.02, b"HTTP/1.1 103 Hint\r\nLink: a\r\n\r\n", 0.02, whole(b"a")], 200, b"a"),
    "1xx alone": ("GET", [b"HTTP/1.1 100 Go\r\n\r\n"], 504, None),
    "silence": ("GET", [], 504, None),
    "body after HEAD": ("HEAD", [whole(SECRET)], 200, b""),
    "late body after HEAD": ("HEAD", [OK + b"Content-Length: 0\r\n\r\n", 0.2, SECRET], 200, b""),
    "body after 304": ("GET", [whole(SECRET).replace(b"200", b"304", 1)], 304, b""),
    "late body after 304": ("GET", [b"HTTP/1.1 304 Same\r\n\r\n", 0.2, SECRET], 304, b""),
    "late body after 204": ("GET", [b"HTTP/1.1 204 None\r\nContent-Length: 57\r\n\r\n", 0.2, SECRET], 204, b""),
    "a second answer": ("GET", [whole(b"a") + SECRET], 200, b"a"),
    "half a second answer": ("GET", [whole(b"a") + SECRET[:5], 0.2, SECRET[5:]], 200, b"a"),
    "bytes past the chunks": ("GET", [CHUNKED + b"1\r\na\r\n0\r\n\r\n" + SECRET], 200, b"a"),
    "close in the head": ("GET", [OK, CLOSE], 502, None),
    "close in the body": ("GET", [whole(b"abc")[:-1], 0.2, CLOSE], CUT, None),
    "close in the chunks": ("GET", [CHUNKED + b"1\r\na\r\n", 0.2, CLOSE], CUT, None),
    "bad chunk": ("GET", [CHUNKED + b"1\r\na\r\n", 0.2, b"x\r\n" + SECRET], CUT, None),
    "silence in the body": ("GET", [whole(b"abc")[:-1]], CUT, None),
    "endless trailer": ("GET", [CHUNKED + b"1\r\na\r\n", 0.2, b"0\r\nA: " + b"a" * 600_000], CUT, None),
    "reset without a length": ("GET", [OK + b"\r\na", 0.2, RESET], CUT, None),
    "reset after a refusal": ("GET", [b"HTTP/1.0 413 No\r\n\r\na", 0.05, RESET], 413, b"a"),
    "close without a length": ("GET", [b"HTTP/1.0 200 OK\nA: b\n\na", 0.02, b"b", CLOSE], 200, b"ab"),
    "trailers": ("GET", [CHUNKED + b"1\r\na\r\n0\r\nLink: b\r\n\r\n"], 200, b"a"),
}  # fmt: skip
# Each has an app of its own, as one bad answer makes the gate wary of the whole app.
APPS = {name: f"a{number}" for number, name in enumerate([*CASES, "shared", "wary", "closing", "uploads", "behind"])}


@pytest.fixture(scope="module")
def app():
    with Scripted() as running:
        yield running


@pytest.fixture(scope="module")
def gate(tmp_path_factory, app):
    folder = tmp_path_factory.mktemp("bad")
    root, tls = pki.authority(folder), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    pki.issue(folder, "site", extensions="subjectAltName=IP:127.0.0.1")
    tls.load_cert_chain(folder / "site.pem", folder / "site.key")
    with Scripted(tls) as secure:
        inner = secure.url.replace("http", "https")
        settings = dict.fromkeys(APPS.values(), f'upstream = "{app.url}"\nidle_seconds = 1')
        settings |= {
            "tls": f'upstream = "{inner}"\nupstream_ca = "{root}"',
            "untrusted": f'upstream = "{inner}"',
            "misnamed": f'upstream = "{inner.replace("127.0.0.1", "localhost")}"\nupstream_ca = "{root}"',
        }
        config = "".join(
            f'[apps.{name}]\nurl = "http://{name}.localhost:{{port}}"\n{more}\n' for name, more in settings.items()
        )
        with Gate(folder / "gate", config) as gate:
            gate.tokens = [Visitor(gate).token() for _ in range(2)]
            gate.first, gate.second = map(web, gate.tokens)
            gate.secure = secure
            yield gate


@pytest.mark.parametrize("case", CASES)
def test_the_next_visitor_gets_their_own_answer(gate, app, case):
    method, app.scripts["/bad"], status, body = CASES[case]
    url = gate.at(APPS[case])
    if status == CUT:
        with pytest.raises(httpx.TransportError):
            gate.first.request(method, f"{url}/bad")
    else:
        answer = gate.first.request(method, f"{url}/bad")
        assert answer.status_code == status and body in (None, answer.content) and "link" not in answer.headers
    time.sleep(3 * SETTLE_SECONDS)
    assert gate.second.get(f"{url}/mine").text == "/mine"


def test_a_connection_changes_hands_only_after_a_plain_exchange(gate, app):
    url = gate.at(APPS["shared"])
    for path in ("/one", "/two"):
        gate.first.get(url + path)
        time.sleep(3 * SETTLE_SECONDS)
    gate.second.get(f"{url}/three")
    assert len(set(app.connections("/one", "/two", "/three"))) == 1
    # The app takes this body for the start of the next request.
    assert gate.second.post(f"{url}/four", content=b"GET /stolen HTTP/1.1\r\nA: ").text == "/four"
    time.sleep(3 * SETTLE_SECONDS)
    assert gate.first.get(f"{url}/five").text == "/five"


def test_a_connection_whose_answers_may_lag_stays_with_its_visitor(gate, app):
    url = gate.at(APPS["behind"])
    app.scripts |= {"/same": [b"HTTP/1.1 304 Same\r\n\r\n", 0.2, whole(b"surplus")], "/private": [0.3, SECRET]}
    assert gate.first.get(f"{url}/same").status_code == 304
    gate.first.get(f"{url}/private")
    time.sleep(3 * SETTLE_SECONDS)
    assert gate.second.get(f"{url}/mine").text == "/mine"


def test_an_app_that_once_sent_too_much_shares_no_connection(gate, app):
    url, app.scripts["/late"] = gate.at(APPS["wary"]), [whole(b"a"), 0.2, SECRET]
    assert gate.first.get(f"{url}/late").text == "a"
    eventually(lambda: f"app '{APPS['wary']}' sent bytes past the end" in gate.log.read_text())
    assert gate.first.get(f"{url}/late").text == "a"
    time.sleep(3 * SETTLE_SECONDS)
    assert gate.second.get(f"{url}/mine").text == "/mine"


@pytest.mark.parametrize("ending", [CLOSE, RESET])
@pytest.mark.parametrize(("method", "sent"), [("GET", 2), ("DELETE", 2), ("POST", 1), ("PATCH", 1)])
def test_only_an_idempotent_request_is_sent_again_when_a_used_connection_closes(gate, app, method, sent, ending):
    url, path = gate.at(APPS["closing"]), f"/{method}{ending}"
    app.scripts[path] = lambda turn: [ending] if turn else [whole(b"again")]
    gate.first.get(url)
    assert gate.first.request(method, url + path).status_code == (200 if sent == 2 else 502)
    assert len(app.connections(path)) == sent


@pytest.mark.parametrize(("script", "sent"), [([CLOSE], 2), ([OK, CLOSE], 1)])
def test_no_request_is_sent_a_third_time_or_after_its_answer_began(gate, app, script, sent):
    url, path = gate.at(APPS["closing"]), f"/never{sent}"
    app.scripts[path] = script
    gate.first.get(url)
    assert (gate.first.get(url + path).status_code, len(app.connections(path))) == (502, sent)


def uploading(gate, path, framing, start):
    peer = socket.create_connection(("127.0.0.1", gate.port), 20)
    host = gate.at(APPS["uploads"]).removeprefix("http://")
    peer.sendall(
        f"PUT {path} HTTP/1.1\r\nHost: {host}\r\nAuthorization: Bearer {gate.tokens[0]}\r\n{framing}\r\n\r\n{start}".encode()
    )
    return peer


@pytest.mark.parametrize(
    ("framing", "start"), [("Content-Length: 9999", "a"), ("Transfer-Encoding: chunked", "1\r\na\r\n")]
)
def test_an_answer_before_the_upload_ends_arrives_and_ends_the_connection(gate, app, framing, start):
    app.scripts["/early"] = [whole(b"no").replace(b"200", b"413")]
    with uploading(gate, "/early", framing, start) as peer:
        assert peer.recv(99).startswith(b"HTTP/1.1 413")
    assert [each.get(gate.at(APPS["uploads"]) + "/next").text for each in (gate.first, gate.second)] == ["/next"] * 2


def test_an_app_that_reads_no_upload_times_out(gate, app):
    app.scripts["/deaf"] = [30]
    with ThreadPoolExecutor() as pool, uploading(gate, "/deaf", f"Content-Length: {1 << 30}", "a") as peer:
        pool.submit(peer.sendall, bytes(64 << 20))
        assert peer.recv(99).startswith(b"HTTP/1.1 504")


def test_tls_to_the_app_checks_its_ca_and_its_name(gate):
    assert [gate.first.get(gate.at("tls") + path).text for path in ("/a", "/b")] == ["/a", "/b"]
    assert [gate.first.get(gate.at(name)).status_code for name in ("untrusted", "misnamed")] == [502, 502]
    assert "its certificate is not trusted" in gate.log.read_text()


@pytest.mark.parametrize("head", [OK + b"\r\n", OK + b"Content-Length: 5000000\r\n\r\n"], ids=["no length", "length"])
def test_an_answer_is_whole_though_tls_ends_without_its_alert(gate, head):
    gate.secure.scripts["/abrupt"] = [head + bytes(5_000_000), CLOSE]
    for _ in range(5):
        assert len(gate.first.get(gate.at("tls") + "/abrupt").content) == 5_000_000

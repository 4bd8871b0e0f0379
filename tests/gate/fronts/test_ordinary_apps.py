"""What ordinary apps and their clients send must pass, and the rules about paths must still hold."""

import base64
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from websockets.sync.client import connect

from tests.gate.fronts.test_forward_auth import dial
from tests.gate.fronts.test_proxy import seen
from tests.harness.gates import ROOT, Gate, eventually, free_port, need, raw, server, web
from tests.harness.scripted import Scripted
from tests.harness.visitors import Visitor

POLICY = """
permit (principal, action, resource);
forbid (principal, action, resource)
when { ["ruled", "lenient", "dav"].contains(resource.app) && resource.path like "/files/secret/*" };
forbid (principal, action == Action::"delete", resource) when { resource.app == "ruled" };
forbid (principal, action in [Action::"create", Action::"update"], resource) when { resource.app == "dav" && resource.path like "/fixed*" };
forbid (principal, action, resource) when { resource.app == "dav" && resource.path like "/users/*/private/*" };
forbid (principal, action, resource == Claim::"role");
"""
ODD = [
    "/wiki/CI%2FCD",
    "/a;b.txt",
    "/a%5Cb",
    "/100%2525",
    "/caf%E9",
    "/50%",
    "/archive/https://example.org/a",
    "/%7e%2f",
]
APACHE = """ServerName localhost
Listen 127.0.0.1:{port}
PidFile pid
ErrorLog error.log
User #65534
Group #65534
DocumentRoot {folder}/root
DavLockDB {folder}/root/lock
<Location />
  Dav On
</Location>
"""


@pytest.fixture(scope="module")
def gate(tmp_path_factory, echo):
    with tempfile.TemporaryDirectory() as name, Scripted() as app:
        folder, dav, other = Path(name), free_port(), free_port()
        (folder / "root").mkdir(), folder.chmod(0o755), (folder / "root").chmod(0o777)
        modules = "".join(
            f"LoadModule {each}_module /usr/lib/apache2/modules/mod_{each}.so\n"
            for each in ("mpm_event", "authz_core", "dav", "dav_fs")
        )
        (folder / "httpd.conf").write_text(modules + APACHE.format(port=dav, folder=folder))
        apps = {
            "blind": f'upstream = "{app.url}"',
            "open": f'upstream = "{app.url}"\npublic = true',
            "partly": f'upstream = "{app.url}"\npublic = ["/open"]',
            "routed": f'upstream = "{app.url}"\nroutes = [{{ path = "/posts/{{id}}" }}]',
            "ruled": f'upstream = "{echo}"',
            "lenient": f'upstream = "{app.url}"\naccept_ambiguous_paths = true\npublic = ["/open/*"]',
            "dav": f'upstream = "http://127.0.0.1:{dav}"\nwebdav = true',
            "socket": f'upstream = "unix://{folder}/app.sock"',
            "gone": f'upstream = "unix://{folder}/gone.sock"',
        }
        config = "".join(
            f'[apps.{name}]\nurl = "http://{name}.localhost:{{port}}"\n{more}\n' for name, more in apps.items()
        )
        for name, more in (
            ("api", 'trusted_origins = ["http://page.site.localhost:{port}"]'),
            ("page", ""),
            ("other", ""),
        ):
            config += f'[apps.{name}]\nurl = "http://{name}.site.localhost:{{port}}"\nupstream = "{echo}"\n{more}\n'
        with (
            server([need("apache2"), "-d", folder, "-f", "httpd.conf", "-DFOREGROUND"], dav),
            server([sys.executable, ROOT / "tests/harness/echo.py", other, folder / "app.sock"], other),
            Gate(tmp_path_factory.mktemp("ordinary") / "gate", config).set_policy(POLICY) as gate,
        ):
            gate.token = Visitor(gate).token()
            yield gate


def get(gate, app, target, signed_in=True):
    token = f"Authorization: Bearer {gate.token}\r\n" * signed_in
    status, body = raw(gate.port, f"GET {target} HTTP/1.1\r\nHost: {app}.localhost:{gate.port}\r\n{token}\r\n".encode())
    return status, body.decode()


@pytest.mark.parametrize("app", ["blind", "open", "lenient"])
def test_an_odd_path_arrives_as_it_was_sent_where_nothing_reads_paths_or_the_operator_agrees(gate, app):
    for path in ODD:
        assert get(gate, app, f"{path}?a=%2f") == (200, f"{path}?a=%2f")


@pytest.mark.parametrize("app", ["partly", "routed", "ruled"])
def test_elsewhere_the_refusal_names_the_setting(gate, app):
    for path in ODD[:6]:
        status, body = get(gate, app, path)
        assert status == 400 and "accept_ambiguous_paths" in body


def test_an_odd_path_is_refused_once_a_rule_reads_paths(gate):
    try:
        for rule in ('resource == Page::"/x")', 'resource) when { resource.path == "/x" }'):
            gate.set_policy(f"{POLICY} forbid (principal, action, {rule};")
            assert get(gate, "blind", "/a;b")[0] == 400
    finally:
        gate.set_policy(POLICY)


def test_dot_segments_reach_only_an_app_that_accepts_them_and_are_judged_both_ways(gate):
    assert (get(gate, "blind", "/a/../b"), get(gate, "blind", "/a/..%2fb")[0]) == ((200, "/b"), 400)
    assert get(gate, "lenient", "/a/../b") == (200, "/a/../b")
    assert get(gate, "lenient", "/a/../files/secret/a")[0] == get(gate, "lenient", "/files/secret/../../a")[0] == 403
    assert (
        get(gate, "lenient", "/closed/../open/a", False)[0] == get(gate, "lenient", "/open/../closed", False)[0] == 401
    )


@pytest.mark.parametrize("name", ["X-HTTP-Method-Override", "X_Method_Override", "X-HTTP-Method"])
def test_a_method_override_is_judged_and_delivered_as_what_it_says(gate, name):
    def sent(method, meant, **more):
        return web(gate.token).request(method, gate.at("ruled"), headers={name: meant, **more}, content=b"a")

    assert (sent("POST", "patch").json()["method"], sent("POST", "PATCH").json()["size"]) == ("PATCH", 1)
    assert "PATCH" not in str(seen(sent("POST", "PATCH"))) and sent("POST", "HEAD").status_code == 200
    assert sent("POST", "DELETE").status_code == 403
    odd = [
        sent("POST", "TRACE"),
        sent("PUT", "PATCH"),
        sent("GET", "DELETE"),
        sent("POST", "PUT", **{"X-Method": "PATCH"}),
    ]
    assert {(each.status_code, each.json()["error"]) for each in odd} == {(400, "wrong_method")}


def test_webdav_works_and_its_destination_is_judged(gate):
    url, client = gate.at("dav"), web(gate.token)

    def status(method, path, to=None, **headers):
        return client.request(method, url + path, headers=headers | ({"Destination": to} if to else {})).status_code

    assert (
        status("MKCOL", "/files"),
        status("MKCOL", "/mine"),
        client.put(f"{url}/mine/a", content=b"a").status_code,
    ) == (201,) * 3
    assert (status("COPY", "/mine/a", f"{url}/mine/b"), status("MOVE", "/mine", f"{url}/ours")) == (201, 201)
    assert (status("PROPFIND", "/files/", Depth="1"), client.get(f"{url}/ours/b").text) == (207, "a")
    for method, path, to in (
        ("COPY", "/ours/a", "/fixed"), ("MOVE", "/ours/a", f"{url}/files/secret/a"), ("COPY", "/files/secret/a", "/b"),
        ("MOVE", "/files", "/mine"), ("COPY", "/ours", "/files"), ("DELETE", "/files", None), ("PROPFIND", "/", None),
    ):  # fmt: skip
        assert (
            client.request(method, url + path, headers={"Destination": to} if to else {}).json()["error"] == "forbidden"
        )
    for to in ("http://evil.example/a", f"{url}/ours/../fixed", f"{url}/ours%2f..%2ffixed", None):
        assert status("COPY", "/ours/a", to) == 400
    assert "webdav = true" in client.request("PROPFIND", gate.at("blind")).text


def test_grpc_gets_a_clear_error_and_grpc_web_passes(gate):
    url = gate.at("ruled")
    assert "does not carry gRPC" in web(gate.token).post(url, headers={"Content-Type": "application/grpc+proto"}).text
    assert web(gate.token).post(url, headers={"Content-Type": "application/grpc-web"}).status_code == 200
    command = [need("curl"), "-si", "--http2-prior-knowledge", "-d", "", "-H", "Content-Type: application/grpc", url]
    assert "grpc-status: 12" in subprocess.check_output(command, text=True)


def test_an_app_on_a_unix_socket(gate):
    url = gate.at("socket")
    assert seen(web(gate.token).get(url, headers={"Cookie": b"a=\xe9"}))["host"] == url[7:]
    with connect(
        f"ws{url[4:]}/socket", additional_headers={"Authorization": f"Bearer {gate.token}"}, sock=dial(url)
    ) as socket:
        assert json.loads(socket.recv())["X-Forwarded-Proto"] == "http"
    assert (
        web(gate.token).get(gate.at("gone")).status_code == 502
        and "gone.sock (nothing listens there)" in gate.log.read_text()
    )


def test_a_cross_origin_json_post_in_chromium(gate, page):
    api, post = (
        gate.at("api.site"),
        """url => fetch(url, {method: "POST", credentials: "include", body: "{}", headers: {"content-type": "application/json"}})
        .then(answer => answer.json(), error => error.name)""",
    )
    page.goto(f"{Visitor(gate).sign_in()['ticket']}&next={gate.at('page.site')}/")
    with page.expect_navigation():
        page.get_by_role("button", name="Sign in").click()
    assert page.evaluate(post, f"{api}/shared")["error"] == "sign_in_required"
    page.goto(api), page.goto(gate.at("page.site"))
    assert "lethegate-subject" in dict(page.evaluate(post, f"{api}/shared")["headers"])
    page.goto(gate.at("other.site"))
    assert page.evaluate(post, f"{api}/shared") == "TypeError"


def test_a_preflight_gets_nothing_of_the_app_but_its_cors_headers(gate):
    asking = {"Origin": gate.at("page.site"), "Access-Control-Request-Method": "POST"}
    answer = web().options(gate.at("api.site") + "/shared", headers=asking)
    assert (answer.content, answer.headers["access-control-allow-origin"]) == (b"", asking["Origin"])
    assert web().request("OPTIONS", gate.at("api.site"), headers=asking, content=b"a").status_code == 401


@pytest.mark.parametrize(
    ("method", "path", "more"),
    [
        ("COPY", "/users/a/", {"Destination": "/b/"}),
        ("DELETE", "/users/a/b", {}),
        ("COPY", "/b/", {"Destination": "/files/", "Depth": "0"}),
        ("PROPFIND", "/files/secret", {"Depth": "1"}),
    ],
)
def test_a_rule_holds_below_a_collection_however_that_is_reached(gate, method, path, more):
    assert web(gate.token).request(method, gate.at("dav") + path, headers=more).json()["error"] == "forbidden"


def test_a_preflight_over_http_2_loses_its_body(gate):
    asking = ["-H", f"Origin: {gate.at('page.site')}", "-H", "Access-Control-Request-Method: POST"]
    command = [need("curl"), "-si", "--http2-prior-knowledge", "-XOPTIONS", "-T-", *asking]
    command.append(gate.at("api.site") + "/shared")
    # The gate ends the stream whose body it did not read. curl shows no answer if it was still sending then.
    answer = eventually(lambda: subprocess.run(command, input=b"hello", capture_output=True).stdout)
    assert b"access-control-body-size: 0" in answer


def test_a_token_in_basic_never_reaches_the_app_and_serves_no_other_site(gate):
    def sent(text, gap="", **more):
        coded = base64.b64encode(text.encode()).decode()
        return web().get(gate.at("ruled"), headers={"Authorization": f"Basic {coded[:4]}{gap}{coded[4:]}", **more})

    for answer in (sent(f"x:{gate.token}", " "), sent(f"{gate.token}:x-oauth-basic")):
        assert "lethegate-subject" in seen(answer) and "authorization" not in seen(answer)
    assert sent(f"x:{gate.token}", **{"Sec-Fetch-Site": "cross-site"}).json()["error"] == "cross_origin"

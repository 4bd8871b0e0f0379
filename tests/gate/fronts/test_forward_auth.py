"""One policy holds behind every kind of front: the gate's own proxy, nginx, Caddy, Traefik and the ASGI middleware."""

import contextlib
import functools
import json
import os
import re
import subprocess
import sys
import tomllib
from socket import create_connection
from urllib.parse import quote

import pytest
from websockets.sync.client import connect

from lethegate.base.origins import MAX_TARGET_BYTES
from tests.gate.fronts.test_proxy import seen
from tests.harness.gates import ROOT, Gate, cli, eventually, free_port, need, raw, server, web
from tests.harness.visitors import Visitor

POLICY = """
permit (principal, action, resource);
forbid (principal, action, resource) when { resource.path like "/admin*" || resource.path like "/open/secret*" };
forbid (principal, action == Action::"delete", resource);
forbid (principal, action, resource) when { resource.path == "/office" } unless { context.networks.contains("office") };
forbid (principal, action, resource) when { resource.path == "/local" } unless { context.networks.contains("here") };
"""
TRUSTED = "https://trusted.example"
FRONTS = ("proxy", "nginx", "caddy", "asgi", "traefik")


@pytest.fixture(scope="module")
def stand(tmp_path_factory, echo):
    folder, ports = tmp_path_factory.mktemp("fronts"), {name: free_port() for name in FRONTS}
    urls = {name: f"http://{name}.localhost:{port}" for name, port in ports.items()}
    config = 'trusted_proxies = ["127.0.0.1"]\n[policy.networks]\noffice = ["192.0.2.0/24"]\nhere = ["127.0.0.0/8"]\n'
    for name, url in urls.items():
        config += f'[apps.{name}]\nurl = "{url}"\npublic = ["/open/*"]\n' + f'upstream = "{echo}"\n' * (name == "proxy")
        config += f'readable_names = true\ntrusted_origins = ["{TRUSTED}"]\n' + "omit_empty_headers = true\n" * (
            name == "traefik"
        )
    gate = Gate(folder / "gate", config, port=ports["proxy"]).set_policy(POLICY)

    def example(file, name):
        text = (ROOT / "examples" / file).read_text().replace("forum.localhost", f"{name}.localhost")
        text = text.replace(":8080", f":{ports[name]}").replace(":8400", f":{gate.port}")
        (folder / file).write_text(text.replace("http://127.0.0.1:8000", echo).replace("127.0.0.1:8000", echo[7:]))

    example("nginx.conf", "nginx")
    example("Caddyfile", "caddy")
    example("traefik.toml", "traefik")
    paths = "".join(f"{kind}_temp_path {kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    (folder / "main.conf").write_text(f"daemon off; pid pid; events {{}} http {{ {paths} include nginx.conf; }}")
    home = os.environ | dict.fromkeys(("HOME", "XDG_DATA_HOME", "XDG_CONFIG_HOME"), str(folder))
    guarded = [sys.executable, ROOT / "tests/harness/guarded.py", gate.url, urls["asgi"], ports["asgi"]]
    with contextlib.ExitStack() as stack:
        stack.enter_context(gate)
        stack.enter_context(server([need("nginx"), "-p", folder, "-c", "main.conf", "-e", "stderr"], ports["nginx"]))
        stack.enter_context(server([need("caddy"), "run"], ports["caddy"], cwd=folder, env=home))
        stack.enter_context(server(guarded, ports["asgi"], stdin=subprocess.PIPE))
        gate.traefik = functools.cache(lambda: stack.enter_context(traefik(folder, ports["traefik"])))
        yield gate, urls


@contextlib.contextmanager
def traefik(folder, port):
    options = [f"--entrypoints.web.address=127.0.0.1:{port}", f"--providers.file.filename={folder}/traefik.toml"]
    with server([need("traefik"), *options, "--global.checknewversion=false", "--log.level=fatal"], port):
        eventually(lambda: web().get(f"http://traefik.localhost:{port}/.lethegate/health").is_success)
        yield


@pytest.fixture(scope="module", params=FRONTS)
def front(request, stand):
    gate, urls = stand
    if request.param == "traefik":
        gate.traefik()
    visitor = Visitor(gate)
    return visitor, urls[request.param], visitor.token(origin=urls[request.param])


def send(front, line, *headers, signed_in=True):
    _, url, token = front
    fields = [f"Host: {url[7:]}", *[f"Authorization: Bearer {token}"] * signed_in, *headers]
    return raw(int(url.rpartition(":")[2]), "\r\n".join([f"{line} HTTP/1.1", *fields, "", ""]).encode())


def test_the_policy_decides(front):
    for line, status in {"GET /": 200, "PUT /x": 200, "DELETE /x": 403, "GET /admin": 403, "GET /local": 200}.items():
        assert send(front, line, "X-Forwarded-For: 127.0.0.1")[0] == status, line
    for line, status in {"GET /": 401, "GET /open/x": 200, "GET /open/secret": 401, "DELETE /open/x": 401}.items():
        assert send(front, line, signed_in=False)[0] == status, line


def test_the_app_gets_the_identity_and_nothing_of_the_gates(front):
    visitor, url, token = front
    browser = visitor.browser()
    response = browser.get(f"{url}/deep?a=1&b=%2F")  # By way of the gate's host, and back.
    assert str(response.url) == f"{url}/deep?a=1&b=%2F"
    assert seen(response)["lethegate-subject"] == web(token).get(f"{url}/.lethegate/whoami").json()["subject"]
    assert seen(response)["lethegate-assertion"].count(".") == 2
    browser.cookies.set("theme", "dark")
    assert seen(browser.get(url))["cookie"] == "theme=dark"
    for each in (response, web(token).get(url), web().get(f"{url}/open/x")):
        # Traefik cannot be kept from passing the address on.
        assert not any(sign in each.text for sign in ("lg1.", "{http", *["127.0.0.1"] * ("traefik" not in url))), (
            each.text
        )
    with connect(
        f"ws{url[4:]}/socket", additional_headers={"Authorization": f"Bearer {token}"}, sock=dial(url)
    ) as socket:
        assert seen(response)["lethegate-subject"] in socket.recv()


def dial(url):
    return create_connection(("127.0.0.1", int(url.rpartition(":")[2])))


@pytest.mark.parametrize("signed_in", [True, False])
def test_a_forbidden_path_stays_forbidden(front, signed_in):
    for target in (
        "/open/../admin", "/open/./../admin", "//admin", "/./admin", "/open//..//admin", "/%61dmin", "/%2561dmin",
        "/open/%2e%2e/admin", "/open/%252e%252e/admin", "/open/..%2fadmin", "/open/..%252fadmin", "/open/..\\admin",
        "/open/..%5cadmin", "/open/..;/admin", "/;x/admin", "/admin;x", "/open/.%00./admin", "/open/..%20/admin",
        "/open/%c0%ae%c0%ae/admin", f"{front[1]}/admin", f"{front[1]}/open/../admin", "/admin?/open/x", "/admin#/../open/x",
        "/open/%73ecret", "/open//secret", "/open/x?_method=DELETE", "/open/x?a=1&%5Fmethod=DELETE",
    ):  # fmt: skip
        assert send(front, f"GET {target}", signed_in=signed_in)[0] in (400, 401, 403), target


def test_a_visitors_own_forwarding_headers_change_nothing(front):
    url = front[1]
    lies = [
        "X-Forwarded-Uri: /open/x", "X-Forwarded-Method: GET", f"X-Original-URL: {url}/open/x", "X-Original-Method: GET",
        "X-Forwarded-Host: other.localhost", "X-Rewrite-URL: /open/x", "X-Forwarded-Prefix: /open", "X-Real-IP: 192.0.2.1",
    ]  # fmt: skip
    for lie in lies:
        assert send(front, "GET /admin", lie)[0] == send(front, "DELETE /x", lie)[0] == 403, lie
    if "proxy" not in url:  # There, this test's own address is a trusted proxy's.
        assert send(front, "GET /office", "X-Forwarded-For: 192.0.2.1")[0] == 403


@pytest.mark.parametrize("signed_in", [True, False])
def test_identity_and_override_headers_cannot_be_forged(front, signed_in):
    for name in (
        "Lethegate-Subject", "lethegate_subject", "LETHEGATE-CLAIMS", "Lethegate.Assertion", "Lethegate_Context",
        "X-HTTP-Method-Override", "X_HTTP_Method_Override", "X-Method-Override", "X-HTTP-Method", "X-Original-URL",
        "X-Rewrite-URL", "X-Forwarded-For",
    ):  # fmt: skip
        status, body = send(front, "GET /open/x", f"{name}: mallory", signed_in=signed_in)
        assert status in (200, 403) and b"mallory" not in body, name


def test_a_page_cannot_put_the_front_proxys_question_itself(front):
    _, url, token = front
    question = {
        "X-Forwarded-Method": "GET",
        "X-Forwarded-Proto": "http",
        "X-Forwarded-Host": url[7:],
        "X-Forwarded-Uri": "/",
    }
    question |= {"Cookie": "secret=1"}
    for path in ("forward-auth", "forward-auth/", "%66orward-auth", "x/../forward-auth"):
        response = web(token).get(f"{url}/.lethegate/{path}", headers=question)
        assert not response.headers.get("lethegate-assertion") and "cookie" not in response.headers


def test_the_wallet_works_at_the_apps_address(front, tmp_path):
    visitor, url, _ = front
    cli("enrol", url, "--invite", visitor.gate.invite(), "--wallet", tmp_path)
    assert json.loads(cli("fetch", f"{url}/x", "--wallet", tmp_path))["target"] == "/x"


def test_traefiks_documented_question(stand):
    gate, urls = stand
    settings = tomllib.loads((ROOT / "examples/traefik.toml").read_text())["http"]["middlewares"]["lethegate"][
        "forwardAuth"
    ]
    address, visitor = settings["address"].replace("8400", str(gate.port)), Visitor(gate)

    def ask(client, uri, origin="192.0.2.9"):
        fields = {"Method": "GET", "Proto": "http", "Host": urls["caddy"][7:], "Uri": uri, "For": origin}
        headers = {f"X-Forwarded-{name}": value for name, value in fields.items()}
        return client.get(address, headers=headers, follow_redirects=False)

    client = web(visitor.token(origin=urls["caddy"]))
    assert all(name in ask(client, "/office").headers for name in settings["authResponseHeaders"])
    assert ask(client, "/office", "192.0.2.9, 198.51.100.1").status_code == ask(client, "/admin").status_code == 403
    assert ask(web(html=True), "/x").headers["location"].startswith(f"{urls['caddy']}/.lethegate/sign-in?")
    assert ask(web(visitor.token()), "/").json()["error"] == "wrong_audience"


def test_each_route_reads_only_its_own_headers(stand):
    gate, urls = stand
    nginx = {"X-Original-URL": f"{urls['nginx']}/open/x", "X-Original-Method": "GET"}
    caddy = {"X-Forwarded-Method": "GET", "X-Forwarded-Proto": "http", "X-Forwarded-Host": urls["nginx"][7:]}
    caddy["X-Forwarded-Uri"] = "/open/x"
    for route, own, other in (("auth-request", nginx, caddy), ("forward-auth", caddy, nginx)):
        assert web().get(f"{gate.url}/.lethegate/{route}", headers=own).status_code == 200
        assert web().get(f"{gate.url}/.lethegate/{route}", headers=other).json()["error"] == "bad_request"
    foreign = web(html=True).get(
        f"{gate.url}/.lethegate/forward-auth", headers=caddy | {"X-Forwarded-Host": "evil.example"}
    )
    assert foreign.status_code == 421


def test_the_app_is_told_its_scheme_and_host_and_a_stranger_has_no_identity(front):
    _, url, token = front
    told = seen(web(token).get(url, headers={"X-Forwarded-Proto": "https", "X-Forwarded-Host": "evil.example"}))
    assert re.fullmatch(r"([a-z]{5}-){3}[a-z]{5}", told["lethegate-name"])
    if "asgi" not in url:
        assert (told["x-forwarded-proto"], told["x-forwarded-host"]) == ("http", url[7:])
    strangers = {
        name: value for name, value in seen(web().get(f"{url}/open/x")).items() if name.startswith("lethegate")
    }
    assert not (any(strangers.values()) if "caddy" in url else strangers)


def test_a_token_may_come_beside_the_apps_own_or_as_a_password(front):
    _, url, token = front
    both = web("the apps own").get(url, headers={"Lethegate-Authorization": f"Bearer {token}"})
    assert (
        seen(both)["authorization"] == "Bearer the apps own"
        and seen(both)["lethegate-subject"]
        and token not in both.text
    )
    for pair in (("x", token), (token, "")):
        told = seen(web().get(url, auth=pair))
        assert told["lethegate-subject"] and not told.get("authorization")
    assert not seen(web().get(f"{url}/open/x", auth=("x", "lg1.broken"))).get("authorization")
    assert "lg1." not in web().get(f"{url}/open/x", headers={"Lethegate-Authorization": "Bearer lg1.broken"}).text
    assert web().post(url, auth=("x", token), headers={"Origin": "https://evil.example"}).status_code == 401


def test_programs_are_challenged_scripts_refused_and_people_offered_a_sign_in(front):
    url, browser = front[1], {"User-Agent": "Mozilla/5.0", "Accept": "text/html"}
    assert web().get(url).headers["www-authenticate"].startswith("Basic realm=")
    script = web().get(url, headers=browser | {"Sec-Fetch-Mode": "cors"})
    assert script.status_code == 401 and "Basic" not in script.headers["www-authenticate"]
    form = web().post(f"{url}/save", headers=browser | {"Referer": f"{url}/edit"}, data={"a": "b"})
    assert f"/.lethegate/sign-in?next={quote(url + '/edit', safe='')}" in form.text + form.headers.get("location", "")


def test_a_trusted_origins_preflight_passes_without_identity(front):
    asking = ("Access-Control-Request-Method: POST", f"Origin: {TRUSTED}")
    status, body = send(front, "OPTIONS /api", *asking)
    assert status == 200 and b'"certificate' not in body
    assert send(front, "OPTIONS /admin", *asking, signed_in=False)[0] == 403
    for line, headers in (
        ("OPTIONS /api", (asking[0], "Origin: https://evil.example")),
        ("OPTIONS /api", asking[1:]),
        ("GET /api", asking),
    ):
        assert send(front, line, *headers, signed_in=False)[0] == 401


def test_a_url_of_the_stated_length_survives_the_sign_in(front):
    visitor, url, _ = front
    target = "/find?q=" + ("%2F&" * MAX_TARGET_BYTES)[: MAX_TARGET_BYTES - 8]
    assert visitor.browser().get(url + target).json()["target"] == target

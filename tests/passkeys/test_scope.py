"""A page on a subdomain of the gate's host can name the gate's RP ID."""

import pytest

from lethegate.doctor.services import examine
from lethegate.passkeys.scope import forbidding_passkeys
from tests.gate.signin.test_account import click, device  # noqa: F401
from tests.harness.gates import Gate, cli, web

OURS = b"publickey-credentials-get=(), publickey-credentials-create=()"
READ_HANDLE = """navigator.credentials.get({publicKey: {challenge: new Uint8Array(32), rpId: "gate.localhost"}})
    .then(found => found.response.userHandle.byteLength, error => error.message)"""


@pytest.fixture(scope="module")
def gate(tmp_path_factory, echo):
    config = '[enrolment]\nmode = "open"\n'
    for name, host in (("below", "below.gate"), ("beside", "notgate"), ("own", "gate")):
        config += f'[apps.{name}]\nurl = "http://{host}.localhost:{{port}}"\nupstream = "{echo}"\npublic = ["/*"]\n'
    gate = Gate(tmp_path_factory.mktemp("scope") / "gate", config, "gate.localhost")
    for name, uri in (
        ("wiki", "http://gate.localhost:1/"),
        ("far", "https://far.example/"),
        ("native", "org.example:/"),
    ):
        cli("client", "add", gate.folder, name, "--redirect-uri", uri)
    with gate:
        yield gate


@pytest.mark.usefixtures("device")
def test_chromium_refuses_a_proxied_page_the_gates_passkey(gate, page, echo):
    page.goto(f"{gate.url}/.lethegate/sign-in")
    click(page, "Create a passkey")
    page.goto(echo.replace("127.0.0.1", "unproxied.gate.localhost"))
    assert page.evaluate(READ_HANDLE) == 32
    for own in ("camera=()", "publickey-credentials-get=*", 'a=("', "camera 'none'"):
        page.goto(f"{gate.at('below.gate')}/reply?header=Permissions-Policy: {own}")
        assert "not enabled in this document" in page.evaluate(READ_HANDLE)


def test_other_hosts_keep_their_own_passkeys(gate):
    assert not any("permissions-policy" in web().get(url).headers for url in (gate.url, gate.at("notgate")))


def test_serve_and_doctor_name_the_apps(gate):
    (finding,) = (each for each in examine(gate.folder) if each.check == "hosts")
    assert (
        finding.level == "warn" and "of it: below, wiki." in finding.message and finding.message in gate.log.read_text()
    )


@pytest.mark.parametrize(
    ("own", "kept"),
    [
        (b'camera=(), geolocation=(self "https://a.example");report-to=main,usb=*', True),
        *((each, False) for each in (b"", b"a=(),", b"Camera=()", b'a=("x)', b"a=(); B=1", b"a=(\xe9)", b"a=(b,c)")),
    ],
)
def test_an_apps_own_policy_is_kept_unless_it_would_void_ours(own, kept):
    assert forbidding_passkeys([(b"permissions-policy", own)]) == [(b"permissions-policy", (own + b", ") * kept + OURS)]

"""Apps that ship with their id and scheme, and devices without a browser."""

import re
import time
from urllib.parse import parse_qsl, urlsplit

import pytest

from lethegate.base import labels
from lethegate.folder.keyring import Keyring
from lethegate.gate.oidc.provider import DEVICE_GRANT
from lethegate.identity.sealing import Seal
from tests.gate.oidc.test_provider import App
from tests.harness.gates import Gate, cli, web
from tests.harness.visitors import Visitor, hidden_fields, submit

URIS = [
    "http://127.0.0.1/back",
    "http://localhost",
    "http://[::1]:1/",
    "oc://android.example.com",
    "app.photos:///back",
]
CLIENTS = {
    "DesktopApp": ["--public", "--ignore-secret", *(f"--redirect-uri={each}" for each in URIS)],
    "tv": ["--public", "--device"],
    "staff": ["--device"],
    "plain": ["--redirect-uri", URIS[0]],
}
POLICY = 'permit (principal, action, resource); forbid (principal, action, resource == App::"staff") unless { principal has role };'


@pytest.fixture(scope="module")
def gate(tmp_path_factory):
    gate = Gate(tmp_path_factory.mktemp("native") / "gate", '[attributes]\nrole = "string"').set_policy(POLICY)
    gate.secrets = {name: cli("client", "add", gate.folder, name, *more) for name, more in CLIENTS.items()}
    with gate:
        gate.metadata = web().get(f"{gate.url}/.well-known/openid-configuration").json()
        yield gate


def test_shipped_ids_schemes_and_any_loopback_port_work(gate):
    app = App(gate, "DesktopApp")
    for uri in ("http://127.0.0.1:51004/back", "http://localhost:9", "http://[::1]:2/", *URIS[3:]):
        location = app.authorize(redirect_uri=uri).headers["location"]
        assert location.startswith(f"{uri}?code=")
        tokens = app.redeem(dict(parse_qsl(urlsplit(location).query))["code"], redirect_uri=uri)
        assert app.claims(tokens["id_token"])["aud"] == "DesktopApp"
    assert app.post("introspection", token=tokens["access_token"])["error"] == "invalid_client"
    for uri in (
        "http://127.0.0.1:1/other",
        "http://localhost:9@evil.example",
        "http://localhost:9.evil.example",
        "https://127.0.0.1:1/back",
    ):
        assert "--redirect-uri" in app.authorize(redirect_uri=uri).text


def test_an_error_names_the_flag_that_would_cure_it(gate):
    app = App(gate, "plain")
    assert (
        "--accept-missing-pkce"
        in app.authorize(redirect_uri=URIS[0], code_challenge=None, code_challenge_method=None).headers["location"]
    )
    assert "--client-credentials" in app.post("token", grant_type="client_credentials")["error_description"]
    assert "--device" in app.post("device_authorization")["error_description"]
    without_secret = web().post(
        gate.metadata["token_endpoint"], data={"client_id": "plain", "grant_type": "refresh_token"}
    )
    assert "--public" in without_secret.json()["error_description"]


class Device:
    def __init__(self, gate, name="tv"):
        self.gate, self.client = (
            gate,
            {"client_id": name} | ({} if name == "tv" else {"client_secret": gate.secrets[name]}),
        )
        self.codes = (
            web().post(gate.metadata["device_authorization_endpoint"], data=self.client | {"scope": "openid"}).json()
        )
        self.link = self.codes["verification_uri_complete"]

    def poll(self, **changes):
        fields = self.client | {"grant_type": DEVICE_GRANT, "device_code": self.codes["device_code"]} | changes
        return web().post(self.gate.metadata["token_endpoint"], data=fields).json()


def test_a_device_gets_tokens_once_the_visitor_has_said_yes(gate):
    device, app = Device(gate), App(gate, "tv")
    assert re.fullmatch("[A-Z]{4}-[A-Z]{4}", device.codes["user_code"]) and device.codes["user_code"] not in str(
        gate.rows()
    )
    assert web(html=True).get(device.link).url.path == "/.lethegate/sign-in"
    page = app.browser.get(
        device.codes["verification_uri"], params={"user_code": device.codes["user_code"].lower().replace("-", " ")}
    )
    assert "Sign in to tv" in page.text and device.poll()["error"] == "authorization_pending"
    assert "slow_down" in {device.poll()["error"] for _ in range(5)}
    assert submit(app.browser, page, {"Origin": "https://evil.example"}, answer="yes").status_code == 403
    assert "is signed in" in submit(app.browser, page, answer="yes").text
    assert device.poll(client_id="staff", client_secret=gate.secrets["staff"])["error"] == "invalid_grant"
    tokens = device.poll()
    assert app.claims(tokens["id_token"])["sub"] == app.userinfo(tokens["access_token"])["sub"]
    assert "id_token" in device.poll(grant_type="refresh_token", refresh_token=tokens["refresh_token"])
    assert device.poll()["error"] == "invalid_grant" and not any('INTO "mailboxes"' in row for row in gate.rows())


def test_a_no_an_expired_code_and_the_policy_each_refuse(gate):
    browser, device, staff = Visitor(gate).browser(), Device(gate), Device(gate, "staff")
    page = browser.get(device.link)
    assert "was refused" in submit(browser, page, answer="no").text
    assert submit(browser, page, answer="yes").status_code == 404 and device.poll()["error"] == "access_denied"
    assert browser.get(staff.link).status_code == 403
    forced = hidden_fields(page) | {"user_code": staff.codes["user_code"], "answer": "yes"}
    assert browser.post(page.url, data=forced).status_code == 403 and staff.poll()["error"] == "authorization_pending"
    seal = Seal(Keyring.load(gate.folder / "keyring.json").token_secret, labels.OIDC_DEVICE_CODE, "")
    assert (
        staff.poll(device_code=seal.close(seal.open(staff.codes["device_code"], 0), int(time.time())))["error"]
        == "expired_token"
    )


def test_codes_cannot_be_guessed_at_length_nor_answered_with_a_token(gate):
    visitor, device = Visitor(gate), Device(gate)
    browser = visitor.browser()
    assert web(visitor.token()).get(device.link).json()["error"] == "browser_required"
    assert [browser.get(device.link + "X").status_code for _ in range(21)][-2:] == [404, 429]

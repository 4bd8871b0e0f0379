"""Every passkey flow, in Chromium with its virtual authenticator."""

import json

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from fido2 import cbor
from playwright.sync_api import expect

from tests.harness.authenticators import Virtual
from tests.harness.gates import Gate, cli, web
from tests.harness.visitors import PEM, unb64

POLICY = """
permit (principal, action, resource);
forbid (principal, action, resource) when { resource.path == "/vault" }
unless { principal.method == "passkey" && principal.user_verified && !principal.synced };
forbid (principal, action, resource) when { resource.path == "/never" };
"""


@pytest.fixture(scope="module")
def gate(tmp_path_factory, echo):
    config = f'[apps.main]\nurl = "http://main.localhost:{{port}}"\nupstream = "{echo}"'
    with Gate(tmp_path_factory.mktemp("account") / "gate", config).set_policy(POLICY) as running:
        yield running


@pytest.fixture
def device(page):
    device = Virtual(page)
    device.plug_in()
    return device


def click(page, name, role="button"):
    with page.expect_navigation():
        page.get_by_role(role, name=name, exact=True).first.click()


def identity(page):
    headers = dict(json.loads(page.locator("pre").first.inner_text())["headers"])
    return headers["lethegate-subject"], json.loads(headers["lethegate-claims"])["method"]


def sign_up(page, gate):
    page.goto(gate.at("main") + "/start")
    page.get_by_label("Invite").fill(gate.invite())
    click(page, "Create a passkey")
    codes = page.locator(".codes code").all_inner_texts()
    click(page, "I have saved them", "link")
    assert page.url == gate.at("main") + "/start"
    return identity(page)[0], codes


def account(page, gate):
    page.goto(gate.at("main") + "/.lethegate/account")


def sign_in(page, gate):
    page.context.clear_cookies()
    page.goto(gate.at("main"))
    click(page, "Use my passkey")


def test_sign_up_and_in_with_no_name(page, device, gate):
    page.goto(gate.at("main"))
    page.get_by_label("Invite").fill("a" * 24)
    page.get_by_role("button", name="Create a passkey").click()
    expect(page.get_by_text("spent, expired or unknown")).to_be_visible()
    assert device.credentials() == []
    subject, codes = sign_up(page, gate)
    assert len(set(codes)) == 8 and device.credentials()[0]["isResidentCredential"]
    sign_in(page, gate)
    assert identity(page) == (subject, "passkey")


def test_recover_replace_the_lost_passkey_and_make_new_codes(page, device, gate):
    subject, codes = sign_up(page, gate)
    lost, thief = (
        device.plug_in(),
        web(cookies={each["name"]: each["value"] for each in page.context.cookies(gate.at("main"))}),
    )
    page.context.clear_cookies()
    page.goto(gate.at("main"))
    click(page, "Use a recovery code.", "link")
    page.get_by_label("Recovery code").fill(codes[0])
    click(page, "Sign in")
    expect(page.get_by_text("7 unused recovery codes")).to_be_visible()
    old = page.get_by_role("button", name="Remove").get_attribute("aria-label")
    click(page, old)
    expect(page.get_by_text("your only passkey")).to_be_visible()
    account(page, gate)
    click(page, "Add a passkey")
    assert thief.get(gate.at("main")).status_code == 200
    click(page, old)
    assert thief.get(gate.at("main")).status_code == 401
    click(page, "Make new codes")
    assert not set(codes) & set(page.locator(".codes code").all_inner_texts())
    sign_in(page, gate)
    assert identity(page) == (subject, "passkey")
    assert device.plug_in(lost)[0]["userHandle"] != lost[0]["userHandle"]
    sign_in(page, gate)
    expect(page.get_by_text("does not know that passkey")).to_be_visible()
    page.goto(f"{gate.url}/.lethegate/recover")
    page.get_by_label("Recovery code").fill(codes[1])
    click(page, "Sign in")
    expect(page.get_by_text("used, replaced or mistyped")).to_be_visible()


def test_a_wallet_joins_a_passkey_account_and_deleting_ends_both(page, device, gate, tmp_path):
    subject, _ = sign_up(page, gate)
    account(page, gate)
    click(page, "Add a wallet")
    command = page.locator("pre").inner_text().split()[1:]
    cli(*command, "--wallet", tmp_path / "one")
    assert "used or withdrawn" in cli(*command, "--wallet", tmp_path / "two", status=1)
    assert cli("whoami", gate.at("main"), "--wallet", tmp_path / "one") == subject
    account(page, gate)
    click(page, "Sign out everywhere")
    sign_in(page, gate)
    account(page, gate)
    before = sum("credentials" in row for row in gate.rows())
    page.get_by_text("Delete this account").click()
    page.get_by_label("Type").fill("delete")
    click(page, "Delete for good")
    assert sum("credentials" in row for row in gate.rows()) == before - 9
    cli("whoami", gate.url, "--wallet", tmp_path / "one", status=1)
    sign_in(page, gate)
    expect(page.get_by_text("does not know that passkey")).to_be_visible()


def test_a_wallet_user_steps_up_to_a_device_bound_passkey(page, device, gate, tmp_path):
    page.goto(cli("login", gate.at("main"), "--no-browser", "--wallet", gate.enrolled(tmp_path)))
    click(page, "Sign in")
    subject, method = identity(page)
    assert method == "certificate"
    assert page.goto(gate.at("main") + "/never").status == 403
    for synced in (True, False):
        device.plug_in(defaultBackupEligibility=synced, defaultBackupState=synced)
        account(page, gate)
        click(page, "Add a passkey")
        page.goto(gate.at("main") + "/vault")
        expect(page.get_by_role("heading", name="Sign in again")).to_be_visible()
        expect(page.get_by_text("With your wallet")).to_have_count(0)
        click(page, "Use my passkey")
        assert (page.url == gate.at("main") + "/vault") is not synced
    assert identity(page) == (subject, "passkey")
    token = cli("token", gate.at("main"), "--wallet", tmp_path)
    assert web(token).get(gate.at("main") + "/vault").json()["error"] == "step_up_required"
    account(page, gate)
    page.get_by_text("Delete this account").click()
    page.get_by_label("Type").fill("delete")
    click(page, "Delete for good")
    assert "was deleted" in cli("whoami", gate.url, "--wallet", tmp_path, status=1)


def test_a_policy_can_ask_for_an_attested_model(page, device, tmp_path, echo):
    # Chromium's virtual authenticator signs with one fixed key, under a certificate that it makes each time.
    with Gate(tmp_path / "probe", '[enrolment]\nmode = "open"\n[passkeys.models.any]\nroots = "ca.pem"') as probe:
        page.goto(probe.url)
        with page.expect_request("**/passkey/complete") as sent:
            click(page, "Create a passkey")
    statement = cbor.decode(unb64(json.loads(sent.value.post_data_json["answer"])["response"]["attestationObject"]))[
        "attStmt"
    ]
    leaf, key = x509.load_der_x509_certificate(statement["x5c"][0]), ec.generate_private_key(ec.SECP256R1())
    root = x509.CertificateBuilder(
        leaf.issuer, leaf.issuer, leaf.public_key(), 1, leaf.not_valid_before_utc, leaf.not_valid_after_utc
    )
    root = root.add_extension(x509.BasicConstraints(True, None), True).sign(key, hashes.SHA256())
    (tmp_path / "root.pem").write_bytes(root.public_bytes(PEM))
    policy = 'permit (principal, action, resource) when { principal has authenticator && principal.authenticator == "virtual" };'
    for roots, admitted in (("ca.pem", False), ("../root.pem", True)):
        config = f'[apps.main]\nupstream = "{echo}"\n[enrolment]\nmode = "open"\n[passkeys.models.virtual]\nroots = "{roots}"'
        with Gate(tmp_path / f"gate{admitted}", config).set_policy(policy) as gate:
            device.plug_in()
            page.goto(gate.url)
            click(page, "Create a passkey")
            click(page, "I have saved them", "link")
            assert (page.url == f"{gate.url}/") is admitted

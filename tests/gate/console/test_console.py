"""The console in Chromium, and who cannot use it. With SCREENSHOTS set to a folder, each page is saved there."""

import os
import time

import pytest
from playwright.sync_api import expect

from lethegate.folder.keyring import Keyring
from lethegate.gate.routes import _ROUTES
from lethegate.identity.sessions import Seals
from tests.gate.signin.test_account import click, device  # noqa: F401
from tests.harness.gates import Gate, cli, web
from tests.harness.visitors import Visitor, enrol, hidden_fields, new_key

BLANKET = "permit (principal, action, resource);"
OPERATORS = 'permit (principal, action == Action::"console", resource) when { principal has role && principal.role == "operator" };'
POLICY = (
    f'{BLANKET}\n{OPERATORS}\n@id("closed") forbid (principal, action, resource) when {{ resource.path == "/closed" }};'
)
CONFIG = (
    '[attributes]\nrole = "string"\n[console]\nenabled = true\n[apps.main]\nurl = "http://main.site.localhost:{port}"\n'
)
PAGES = [path for _, path, _ in _ROUTES if "/console" in path]


@pytest.fixture(scope="module")
def gate(tmp_path_factory, echo):
    gate = Gate(tmp_path_factory.mktemp("console") / "gate", f'{CONFIG}upstream = "{echo}"', "gate.site.localhost")
    gate.console = f"{gate.url}/.lethegate/console"
    with gate.set_policy(POLICY):
        yield gate


def operator(gate):
    visitor = Visitor(gate)
    cli("attribute", "set", gate.folder, visitor.subject(), "role=operator")
    return visitor


def sign_up_as_operator(gate, page):
    page.goto(gate.invite("--link", "--attribute", "role=operator"))
    click(page, "Create a passkey")
    page.goto(gate.console)


@pytest.mark.usefixtures("device")
def test_an_operator_does_everything_in_a_browser(gate, page):
    def send(button, picture=None, **fields):
        for name, text in fields.items():
            page.locator(f"[name={name}]:visible").fill(text)
        if button:
            click(page, button)
        for width, scheme in ((1000, "light"), (360, "dark")):
            page.set_viewport_size({"width": width, "height": 700}), page.emulate_media(color_scheme=scheme)
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            if picture and "SCREENSHOTS" in os.environ:
                page.screenshot(path=f"{os.environ['SCREENSHOTS']}/{picture}-{scheme}.png", full_page=True)
        return page.locator("main").inner_text()

    problems, visitor = [], Visitor(gate)
    page.on("console", lambda message: "Content Security" in message.text and problems.append(message.text))
    sign_up_as_operator(gate, page)
    assert "is not declared" in send("Make invites", attributes="<b>colour</b>=red")
    send("Make invites", "invites", count="3", attributes="role=editor")
    links = page.locator(".invites code").all_inner_texts()
    assert page.locator(".invites svg").count() == 3 and "is revoked" in send("Revoke it", invite=links[0])
    assert [enrol(gate, new_key(), each)[0] for each in links[:2]] == [403, 200]
    page.get_by_text("Revoke all unspent invites").click()
    assert "revoked: 1" in send("Revoke all")

    click(page, "Accounts", "link")
    assert "good standing" in send("Find", subject=visitor.subject(gate.at("main.site")))
    assert "<i>nurse" in send("Change attributes", attributes="role=<i>nurse")
    assert "is banned" in send("Ban", "accounts") and visitor.refusal() == "banned"
    assert "good standing" in send("Lift the ban") and "It has none" in send("Change attributes", attributes="role=")

    click(page, "Clients", "link")
    assert "Plain http" in send("Register", name="wiki", redirect_uris="http://wiki.example/back")
    send("Register", "clients", redirect_uris="https://wiki.example/back")
    secret = page.locator("#secret").inner_text()
    assert web().post(f"{gate.url}/.lethegate/oidc/revoke", data={"token": "x"}, auth=("wiki", secret)).is_success
    assert "None yet" in send("Remove wiki")

    click(page, "Decisions", "link")
    assert "forbidden by closed" in send("Explain", "decisions", request="GET /closed", principal="role=editor")
    click(page, "Health", "link")
    assert "old wallets" in send(None, "health") and not problems


def refusals(client, gate, **options):
    mark = hidden_fields(client.get(f"{gate.url}/.lethegate/recover")).get("mark", "")
    answers = [client.get(gate.url + path, follow_redirects=False) for path in PAGES]
    answers.append(
        client.post(
            gate.console, data={"mark": mark, "do": "make", "count": 1, "days": 1}, follow_redirects=False, **options
        )
    )
    return {each.status_code for each in answers}


def test_only_a_permit_that_names_the_action_opens_it(gate):
    browser = operator(gate).browser()
    assert (refusals(browser, gate), refusals(Visitor(gate).browser(), gate), refusals(web(), gate)) == (
        {200},
        {403},
        {303},
    )
    try:
        for policy in (
            BLANKET,
            'permit (principal, action, resource) when { action != Action::"read" };',
            f'{BLANKET} permit (principal, action == Action::"console", resource) when {{ false }};',
            f"{OPERATORS} forbid (principal, action, resource);",
        ):
            assert refusals(browser, gate.set_policy(policy)) == {403}, policy
    finally:
        gate.set_policy(POLICY)


def test_a_token_an_old_sign_in_and_an_apps_host_do_not_open_it(gate):
    visitor = operator(gate)
    browser = visitor.browser()
    assert refusals(web(visitor.token()), gate) == {403}
    assert browser.get(gate.at("main.site") + "/.lethegate/console").status_code == 404
    seal = Seals(Keyring.load(gate.folder / "keyring.json").token_secret).cookie.envelope
    cookie = next(each for each in browser.cookies.jar if "session" in each.name)
    cookie.value = seal.close(seal.open(cookie.value, 0) | {"started": int(time.time()) - 300}, 2**32)
    assert refusals(browser, gate) == {303} and "Sign in again" in browser.get(gate.console).text


@pytest.mark.usefixtures("device")
def test_an_apps_script_and_a_cross_site_form_can_do_nothing(gate, page, echo):
    sign_up_as_operator(gate, page)
    fields = {"mark": page.locator("[name=mark]").first.input_value(), "do": "make", "count": "1", "days": "1"}
    before = [row for row in gate.rows() if "invites" in row]
    for site in (gate.at("main.site"), echo):
        page.goto(f"{site}/reply")
        assert (
            page.evaluate("url => fetch(url, {credentials: 'include'}).then(r => r.text(), e => e.name)", gate.console)
            == "TypeError"
        )
        page.evaluate(
            "([url, fields]) => fetch(url, {method: 'POST', mode: 'no-cors', credentials: 'include', body: new URLSearchParams(fields)})",
            [gate.console, fields],
        )
        inputs = "".join(f'<input name="{name}" value="{value}">' for name, value in fields.items())
        page.set_content(
            f'<iframe src="{gate.console}"></iframe><form method="post" action="{gate.console}">{inputs}<button>Go</button></form>'
        )
        assert "Make invites" not in page.frames[1].content()
        click(page, "Go")
        expect(page.get_by_role("alert")).to_contain_text("Another site sent this form")
    assert [row for row in gate.rows() if "invites" in row] == before


def test_it_is_off_by_default_and_needs_a_host_without_an_app(tmp_path):
    with Gate(tmp_path / "gate").set_policy('permit (principal, action == Action::"console", resource);') as gate:
        assert Visitor(gate).browser().get(f"{gate.url}/.lethegate/console").status_code == 404
    for url in (gate.url, "http://localhost:1"):
        gate.configure(f'[console]\nenabled = true\n[apps.main]\nurl = "{url}"')
        assert "shares the gate's host" in cli("serve", gate.folder, status=1)

import shlex
import subprocess
import sys

import pytest
from playwright.sync_api import expect

from tests.harness.gates import cli, eventually, free_port, listening


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("demo"), free_port()
    command = [sys.executable, "-m", "lethegate", "demo", "--dir", folder, "--port", str(port), "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stdin=subprocess.DEVNULL, text=True) as process:
        try:
            assert any("/.lethegate/ticket" in line for line in process.stdout)
            yield folder, f"http://localhost:{port}"
        finally:
            process.terminate()
    assert process.returncode == 0
    eventually(lambda: not listening(port))


def sign_in(page, demo, wallet="wallet"):
    folder, url = demo
    page.goto(cli("login", url, "--wallet", folder / wallet, "--no-browser"))
    page.get_by_role("button", name="Sign in").press("Enter")
    expect(page.locator("#me")).to_be_visible()


def test_the_board_in_chromium(demo, page):
    folder, url = demo
    requests, complaints = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: "Content Security" in message.text and complaints.append(message.text))
    page.goto(url)
    expect(page.get_by_text(f"lethegate login {url}")).to_be_visible()
    sign_in(page, demo)
    page.get_by_label("Your post").fill("<b>Привет</b> & goodbye")
    page.get_by_role("button", name="Post", exact=True).click()
    expect(page.locator("article").first).to_contain_text("<b>Привет</b> & goodbye")
    page.get_by_role("link", name="What this server knows about you").click()
    expect(page.locator("#subject")).to_have_text(cli("whoami", url, "--wallet", folder / "wallet"))
    expect(page.locator("#headers")).not_to_contain_text("cookie")
    assert page.evaluate("document.cookie") == ""
    page.get_by_role("link", name="See all that the gate stores").click()
    expect(page.get_by_text("The database has no row for you")).to_be_visible()
    page.get_by_role("button", name="Sign out", exact=True).click()
    expect(page.get_by_role("heading", name="You are signed out")).to_be_visible()
    assert page.goto(url).status == 401
    assert all(request.startswith(url) for request in requests) and not complaints


def test_owners_edit_and_moderators_delete(demo, page):
    sign_in(page, demo)
    for text, button in (("secret draft", "Keep as a draft"), ("first words", "Post")):
        page.get_by_label("Your post").fill(text)
        page.get_by_role("button", name=button, exact=True).click()
    page.get_by_text("Edit", exact=True).first.click()
    page.get_by_label("New text").first.fill("second thoughts")
    page.get_by_role("button", name="Publish").first.click()
    expect(page.locator("article .text").first).to_have_text("second thoughts")
    expect(page.get_by_role("button", name="Delete")).to_have_count(0)
    expect(page.get_by_text("Subject, for a ban")).to_have_count(0)
    sign_in(page, demo, "moderator")
    expect(page.locator("main")).not_to_contain_text("secret draft")
    expect(page.get_by_text("Edit", exact=True)).to_have_count(0)
    page.get_by_role("button", name="Delete").first.click()
    expect(page.locator("main")).not_to_contain_text("second thoughts")


def test_denied_asked_proved_admitted(demo, page):
    folder, url = demo
    sign_in(page, demo)
    page.get_by_role("link", name="Adults").click()
    expect(page.locator("#facts")).to_contain_text("you are at least 18 years old")

    page.get_by_text("Use a command line").click()

    def prove(label, **options):
        command = shlex.split(page.locator(f'p:has-text("{label}") + pre').inner_text())[1:]
        return cli(*command, "--yes", "--no-browser", "--wallet", folder / "wallet", **options)

    assert "age that is asked" in prove("a minor's passport", status=1)
    assert "it is a copy" in prove("a copy of", status=1)
    page.goto(prove("an adult's passport"))
    page.get_by_role("button", name="Continue").click()
    expect(page.locator("#claims")).to_have_text('{"age_over_18": true, "method": "certificate"}')
    assert page.url == f"{url}/adults"


def test_a_busy_port_is_named(demo):
    assert "choose another" in cli("demo", "--port", demo[1].rpartition(":")[2], status=1)

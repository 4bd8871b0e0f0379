"""The demo's pretend phone and the proof page, in Chromium at a phone's size."""

import os
from pathlib import Path

import pytest

from lethegate.demo.stage import staged
from tests.harness.gates import free_port, web


@pytest.fixture(scope="module")
def stage(tmp_path_factory):
    with staged(tmp_path_factory.mktemp("phone"), free_port()) as stage:
        yield stage


def photograph(page, name):
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    if folder := os.environ.get("SCREENSHOTS"):
        page.screenshot(path=Path(folder, f"{name}.png"), full_page=True)


def asked(page, stage):
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto(f"{stage.url}/adults")
    page.get_by_role("link", name="Visit with a proof").click()


def test_a_visitor_gets_a_credential_and_comes_in_with_no_terminal(stage, page):
    asked(page, stage)
    photograph(page, "prove")
    assert not page.locator("#command").is_visible()
    page.get_by_role("link", name="Use the pretend phone").click()
    page.locator("#minor").get_by_role("button", name="Tap and prove it").click()
    assert "does not show the age" in page.locator("#outcome").inner_text()
    page.locator("#adult").get_by_role("button", name="Tap for a credential").click()
    page.locator("#adult").get_by_role("button", name="Prove it").click()
    photograph(page, "phone")
    page.get_by_role("link", name="Back to the browser").click()
    page.get_by_role("button", name="Continue as a guest").click()
    assert "age_over_18" in page.locator("#claims").inner_text()


def test_another_device_shows_a_code_and_the_command_can_be_copied(stage, page, chromium):
    asked(page, stage)
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.get_by_text("Use a command line").click()
    page.get_by_role("button", name="Copy").first.click()
    page.get_by_role("button", name="Copied").wait_for()
    command = page.evaluate("navigator.clipboard.readText()")
    page.get_by_text("Use a command line").click()
    page.locator("summary", has_text="Use another device").click()
    page.get_by_text("I have none of these").click()
    photograph(page, "another-device")
    with chromium.new_context() as other:
        phone = other.new_page()
        phone.goto(command.removeprefix("lethegate prove "))
        phone.get_by_role("link", name="Use the pretend phone").click()
        phone.locator("#adult").get_by_role("button", name="prove it").click()
        page.get_by_label("The code that your wallet shows").first.fill(phone.locator("#code").inner_text())
    page.get_by_role("button", name="Continue").click()
    page.get_by_role("button", name="Continue as a guest").click()
    assert "age_over_18" in page.locator("#claims").inner_text()


def test_the_age_verification_app_lets_an_adult_in(stage, page):
    asked(page, stage)
    page.get_by_role("link", name="Use the pretend phone").click()
    page.get_by_role("button", name="Share the twelve-year-old's age").click()
    assert "not yet 18" in page.locator("#outcome").inner_text()
    page.get_by_role("button", name="Share the adult's age").click()
    page.get_by_role("link", name="Back to the browser").click()
    page.get_by_role("button", name="Continue as a guest").click()
    assert "age_over_18" in page.locator("#claims").inner_text()


def test_the_phone_serves_only_its_own_page_and_the_demos_gate(stage):
    assert web().post(str(stage.phone), data={"do": "get adult"}, headers={"Origin": stage.url}).status_code == 403
    assert "only the demo's gate" in web().get(str(stage.phone), params={"link": f"{stage.mediator}/"}).text

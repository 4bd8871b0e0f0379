"""The OpenWallet Foundation's holder gets in by each way, in Chromium."""

import json

import pytest

from lethegate.mdoc.doctypes import AGE_ATTESTATION, DRIVING_LICENCE
from tests.demo.test_phone import photograph
from tests.gate.facts.test_mdocs import gate, new_gate  # noqa: F401
from tests.gate.signin.test_account import click, device  # noqa: F401
from tests.harness.mdocs import OtherHolder, certify
from tests.harness.visitors import key_pem


@pytest.fixture(scope="module")
def holder(tmp_path_factory):
    return OtherHolder(tmp_path_factory.mktemp("holder"))


def ask(page, gate):  # noqa: F811
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto(f"{gate.url}/adult")
    page.get_by_role("link", name="Visit with a proof").click()
    page.wait_for_load_state()
    return requests_on(page)


def requests_on(page):
    return {
        each["protocol"]: each["data"]
        for each in json.loads(page.locator("[data-requests]").get_attribute("data-requests"))
    }


def use_wallet(page, **behaviour):
    page.context.new_cdp_session(page).send("DigitalCredentials.setVirtualWalletBehavior", behaviour)
    page.get_by_role("button", name="Use my phone's wallet").click()


def assert_admitted(page):
    page.get_by_role("button", name="Continue as a guest").click()
    page.wait_for_url("**/adult")
    assert "lethegate-subject" in page.content()


@pytest.mark.parametrize("doctype", [AGE_ATTESTATION, DRIVING_LICENCE])
@pytest.mark.parametrize("protocol", ["org-iso-mdoc", "openid4vp-v1-unsigned"])
def test_through_the_browser(gate, page, holder, protocol, doctype):  # noqa: F811
    answer = holder.run(protocol, ask(page, gate)[protocol], gate.url, doctype, compress=doctype == DRIVING_LICENCE)
    use_wallet(page, action="respond", protocol=protocol, response=answer)
    assert_admitted(page)


def test_with_requests_that_the_operators_reader_has_signed(tmp_path, echo, page, holder):
    root = certify("Readers")
    reader = certify("Gate", root, purpose="1.0.18013.5.1.6")
    (tmp_path / "reader.pem").write_bytes(reader.pem + key_pem(reader.key))
    with new_gate(tmp_path, echo, '[proofs.reader]\ncertificate = "../reader.pem"\nkey = "../reader.pem"') as signing:
        for protocol in ("openid4vp-v1-signed", "org-iso-mdoc"):
            page.context.clear_cookies()
            request = ask(page, signing)[protocol]
            for origin, trusted in (("https://elsewhere.example", root), (signing.url, certify("Readers"))):
                with pytest.raises(AssertionError, match=r"(?i)origin|untrusted|signature|reader"):
                    holder.run(protocol, request, origin, DRIVING_LICENCE, readerRoot=trusted.der)
            use_wallet(
                page,
                action="respond",
                protocol=protocol,
                response=holder.run(protocol, request, signing.url, DRIVING_LICENCE, readerRoot=root.der),
            )
            assert_admitted(page)


def test_by_link_in_a_browser_without_the_api(gate, page, holder):  # noqa: F811
    page.add_init_script("delete window.DigitalCredential")
    ask(page, gate)
    photograph(page, "wallet-by-link")
    assert (
        not page.get_by_role("button", name="Use my phone's wallet").is_visible()
        and page.locator(".qr svg").is_visible()
    )
    link = page.get_by_role("link", name="Open the age verification app").get_attribute("href")
    page.goto(holder.run("direct_post", link, None)["redirect_uri"])
    assert_admitted(page)


def test_a_refusal_is_shown_on_the_page_and_the_next_try_works(gate, page, holder):  # noqa: F811
    request = ask(page, gate)["org-iso-mdoc"]
    use_wallet(page, action="decline")
    page.get_by_text("No wallet answered").wait_for()
    use_wallet(
        page,
        action="respond",
        protocol="org-iso-mdoc",
        response=holder.run("org-iso-mdoc", request, "https://elsewhere.example"),
    )
    page.get_by_text("made for another site").wait_for()
    photograph(page, "wallet")
    use_wallet(page, action="respond", protocol="org-iso-mdoc", response=holder.run("org-iso-mdoc", request, gate.url))
    assert_admitted(page)

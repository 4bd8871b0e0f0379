"""A guest is as good as the chip that let them in."""

import html
import re

import pytest

from tests.gate.fronts.test_proxy import seen
from tests.gate.oidc.test_provider import BACK, App
from tests.harness.gates import Gate, cli, web
from tests.harness.proving import Mediator, link_on, passport, result_of
from tests.harness.visitors import Visitor, submit

POLICY = """
permit (principal, action, resource);
forbid (principal, action, resource) when { resource.app == "lax" || resource.app == "kiosk" }
unless { principal.proved_by_copyable_document.contains("age_over_18") };
"""
COPYABLE, ORIGINAL = passport(access="bac", chip="none"), passport()


@pytest.fixture(scope="module")
def gate(tmp_path_factory, echo):
    folder = tmp_path_factory.mktemp("guests")
    mediator = Mediator(folder / "mediator")
    apps = "".join(
        f'[apps.{name}]\nurl = "http://{name}.localhost:{{port}}"\nupstream = "{echo}"\npublic = ["/open"]\n'
        for name in ("lax", "strict")
    )
    front = '[apps.front]\nurl = "http://front.localhost:{port}"\n'
    gate = Gate(folder / "gate", f"{apps}{front}[proofs]\nguests = true\n{mediator.config}").set_policy(POLICY)
    gate.secrets = {name: cli("client", "add", gate.folder, name, "--redirect-uri", BACK) for name in ("kiosk", "shop")}
    with mediator.running(), gate:
        gate.metadata = web().get(f"{gate.url}/.well-known/openid-configuration").json()
        yield gate


def guest(gate, document):
    browser = web(html=True)
    offer = re.search(r'href="([^"]+)"[^<]*Visit with a proof', browser.get(gate.at("lax")).text)[1]
    link = link_on(browser.get(gate.url + html.unescape(offer)))
    assert "lethegate-subject" in seen(submit(browser, browser.get(result_of(link, document))))
    return browser


def test_p8_a_copyable_guest_enters_only_where_a_rule_accepts_copies(gate):
    browser = guest(gate, COPYABLE)
    asked = browser.get(gate.at("strict"))
    assert asked.url.path == "/.lethegate/prove"
    assert web().get(link_on(asked)).json()["accepts_copyable"] is False
    assert "lethegate-subject" not in seen(browser.get(gate.at("strict") + "/open"))
    assert "lethegate-subject" in seen(browser.get(gate.at("lax") + "/open"))
    assert "lethegate-subject" in seen(submit(browser, browser.get(result_of(link_on(asked), ORIGINAL))))


@pytest.mark.parametrize(("document", "admitted"), [(COPYABLE, False), (ORIGINAL, True)], ids=["copyable", "original"])
def test_front_proxies_and_oidc_hold_guests_to_the_same_rule(gate, document, admitted):
    browser, kiosk, shop = guest(gate, document), App(gate, "kiosk"), App(gate, "shop")
    kiosk.browser = shop.browser = browser
    assert "sub" in kiosk.userinfo(kiosk.tokens(prompt="none")["access_token"])
    assert shop.answer(prompt="none").get("error") == (None if admitted else "interaction_required")
    browser.get(gate.at("front") + "/.lethegate/sign-in")
    original = {"x-original-url": gate.at("front") + "/", "x-original-method": "GET"}
    answer = browser.get(gate.at("front") + "/.lethegate/auth-request", headers=original)
    assert answer.status_code == (200 if admitted else 401)


def test_a_copyable_guests_grant_ends_with_the_rule_that_accepted_it(gate):
    kiosk = App(gate, "kiosk")
    kiosk.browser = guest(gate, COPYABLE)
    tokens = kiosk.tokens()
    try:
        gate.set_policy("permit (principal, action, resource);")
        assert kiosk.refresh(tokens)["error"] == "invalid_grant"
    finally:
        gate.set_policy(POLICY)


def test_the_consent_says_that_the_kind_of_chip_shows(gate, tmp_path):
    browser = web(html=True)
    for app, words in (("lax", "hints at the issuing state"), ("strict", "cannot be copied")):
        offer = re.search(r'href="([^"]+)"[^<]*Visit with a proof', browser.get(gate.at(app)).text)[1]
        page = browser.get(gate.url + html.unescape(offer))
        assert words in page.text and words in cli("prove", link_on(page), "--wallet", tmp_path, status=1)


def test_a_hand_overs_length_does_not_show_what_was_proved(gate):
    def length(browser):
        hops = browser.get(gate.at("strict") + "/.lethegate/sign-in").history
        return next(len(each.url.params["code"]) for each in hops if each.url.path.endswith("arrive"))

    assert length(guest(gate, ORIGINAL)) == length(Visitor(gate).browser())


def test_a_guest_whose_sign_in_is_too_old_can_prove_again(gate):
    shop = App(gate, "shop")
    browser = shop.browser = guest(gate, ORIGINAL)
    page = browser.get(gate.url + shop.authorize(prompt="login").headers["location"])
    offer = re.search(r'href="([^"]+)"[^<]*Visit with a proof', page.text)[1]
    proved = browser.get(result_of(link_on(browser.get(gate.url + html.unescape(offer))), ORIGINAL))
    browser.follow_redirects = False
    assert "code" in shop.answer(browser.get(submit(browser, proved).headers["location"]))

"""Short links, and the code that carries a receipt from another device."""

import html
import re

from lethegate.gate.facts.links import BLOCKS_A_MINUTE
from tests.gate.facts import test_credentials
from tests.gate.facts.test_passports import ADULT, POLICY, ask
from tests.harness.credentials import showing_for, signed_by
from tests.harness.gates import Gate, cli, web
from tests.harness.proving import link_on
from tests.harness.visitors import Visitor, hidden_fields, submit

gate, mediator = test_credentials.gate, test_credentials.mediator


def code_for(link, mediator):
    reply = web().post(link, json=showing_for(link, signed_by(mediator, ADULT)) | {"show_code": True}).json()
    assert [*reply] == ["code"]
    return reply["code"]


def typing_into(gate, browser):
    """Into a page that was loaded anew."""
    mark = hidden_fields(browser.get(gate.at("main") + "/adult"))["mark"]
    return lambda code: browser.post(f"{gate.url}/.lethegate/proof-code", data={"mark": mark, "code": code})


def test_a_code_works_once_in_the_browser_that_asked_however_it_is_typed(gate, mediator):
    browser, link = ask(gate)
    enter = typing_into(gate, browser)
    before = enter("AAAA-AAAA")
    code = code_for(link, mediator)
    assert re.fullmatch(r"\w{4}-\w{4}", code) and not any(code.replace("-", "") in row for row in gate.rows())
    assert typing_into(gate, Visitor(gate).browser())(code).status_code == 403
    # Whoever sent the link to a stranger sees no sign of the proof.
    assert {(each.status_code, each.text) for each in (before, *(enter("AAAA-AAAA") for _ in range(4)))} == {
        (403, before.text)
    }
    assert "How will you prove it" in browser.get(gate.at("main") + "/adult").text
    assert submit(browser, enter(f" {code.lower().replace('-', ' ')} ")).json()["target"] == "/adult"
    assert enter(code).status_code == 403


def test_five_wrong_tries_destroy_it(gate, mediator):
    browser, link = ask(gate)
    code, enter = code_for(link, mediator), typing_into(gate, browser)
    assert [enter(each).status_code for each in (*["2222-2222"] * 5, code)] == [403] * 6


def test_the_link_is_a_page_in_a_browser_and_the_command_takes_its_app_link(gate, mediator, tmp_path):
    browser, link = ask(gate)
    assert "show-code" not in browser.get(link).text
    page = web(html=True).get(link).text
    assert "If someone sent you this" in page and f"{link} --show-code" in page
    ADULT.save(tmp_path / "adult")
    app_link = html.unescape(re.search(r'href="(lethegate://prove\?link=[^"]+)">Open in the app', page)[1])
    with mediator.running():
        code = cli("prove", app_link, "--yes", "--virtual", tmp_path / "adult", "--wallet", tmp_path / "wallet")
    assert submit(browser, typing_into(gate, browser)(code)).json()["target"] == "/adult"
    assert "drop --show-code" in cli("prove", gate.at("main"), "--show-code", "--wallet", tmp_path / "wallet", status=1)
    assert web().get(link[:-1]).json()["error"] == "expired"


def test_strangers_fill_no_database_and_still_get_links(gate, mediator):
    browser = web(html=True)
    offer = re.search(
        r'href="([^"]+)"[^<]*Visit with a proof', browser.get(f"{gate.at('main')}/adult?{'a' * 15000}").text
    )[1]
    links = [link_on(browser.get(gate.url + html.unescape(offer))) for _ in range(BLOCKS_A_MINUTE // 8)]
    assert len(links[0]) < 80 and len(long := max(links, key=len)) > 15000
    assert code_for(long, mediator) and len(ask(gate)[1]) < 80


def test_both_pages_offer_the_android_app_only_where_the_operator_names_one(gate, mediator, tmp_path, echo):
    assert "Android" not in web(html=True).get(ask(gate)[1]).text
    config = f'[apps.main]\nurl = "http://main.localhost:{{port}}"\nupstream = "{echo}"\n[proofs]\nandroid_app = "https://apps.example/a.apk?b&c"\n{mediator.config}'
    with Gate(tmp_path / "gate", config).set_policy(POLICY) as offering:
        browser, link = ask(offering)
        for page in (browser.get(offering.at("main") + "/adult"), web(html=True).get(link)):
            assert '<a href="https://apps.example/a.apk?b&amp;c" rel="noreferrer">Get it for Android' in page.text
    for url, cause in (
        ("http://apps.example/a.apk", "could swap the app"),
        ("javascript:alert(1)", "not a usable URL"),
    ):
        offering.configure(config.replace("https://apps.example/a.apk?b&c", url))
        assert cause in cli("serve", offering.folder, status=1)

"""Credentials at a running gate. Except where it issues, the mediator is stopped."""

import contextlib
import hashlib
import html
import json
import os
import pty
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from lethegate.base.encoding import b64, unb64
from lethegate.config.reader import read_config
from lethegate.errors import Refusal
from lethegate.wallet import credentials, file, proving
from tests.gate.facts.test_passports import ADULT, POLICY, ask
from tests.gate.fronts.test_proxy import seen
from tests.gate.oidc.test_provider import BACK, App
from tests.gate.signin.test_account import click, device  # noqa: F401
from tests.harness.credentials import (
    KEY,
    code_of,
    edited,
    obtained,
    result_by_credential,
    showing_for,
    signed,
    signed_by,
)
from tests.harness.gates import Gate, cli, web
from tests.harness.proving import Mediator, link_on, passport
from tests.harness.visitors import Visitor, submit


@pytest.fixture(scope="module")
def mediator(tmp_path_factory):
    return Mediator(tmp_path_factory.mktemp("mediator") / "home")


@pytest.fixture(scope="module")
def gate(tmp_path_factory, mediator, echo):
    config = f'[enrolment]\nmode = "open"\n[apps.main]\nurl = "http://main.localhost:{{port}}"\nupstream = "{echo}"\nclaims = ["age_over_18"]\n'
    config += f"[proofs]\nguests = true\n{mediator.config_with_credentials}"
    gate = Gate(tmp_path_factory.mktemp("credentials") / "gate", config).set_policy(POLICY)
    gate.secrets = {"shop": cli("client", "add", gate.folder, "shop", "--redirect-uri", BACK, "--claim", "age_over_18")}
    with gate:
        gate.metadata = web().get(f"{gate.url}/.well-known/openid-configuration").json()
        yield gate


def as_guest(gate, path):
    browser = web(html=True)
    offer = re.search(r'href="([^"]+)"[^<]*Visit with a proof', browser.get(gate.at("main") + path).text)[1]
    return browser, link_on(browser.get(gate.url + html.unescape(offer)))


def runs(value):
    """Every eight bytes in a row, in all the binary values of a message."""
    if isinstance(value, dict | list):
        return set().union(*map(runs, value.values() if isinstance(value, dict) else value))
    if isinstance(value, bytes):
        return {value[at : at + 8] for at in range(len(value) - 7)}
    found = set()
    for part in str(value).split("."):
        with contextlib.suppress(Refusal):
            found |= runs(data := unb64(part, ""))
            found |= runs(json.loads(data)) if data.startswith(b'{"') else set()
    return found


def test_p10_no_value_is_on_both_sides_or_in_two_showings(gate, mediator, tmp_path):
    exchanged = [json.loads((mediator.folder / "mediator-keys.json").read_text())]

    def tap(mediate):
        return lambda route, body: exchanged.extend([body, reply := mediate(route, body)]) or reply

    with mediator.running():
        for number in range(20):
            with file.opened(tmp_path / str(number), str) as wallet:
                credentials.keep(wallet, obtained(mediator, passport(document_number=f"D{number}"), tap=tap))
    constant, taken, lengths = b"lgs1" + unb64(*mediator.keys.credential_keys, ""), runs(exchanged), set()
    assert runs(constant[4:]) <= taken
    browser = Visitor(gate).browser()
    for number in range(100):
        link = ask(gate, browser=browser)[1]
        with file.opened(tmp_path / str(number % 20), str) as wallet:
            body = credentials.show(wallet, wallet.credentials[0], proving.fetch_question(link, None))
        assert [*body] == ["showing"] and "receipt" in web().post(link, json=body).json()
        showing = unb64(body["showing"], "")
        own = runs(showing.removeprefix(constant))
        assert showing.startswith(constant) and taken.isdisjoint(own)
        taken |= own
        lengths.add(len(showing))
    assert len(lengths) == 1


def test_a_wallet_copied_to_a_hundred_people_opens_no_more_than_one(gate, mediator):
    credential, browser = signed_by(mediator, ADULT), Visitor(gate).browser()
    links = [ask(gate, browser=browser)[1] for _ in range(100)]
    outcomes = [web().post(link, json=showing_for(link, edited(credential))).json().get("error") for link in links]
    assert set(outcomes) == {None, "pseudonym_spent"} and 12 <= outcomes.count(None) <= 16


def test_a_showing_serves_only_the_session_that_asked_and_once(gate, mediator):
    browser, link = ask(gate)
    body = showing_for(link, signed_by(mediator, ADULT))
    assert web().post(ask(gate)[1], json=body).json()["error"] == "another_challenge"
    result = f"{gate.url}/.lethegate/proved?receipt={web().post(link, json=body).json()['receipt']}"
    assert web().post(link, json=body).json()["error"] == "pseudonym_spent"
    assert Visitor(gate).browser().get(result).status_code == 403
    claims = json.loads(seen(submit(browser, browser.get(result)))["lethegate-claims"])
    assert claims == {"method": "certificate", "age_over_18": True}
    assert not any(unb64(body["showing"], "")[133:149].hex() in row.lower() for row in gate.rows())


@pytest.mark.parametrize("uncopyable", [False, True])
def test_a_guest_who_did_not_open_the_chips_slot_counts_as_copyable(gate, mediator, uncopyable):
    credential, (browser, link) = signed_by(mediator, ADULT, uncopyable=uncopyable), as_guest(gate, "/lax")
    assert "guest" in seen(submit(browser, browser.get(result_by_credential(link, credential))))["lethegate-claims"]
    link = link_on(browser.get(gate.at("main") + "/adult"))
    if uncopyable:
        assert submit(browser, browser.get(result_by_credential(link, credential))).json()["target"] == "/adult"
    else:
        assert code_of(showing_for, link, credential) == "copyable_document"


def test_an_oidc_app_gets_the_fact_as_a_claim(gate, mediator):
    app = App(gate, "shop")
    link = link_on(app.browser.get(gate.url + app.authorize().headers["location"]))
    assert len(link) < 80
    page, app.browser.follow_redirects = app.browser.get(result_by_credential(link, signed_by(mediator, ADULT))), False
    tokens = app.redeem(app.answer(app.browser.get(submit(app.browser, page).headers["location"]))["code"])
    assert app.claims(tokens["id_token"])["age_over_18"] is True


@pytest.mark.usefixtures("device")
def test_a_passkey_signs_over_the_showing(gate, mediator, page):
    page.goto(gate.at("main") + "/adult")
    click(page, "Create a passkey")
    click(page, "I have saved them", "link")
    link = page.locator("#command").text_content().split()[-1]
    body = showing_for(link, signed_by(mediator, ADULT))
    page.goto(f"{gate.url}/.lethegate/proved?receipt={web().post(link, json=body).json()['receipt']}")
    with page.expect_request("**/passkey/complete") as sent:
        click(page, "Confirm with my passkey")
    client_data = json.loads(unb64(json.loads(sent.value.post_data_json["answer"])["response"]["clientDataJSON"], ""))
    assert unb64(client_data["challenge"], "")[32:] == hashlib.sha256(unb64(body["showing"], "")).digest()
    assert page.url == gate.at("main") + "/adult"


def test_the_command_offers_a_credential_after_a_tap_and_then_needs_no_tap(gate, mediator, tmp_path):
    ADULT.save(tmp_path / "adult")
    wallet, virtual = ("--wallet", tmp_path / "wallet"), ("--virtual", tmp_path / "adult", "--no-browser")
    cli("enrol", gate.url, *wallet)

    def answering(typed):
        keyboard, terminal = pty.openpty()
        os.write(keyboard, typed)
        command = [sys.executable, "-m", "lethegate", "prove", ask(gate)[1], *virtual, *wallet]
        done = subprocess.run(command, stdin=terminal, capture_output=True, text=True, check=True)
        os.close(keyboard), os.close(terminal)
        assert "receipt=" in done.stdout and "Get one now" in done.stderr
        return json.loads((tmp_path / "wallet/wallet.json").read_text())["version"]

    with mediator.running():
        assert (answering(b"y\nn\n"), answering(b"y\ny\n")) == (1, 2)
    token = cli("prove", gate.at("main") + "/adult", "--yes", *wallet)
    assert web(token).get(gate.at("main") + "/adult").status_code == 200
    assert "is not contacted" in cli("prove", ask(gate)[1], "--mediator", mediator.url, *wallet, status=1)
    assert "does not answer" in cli("prove", ask(gate)[1], "--tap", "--yes", *virtual, *wallet, status=1)
    assert "does not certify what is asked" in cli("prove", ask(gate, "/local")[1], *wallet, status=1)


def test_a_new_credential_replaces_only_what_it_makes_needless(tmp_path):
    with file.opened(tmp_path, str) as wallet:
        for each in (
            signed(ADULT, "age_over_18"),
            signed(ADULT),
            signed(ADULT, seed=bytes(32)),
            signed(ADULT, "age_over_16"),
        ):
            credentials.keep(wallet, each)
        assert [len(each.facts) for each in wallet.credentials] == [1, 8, 8]


def test_junk_waits_in_a_bounded_queue_apart_from_sessions(gate, mediator):
    credential, link, own = signed_by(mediator, ADULT), as_guest(gate, "/adult")[1], ask(gate)[1]
    showing = unb64(showing_for(link, credential)["showing"], "")
    junk, honest, client = (
        {"showing": b64(showing[:-1] + bytes([showing[-1] ^ 1]))},
        showing_for(own, credential),
        web(),
    )
    with ThreadPoolExecutor(64) as pool:
        flood = [pool.submit(client.post, link, json=junk) for _ in range(200)]
        assert "receipt" in web().post(own, json=honest).json()
    assert {each.result().json()["error"] for each in flood} == {"busy", "invalid_showing"}


@pytest.mark.parametrize(
    ("more", "advice"),
    [
        (f'url = "https://m.example"\ncredential_keys = {[b64(KEY)] * 3}', "Drop the oldest"),
        ('url = "https://m.example"\ncredential_keys = ["AAAA"]', "mediator keys"),
        (f"credential_keys = {[b64(KEY)]}", "url"),
    ],
    ids=["three", "short", "no url"],
)
def test_settings_that_wallets_would_refuse_are_refused(tmp_path, more, advice):
    (tmp_path / "file").write_text(f'url = "https://gate.example"\n[[proofs.mediators]]\nkeys = ["{"A" * 43}"]\n{more}')
    with pytest.raises(Refusal, match=advice):
        read_config(tmp_path / "file")

import time
from urllib.parse import parse_qs, urlencode, urlsplit

import pytest

from lethegate.folder.keyring import Keyring
from lethegate.identity.sessions import Seals
from tests.harness.gates import eventually, web
from tests.harness.visitors import Visitor, hidden_fields, submit


def whoami(client, url):
    return client.get(f"{url}/.lethegate/whoami", headers={"accept": "application/json"}).json()


def test_p3_a_ticket_signs_in_once_and_only_after_a_click(gate):
    visitor, first, second = Visitor(gate), web(html=True), web(html=True)
    ticket = visitor.sign_in()["ticket"]
    pages = first.get(ticket), second.get(ticket)
    assert whoami(first, gate.url)["error"] == "sign_in_required"
    response = submit(first, pages[0])
    assert whoami(first, gate.url)["subject"] == visitor.subject()
    assert "HttpOnly" in response.history[0].headers["set-cookie"]
    assert "ticket_spent" in submit(second, pages[1]).text
    assert "ticket_spent" in second.get(ticket).text


def test_a_ticket_lasts_a_minute(gate):
    seal = Seals(Keyring.load(gate.folder / "keyring.json").token_secret).ticket.envelope
    ticket = parse_qs(urlsplit(Visitor(gate).sign_in()["ticket"]).query)["t"][0]
    with pytest.raises(Exception, match="has expired"):
        seal.open(ticket, time.time() + 60)
    stale = seal.close(seal.open(ticket, time.time()), int(time.time()))
    assert web().get(f"{gate.url}/.lethegate/ticket?t={stale}").json()["error"] == "expired"


def test_another_site_cannot_send_the_ticket_form(gate):
    attacker, victim = web(html=True), web(html=True)
    ticket = Visitor(gate).sign_in()["ticket"]
    theirs, own = attacker.get(ticket), victim.get(ticket)
    for response in (
        submit(victim, theirs),
        submit(victim, own, {"Origin": gate.at("other")}),
        submit(victim, own, {"Sec-Fetch-Site": "same-site"}),
        submit(web(html=True), own, mark=""),
    ):
        assert (response.status_code, "forged_request" in response.text) == (403, True)
    assert "error" in whoami(victim, gate.url)


@pytest.mark.parametrize(
    "url", ["https://evil.example/", "http://localhost:1/", "http://localhost:{}@evil.example/", "javascript:1"]
)
def test_sign_in_leads_only_to_configured_apps(gate, url):
    browser, url = Visitor(gate).browser(), url.format(gate.port)
    assert browser.get(f"{gate.url}/.lethegate/sign-in", params={"next": url}).status_code == 400
    assert submit(browser, browser.get(Visitor(gate).sign_in()["ticket"]), next=url).status_code == 400


def test_a_path_that_looks_like_a_host_stays_a_path(gate):
    response = (
        Visitor(gate).browser().get(f"{gate.url}/.lethegate/sign-in?next=//evil.example/", follow_redirects=False)
    )
    assert response.headers["location"] == f"{gate.url}//evil.example/"


def test_a_session_is_handed_to_another_host_and_holds_only_there(gate):
    visitor, other = Visitor(gate), gate.at("other")
    browser = visitor.browser()
    response = browser.get(f"{other}/deep?x=1&y=%2F")
    assert response.json()["target"] == "/deep?x=1&y=%2F"
    assert whoami(browser, other)["subject"] == visitor.subject(other)
    stolen = web(cookies={each.name: each.value for each in browser.cookies.jar if each.domain == "other.localhost"})
    assert whoami(stolen, gate.url)["error"] == "wrong_audience"
    assert whoami(web(visitor.token(origin=other)), gate.url)["error"] == "wrong_audience"
    arrival = response.history[-1].url
    assert "ticket_spent" in browser.get(arrival).text
    assert "forged_request" in web(html=True).get(arrival).text
    assert "wrong_audience" in stolen.get(arrival.copy_with(host="down.localhost")).text


def test_login_replaces_an_older_session_at_the_app(gate):
    browser, newcomer, other = Visitor(gate).browser(), Visitor(gate), gate.at("other")
    browser.get(other)
    submit(browser, browser.get(newcomer.sign_in()["ticket"] + "&" + urlencode({"next": other})))
    assert whoami(browser, other)["subject"] == newcomer.subject(other)


def test_sign_out_ends_the_session_on_every_host_even_for_a_copied_cookie(gate):
    visitor, other = Visitor(gate), gate.at("other")
    browser, elsewhere = visitor.browser(), visitor.browser()
    browser.get(other)
    copy = web(cookies=browser.cookies)
    page = browser.get(f"{other}/.lethegate/sign-out")
    assert hidden_fields(page) and "subject" in whoami(copy, gate.url)
    assert "You are signed out" in submit(browser, page).text
    assert whoami(copy, gate.url)["error"] == whoami(copy, other)["error"] == "signed_out"
    assert "subject" in whoami(elsewhere, gate.url)
    assert web(visitor.token()).post(f"{gate.url}/.lethegate/sign-out", data={"everywhere": "yes"}).status_code == 200
    eventually(lambda: whoami(elsewhere, gate.url).get("error") == "signed_out")


def test_pages_have_a_strict_policy_and_keep_text_as_text(gate):
    page = web(html=True).get(Visitor(gate).sign_in()["ticket"] + "&" + urlencode({"next": "/'\"><script>"}))
    assert "<script>" not in page.text
    assert page.headers["content-security-policy"].startswith("default-src 'none'")
    assert page.headers["cache-control"] == "no-store"
    assert web().put(f"{gate.url}/.lethegate/ticket").status_code == 405
    assert web().post(f"{gate.url}/.lethegate/ticket", content=b"x" * 100_000).status_code == 413

"""Gate, mediator and wallet together."""

import asyncio
import hashlib
import json
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from urllib.parse import parse_qs, urlsplit

import pytest
from sqlalchemy import select

from lethegate.audit import needles
from lethegate.eid import apdu, genuineness
from lethegate.eid.groups import read_dg14
from lethegate.eid.messaging import SUITES, Session
from lethegate.eid.passive import SecurityObject
from lethegate.eid.virtual.description import Description
from lethegate.eid.virtual.issuing import issue
from lethegate.eid.virtual.state import Signer, State
from lethegate.errors import Refusal
from lethegate.folder.keyring import Keyring
from lethegate.folder.layout import Folder
from lethegate.gate.facts.requests import request_seal
from lethegate.identity.sessions import Seals
from lethegate.mediator import home
from lethegate.proofs import statement
from lethegate.proofs.attestation import Attestation
from lethegate.proofs.facts import read_fact
from lethegate.serving.asgi import Queue
from lethegate.store import accounts, schema
from lethegate.wallet import proving
from tests.gate.fronts.test_proxy import seen
from tests.gate.oidc.test_provider import BACK, App
from tests.gate.signin.test_account import click, device  # noqa: F401
from tests.harness.authenticators import Soft
from tests.harness.gates import Gate, cli, eventually, web
from tests.harness.proving import STATES, Mediator, link_on, passport, result_of, submission
from tests.harness.visitors import Visitor, b64, hidden_fields, submit, unb64

POLICY = """
permit (principal, action, resource);
forbid (principal, action, resource) when { resource.path == "/adult" || resource == App::"shop" } unless { principal.proved.contains("age_over_18") };
forbid (principal, action, resource) when { resource.path == "/older" } unless { principal.proved.contains("age_over_21") };
forbid (principal, action, resource) when { resource.path == "/lax" } unless { principal.proved_by_copyable_document.contains("age_over_18") };
forbid (principal, action, resource) when { resource.path == "/local" } unless { principal.proved.contains("nationality_in_DE") };
"""
ADULT = passport()
MINOR = passport(birth_date=f"{(datetime.now(UTC).year - 10) % 100:02}0101")
REVOKED = State(STATES["UT"].root, Signer.create("UT", "Stolen", "secp256r1", issuer=STATES["UT"].root))


@pytest.fixture(scope="module")
def mediator(tmp_path_factory):
    mediator = Mediator(tmp_path_factory.mktemp("mediator") / "home", REVOKED.root.revoke(REVOKED.signer))
    with mediator.running():
        yield mediator


@pytest.fixture(scope="module")
def gate(tmp_path_factory, mediator, echo):
    config = f'[enrolment]\nmode = "open"\n[apps.main]\nurl = "http://main.localhost:{{port}}"\nupstream = "{echo}"\nclaims = ["age_over_18"]\n'
    gate = Gate(
        tmp_path_factory.mktemp("proofs") / "gate", f"{config}[proofs]\nguests = true\n{mediator.config}"
    ).set_policy(POLICY)
    gate.secrets = {"shop": cli("client", "add", gate.folder, "shop", "--redirect-uri", BACK, "--claim", "age_over_18")}
    with gate:
        gate.metadata = web().get(f"{gate.url}/.well-known/openid-configuration").json()
        yield gate


def ask(gate, path="/adult", browser=None):
    browser = browser or Visitor(gate).browser()
    return browser, link_on(browser.get(gate.at("main") + path))


def refusal(link, document, **options):
    with pytest.raises(Refusal) as refused:
        submission(link, document, **options)
    return refused.value.code


def error(link, body):
    return web().post(link, json=body).json().get("error")


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"access": "bac", "chip": "none", "active": "rsa", "hash": "sha1"},
        {"chip": "modp2048-256", "cipher": "3des", "format": "TD1", "hash": "sha512"},
    ],
    ids=["chip", "active", "dh"],
)
def test_a_proof_opens_the_page_and_the_app_learns_one_fact(gate, settings):
    browser, link = ask(gate, "/older")
    assert web().get(link).json()["facts"] == ["age_over_21"]
    before = [row for row in gate.rows() if "markers" not in row]
    response = submit(browser, browser.get(result_of(link, passport(**settings))))
    assert response.json()["target"] == "/older"
    assert json.loads(seen(browser.get(gate.at("main") + "/adult"))["lethegate-claims"]) == {
        "method": "certificate",
        "age_over_18": True,
    }
    assert [row for row in gate.rows() if "markers" not in row] == before


def test_p7_two_proofs_share_nothing_and_each_party_gets_only_its_part(gate, mediator):
    told, files = [], {path: path.read_bytes() for path in mediator.folder.rglob("*") if path.is_file()}

    def tap(mediate):
        return lambda route, body: told.append(body) or mediate(route, body)

    def sent(document):
        body = submission(ask(gate)[1], document, tap)
        attested = json.loads(unb64(body["attestation"].split(".")[1]))
        parts = [unb64(value) for name, value in attested.items() if name not in ("assurance", "expires")]
        assert attested["expires"] % 600 == 0
        return b"".join(
            [*parts, unb64(body["attestation"].split(".")[2]), unb64(body["blinding"]), unb64(body["proof"])]
        )

    first, second, other = sent(ADULT), sent(ADULT), sent(passport(issuing_state="D", format="TD1", hash="sha384"))
    runs = [{data[n : n + 24] for n in range(len(data) - 24)} for data in (first, second, other)]
    # Twenty-four bytes, because the small public values of any two proofs are mostly zeros.
    assert {run for run in runs[0] & runs[1] - runs[2] if len(set(run)) > 8} == set()
    assert len(first) == len(other)
    held = ADULT.document.files
    sod = SecurityObject(held["SOD"])
    for secret in (sod.hashes[1], sod.signed.certificates[0].der, held["SOD"], held["DG14"], held["DG1"]):
        pieces = (secret[n : n + 12] for n in range(len(secret) - 12))
        assert not any(piece in first for piece in pieces if len(set(piece)) > 4)
    heard = json.dumps(told).encode() + b"".join(
        unb64(value) for body in told for name, value in body.items() if name not in ("state", "cipher")
    )
    assert not any(
        piece in heard for piece in (*needles.of_value("DG1", held["DG1"][5:]), b"ERIKSSON", b"L898902C3", b"localhost")
    )
    assert set(told[0]) == {"sod", "dg14", "nonce", "challenge", "scope"} and told[0]["scope"] == ""
    assert {path: path.read_bytes() for path in files} == files and len(list(mediator.folder.rglob("*.*"))) == len(
        files
    )
    assert mediator.folder.with_suffix(".log").read_text().count("\n") == 1


def test_p8_a_copied_chip_gets_no_attestation(gate):
    link = ask(gate)[1]
    for settings in ({}, {"chip": "none", "active": "rsa"}):
        assert refusal(link, passport(faults=("copy",), **settings)) == "copied_chip"

    def without_keys(mediate):
        return lambda route, body: mediate(route, {name: value for name, value in body.items() if name != "dg14"})

    assert refusal(link, ADULT, tap=without_keys) == "withheld_group"
    recorded = {}

    def replaying(mediate):
        return lambda route, body: mediate(
            route, body | {"answer": recorded.setdefault("answer", body["answer"])} if "answer" in body else body
        )

    submission(link, ADULT, replaying)
    assert refusal(link, ADULT, tap=replaying) == "copied_chip"


def test_p8_a_proof_counts_once_and_only_where_it_was_asked_for(gate):
    visitor = Visitor(gate)
    (browser, link), (other, other_link) = ask(gate, browser=visitor.browser()), ask(gate, browser=visitor.browser())
    body = submission(link, ADULT)
    assert error(other_link, body) == "another_challenge"
    first, second = (
        f"{gate.url}/.lethegate/proved?receipt={web().post(link, json=body).json()['receipt']}" for _ in range(2)
    )
    for stranger in (other, web(html=True), web(visitor.token())):
        assert stranger.get(first).status_code == 403
    page = browser.get(first)
    assert submit(browser, page).status_code == 200
    assert "proof_spent" in submit(browser, page).text and "proof_spent" in submit(browser, browser.get(second)).text


def test_the_prototypes_flaws_are_refused(gate, mediator, monkeypatch):
    link = ask(gate)[1]
    asked, body = proving.fetch_question(link, None), submission(link, ADULT)
    assert error(link, body | {"proof": None}) == error(link, body | {"proof": ""}) == "missing_proof"
    assert (
        error(link, body | {"attestation": None})
        == error(link, body | {"attestation": "none." + body["attestation"][5:]})
        == "bad_attestation"
    )
    assert error(link, body | {"attestation": body["attestation"].rpartition(".")[0] + "."}) == "unknown_mediator"
    assert error(link, body | {"proof": submission(link, ADULT)["proof"]}) == "another_statement"
    assert error(link, body | {"proof": body["proof"][:4000]}) == "unreadable_proof"
    assert error(link, body | {"proof": "A" * 400_000}) == "too_large"
    stale = Attestation(bytes(32), asked.blinded(bytes(32)), "present", int(time.time()))
    assert (
        error(link, body | {"attestation": stale.sign(mediator.keys.signer(0)), "blinding": b64(bytes(32))})
        == "stale_attestation"
    )
    assert error(link, body | {"attestation": stale.sign(mediator.keys.rotated(0, 0).signer(0))}) == "unknown_mediator"
    # A wallet that picks its own age or date, for the whole exchange or for the proof alone.
    for own in (replace(asked, facts=(read_fact("age_over_1", {}),)), replace(asked, today=date(2039, 1, 1))):
        assert error(link, submission(link, MINOR, asked=own)) == "another_challenge"
        with monkeypatch.context() as patch:
            patch.setattr(statement, "require_true", lambda *_: None)
            patch.setattr(statement, "prove", lambda _, opening, own=own, prove=statement.prove: prove(own, opening))
            assert error(link, submission(link, MINOR)) == "another_statement"
    assert refusal(link, MINOR) == refusal(link, passport(expiry_date="200101")) == "not_true"
    assert refusal(link, issue(Description(), REVOKED)) == "chain_revoked"
    assert refusal(link, issue(Description())) == "chain_untrusted"
    monkeypatch.setattr(statement, "require_true", lambda *_: None)
    for document in (MINOR, passport(expiry_date="200101")):
        assert error(link, submission(link, document)) == "invalid_proof"
    assert web().get(f"{gate.url}/.lethegate/health").is_success


def test_one_states_signer_cannot_vouch_for_anothers_document(gate, monkeypatch):
    link, forged = ask(gate, "/local")[1], passport(issuing_state="D", nationality="D", signer_country="CN")
    assert refusal(link, forged) == "wrong_country"
    monkeypatch.setattr(
        proving, "inspect", lambda *given, inspect=proving.inspect: replace(inspect(*given), problems=[])
    )
    monkeypatch.setattr(statement, "require_true", lambda *_: None)
    assert error(link, submission(link, forged)) == "invalid_proof"
    assert error(link, submission(link, passport(issuing_state="D", nationality="D"))) is None


def test_a_mediator_cannot_use_the_relay_to_read_dg1(gate):
    link, key = ask(gate)[1], read_dg14(ADULT.document.files["DG14"]).chip_keys[0].key
    read_dg1 = apdu.Command(apdu.READ, 0x81, 0, expected=93)

    def offering(command, ephemeral=None):
        protected = Session(SUITES["aes128"], key.group.agree(5, key.element)).protect_command(command)
        test = {
            "method": "chip",
            "key": b64(ephemeral or key.group.times(5, key.group.generator)),
            "commands": {"aes128": b64(protected.encode())},
        }
        return lambda _mediate: lambda route, _body: test if route == "/v1/begin" else pytest.fail("it got an answer")

    for command in (read_dg1, replace(genuineness.HARMLESS, p2=0x00), replace(genuineness.HARMLESS, expected=93)):
        assert refusal(link, ADULT, tap=offering(command)) == "mediator_overreach"
    assert refusal(link, ADULT, tap=offering(genuineness.HARMLESS, b"\4" + b"\1" * 64)) == "invalid_point"


def test_a_copyable_document_counts_only_where_the_policy_says_so(gate):
    copyable = passport(access="bac", chip="none")
    browser, strict = ask(gate)
    assert refusal(strict, copyable) == "copyable_document"
    lax = ask(gate, "/lax", browser)[1]
    assert submit(browser, browser.get(result_of(lax, copyable))).json()["target"] == "/lax"
    assert "lethegate prove" in browser.get(gate.at("main") + "/adult").text


def test_proved_facts_expire(gate):
    browser, link = ask(gate)
    submit(browser, browser.get(result_of(link, ADULT)))
    seal = Seals(Keyring.load(gate.folder / "keyring.json").token_secret).cookie.envelope
    cookie = next(each for each in browser.cookies.jar if each.domain == "main.localhost" and "session" in each.name)
    session = seal.open(cookie.value, time.time())
    client = web(
        cookies={
            cookie.name: seal.close(session | {"proved": {"age_over_18": int(time.time()) + 3}}, session["expires"])
        }
    )
    assert client.get(gate.at("main") + "/adult").status_code == 200
    eventually(lambda: client.get(gate.at("main") + "/adult").json().get("error") == "proof_required")


def test_guests_cannot_be_linked(gate):
    subjects = set()
    for _ in range(2):
        browser = web(html=True)
        offer = (
            browser.get(gate.at("main") + "/adult")
            .text.partition("Visit with a proof")[0]
            .rpartition('href="')[2]
            .partition('"')[0]
        )
        link = link_on(browser.get(gate.url + offer.replace("&amp;", "&")))
        headers = seen(submit(browser, browser.get(result_of(link, ADULT))))
        assert json.loads(headers["lethegate-claims"]) == {"method": "guest", "age_over_18": True}
        subjects.add(headers["lethegate-subject"])
    assert len(subjects) == 2
    mark = hidden_fields(browser.get(f"{gate.url}/.lethegate/account"))["mark"]
    assert "A guest has no account" in browser.post(f"{gate.url}/.lethegate/account/codes", data={"mark": mark}).text


def test_an_oidc_app_gets_the_fact_as_a_claim(gate):
    app = App(gate, "shop")
    assert app.answer(prompt="none")["error"] == "interaction_required"
    link = link_on(app.browser.get(gate.url + app.authorize().headers["location"]))
    page, app.browser.follow_redirects = app.browser.get(result_of(link, ADULT)), False
    tokens = app.redeem(app.answer(app.browser.get(submit(app.browser, page).headers["location"]))["code"])
    assert app.claims(tokens["id_token"])["age_over_18"] is app.userinfo(tokens["access_token"])["age_over_18"] is True


@pytest.mark.usefixtures("device")
def test_a_passkey_signs_over_the_proof(gate, page):
    page.goto(gate.at("main") + "/adult")
    click(page, "Create a passkey")
    click(page, "I have saved them", "link")
    link = page.locator("#command").text_content().split()[-1]
    body = submission(link, ADULT)
    receipt = web().post(link, json=body).json()["receipt"]
    page.goto(f"{gate.url}/.lethegate/proved?receipt={receipt}")
    skipping = {"receipt": receipt, "mark": page.locator("[name=mark]").input_value()}
    assert page.request.post(f"{gate.url}/.lethegate/proved", form=skipping).json()["error"] == "passkey_required"
    with page.expect_request("**/passkey/complete") as sent:
        click(page, "Confirm with my passkey")
    client_data = json.loads(unb64(json.loads(sent.value.post_data_json["answer"])["response"]["clientDataJSON"]))
    digest = hashlib.sha256(body["attestation"].encode() + unb64(body["proof"])).digest()
    assert unb64(client_data["challenge"]) == unb64(web().get(link).json()["challenge"]) + digest
    assert page.url == gate.at("main") + "/adult"


@pytest.mark.usefixtures("device")
def test_enrolment_by_proof_with_one_account_a_document(mediator, echo, page, tmp_path):
    config = f'[enrolment]\nmode = "proof"\nfacts = ["age_over_18"]\n[apps.main]\nupstream = "{echo}"\n[proofs]\none_account_per_document = true\n'
    with Gate(tmp_path / "gate", config + mediator.config) as gate:

        def enrol(document, button):
            page.context.clear_cookies()
            page.goto(gate.url)
            click(page, "Enrol with a proof", "link")
            page.goto(result_of(page.locator("#command").text_content().split()[-1], document))
            click(page, button)
            return page.locator("main").inner_text()

        assert "enrol with your passport" in cli("enrol", gate.url, "--wallet", tmp_path / "w", status=1)
        assert "Keep these codes" in enrol(ADULT, "Create a passkey")
        assert "already belongs to another account" in enrol(ADULT, "Enrol a wallet instead")
        second = passport(document_number="X1")
        enrol(second, "Enrol a wallet instead")  # Its code is never used, so the document is not used up.
        enrol(second, "Enrol a wallet instead")
        cli(*page.locator("pre").inner_text().split()[1:], "--wallet", tmp_path / "w")
        assert cli("whoami", gate.url, "--wallet", tmp_path / "w")
        assert "already belongs to another account" in enrol(second, "Create a passkey")


@pytest.mark.parametrize("by_passkey", [False, True], ids=["wallet", "passkey"])
def test_an_enrolment_is_taken_up_again_after_its_sessions_were_ended(mediator, tmp_path, by_passkey):
    config = '[enrolment]\nmode = "proof"\n[proofs]\none_account_per_document = true\n'
    with Gate(tmp_path / "gate", config + mediator.config) as gate:
        key = Soft(gate)

        def proved():
            return key.browser.get(result_of(link_on(key.browser.get(f"{gate.url}/.lethegate/prove")), ADULT))

        def for_a_wallet():
            fields = {name: value for name, value in hidden_fields(proved()).items() if name in ("mark", "receipt")}
            return key.post("proved", fields).text.partition("--link ")[2].partition("<")[0]

        for_a_wallet()
        with Folder(gate.folder).database() as database, database.writing() as connection:
            accounts.end_sessions(connection, connection.execute(select(schema.documents.c.account)).scalar_one())
        if by_passkey:
            assert key.outcome(key.form("sign-up", receipt=hidden_fields(proved())["receipt"])) == "ok"
            assert key.subject()
        else:
            assert "Enrolled" in cli("enrol", gate.url, "--link", for_a_wallet(), "--wallet", tmp_path / "wallet")


def test_the_command_asks_consent_remembers_and_gives_tokens(gate, mediator, tmp_path, monkeypatch):
    monkeypatch.setenv("LETHEGATE_WALLET", str(tmp_path / "wallet"))
    monkeypatch.setenv("LETHEGATE_PASSPHRASE", "secret")
    ADULT.save(tmp_path / "adult")
    link, virtual = ask(gate)[1], ("--virtual", tmp_path / "adult", "--no-browser")
    asked = cli("prove", link, *virtual, status=1)
    assert f"{gate.url} asks, for {gate.at('main')}" in asked and "at least 18" in asked and "--yes" in asked
    assert "may identify you" in cli("prove", ask(gate, "/local")[1], *virtual, "--yes", status=1)
    assert "Do not use it" in cli("prove", link.replace("//localhost", "//main.localhost"), *virtual, "--yes", status=1)
    assert "Only an encrypted wallet" in cli("prove", link, *virtual, "--remember", status=1)
    gate.enrolled(tmp_path / "wallet", "--passphrase")
    token = cli("prove", gate.at("main") + "/adult", *virtual, "--yes", "--remember")
    assert web(token).get(gate.at("main") + "/adult").status_code == 200
    # Now a tap is enough: no MRZ, no file read, and here no network to the mediator either.
    for name in ("mrz.txt", "EF.DG1", "EF.SOD"):
        (tmp_path / "adult" / name).unlink()
    assert "receipt" in parse_qs(
        urlsplit(cli("prove", link, *virtual, "--yes", "--local-mediator", mediator.folder)).query
    )
    cli("wallet", "passphrase", "--remove")
    assert json.loads((tmp_path / "wallet/wallet.json").read_text())["document"] is None


def test_the_wallet_refuses_a_shifted_date(gate):
    seal, link = (
        request_seal(Keyring.load(gate.folder / "keyring.json").token_secret).envelope,
        web(Visitor(gate).token())
        .get(f"{gate.url}/.lethegate/prove", params={"app": gate.at("main") + "/adult"})
        .json()["link"],
    )
    request = seal.open(link.partition("r=")[2], time.time()) | {"today": str(datetime.now(UTC).date() + timedelta(3))}
    with pytest.raises(Refusal, match="not today"):
        proving.fetch_question(f"{gate.url}/.lethegate/proof?r={seal.close(request, int(time.time()) + 60)}", None)


def test_a_policy_that_names_no_fact_is_refused(gate, tmp_path):
    (tmp_path / "draft").write_text(
        '\npermit (principal, action, resource) when { principal.proved.containsAny(["age_over18"]) };'
    )
    assert "draft:2: 'age_over18' is no fact" in cli(
        "policy", "check", gate.folder, "--policy", tmp_path / "draft", status=1
    )


def test_a_mediators_key_rotates(tmp_path):
    cli("mediator", "init", tmp_path)
    assert "never overwritten" in cli("mediator", "init", tmp_path, status=1)
    assert "holds no file" in cli("mediator", "serve", tmp_path, status=1)
    old = home.Keys.load(tmp_path)
    cli("mediator", "rotate", tmp_path)
    new, now = home.Keys.load(tmp_path), time.time()
    assert (
        json.loads(cli("mediator", "keys", tmp_path, "--json"))["keys"] == [new.public[0], *old.public]
        and new.secret == old.secret
    )
    assert [b64(new.signer(moment).public_key().public_bytes_raw()) for moment in (now + 31 * 86400, now)] == new.public


def test_a_full_queue_refuses_at_once():
    async def run():
        queue, gate = Queue(2), threading.Event()
        waiting = [asyncio.create_task(queue.run(gate.wait)) for _ in range(2)]
        await asyncio.sleep(0)
        with pytest.raises(Refusal, match="Too many"):
            await queue.run(gate.wait)
        gate.set()
        assert await asyncio.gather(*waiting) == [True, True] and await queue.run(gate.wait)

    with ThreadPoolExecutor() as pool:
        pool.submit(asyncio.run, run()).result()

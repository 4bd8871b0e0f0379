"""What must be refused, shown with an authenticator that can lie."""

import os
import sqlite3
import time

import pytest

from lethegate.audit import needles
from lethegate.audit.search import Search
from lethegate.errors import Refusal
from lethegate.folder.keyring import Keyring
from lethegate.identity.codes import new_code
from lethegate.identity.sessions import Seals
from lethegate.passkeys.vault import Slot
from tests.harness.authenticators import BACKED_UP, ELIGIBLE, PRESENT, VERIFIED, Soft
from tests.harness.gates import Gate, cli, eventually, web
from tests.harness.visitors import Visitor, hidden_fields


@pytest.fixture(scope="module")
def gate(tmp_path_factory, echo):
    config = f'[enrolment]\nmode = "open"\n[apps.main]\nupstream = "{echo}"'
    with Gate(tmp_path_factory.mktemp("passkeys") / "gate", config) as running:
        yield running


@pytest.mark.parametrize("purpose", ["sign-up", "sign-in"])
def test_each_lie_has_its_refusal(gate, purpose):
    key = Soft(gate).signed_up() if purpose == "sign-in" else Soft(gate)
    for lie, cause in (
        ({"origin": "https://evil.example"}, "wrong_origin"),
        ({"origin": gate.at("app")}, "wrong_origin"),
        ({"rp_id": "evil.example"}, "wrong_rp_id"),
        ({"flags": PRESENT}, "no_user_verification"),
        ({"flags": VERIFIED}, "no_user_presence"),
        ({"flags": PRESENT | VERIFIED | BACKED_UP}, "bad_passkey"),
    ):
        assert key.outcome(key.form(purpose, **lie)) == cause
    first, second = key.form(purpose), key.form(purpose)
    assert key.outcome(first | {"state": second["state"]}) == "wrong_challenge"
    thief = Soft(gate)
    assert thief.outcome(second | {"mark": thief.form("sign-up")["mark"]}) == "forged_request"
    assert [key.outcome(second), key.outcome(second)] == ["ok", "challenge_spent"]


def test_another_accounts_handle_or_passkey_is_refused(gate):
    victim, key = Soft(gate).signed_up(), Soft(gate).signed_up()
    assert key.outcome(key.form("sign-in", handle=victim.handle)) == "unknown_passkey"
    key.id = victim.id
    assert key.outcome(key.form("sign-in", handle=victim.handle)) == "wrong_signature"
    victim.browser = key.browser
    assert victim.outcome(victim.form("sign-in", again="yes")) == "another_account"


@pytest.mark.parametrize(
    ("flags", "outcome"), [(0, "cloned_passkey"), (ELIGIBLE | BACKED_UP, "ok")], ids=["bound", "synced"]
)
def test_a_counter_that_goes_back_matters_only_if_the_passkey_is_not_synced(gate, flags, outcome):
    key = Soft(gate, PRESENT | VERIFIED | flags).signed_up()
    key.counter = 10
    assert key.outcome(key.form("sign-in")) == "ok"
    key.counter = 10
    assert key.outcome(key.form("sign-in")) == outcome


def test_a_pin_that_is_set_after_registration_does_not_count(tmp_path, echo):
    config = f'[enrolment]\nmode = "open"\n[apps.main]\nupstream = "{echo}"\n'
    gate = Gate(tmp_path / "gate", f"{config}[passkeys]\naccept_unverified_users = true")
    gate.set_policy("permit (principal, action, resource) when { principal.user_verified };")

    def counts_as_verified(key, flags):
        assert key.outcome(key.form("sign-in", flags=flags)) == "ok"
        return key.browser.get(gate.url).status_code == 200

    with gate:
        bare, locked = Soft(gate, PRESENT).signed_up(), Soft(gate).signed_up()
        assert [counts_as_verified(bare, PRESENT | VERIFIED) for _ in range(2)] == [False, False]
        assert [counts_as_verified(locked, flags) for flags in (PRESENT, PRESENT | VERIFIED)] == [False, True]
    gate.configure(config)
    with gate:
        assert bare.outcome(bare.form("sign-in", flags=PRESENT | VERIFIED)) == "no_user_verification"
        assert counts_as_verified(locked, PRESENT | VERIFIED)


def test_an_authenticator_that_never_counts_works(gate):
    key = Soft(gate)
    for purpose in ("sign-up", "sign-in", "sign-in"):
        key.counter = -1
        assert key.outcome(key.form(purpose)) == "ok"


def test_sign_up_follows_the_enrolment_mode(tmp_path):
    with Gate(tmp_path / "gate", '[attributes]\nrole = "string"') as gate:
        invite, one, two = gate.invite("--attribute", "role=nurse"), Soft(gate), Soft(gate)
        assert one.outcome(one.form("sign-up")) == "invite_required"
        forms = one.form("sign-up", invite=invite), two.form("sign-up", invite=invite)
        assert (one.outcome(forms[0]), two.outcome(forms[1])) == ("ok", "invite_spent")
        assert "nurse" in cli("attribute", "show", gate.folder, one.subject())
        assert sum("'passkey'" in row for row in gate.rows()) == 1
    gate.configure('[enrolment]\nmode = "offline"')
    with gate:
        assert two.outcome(two.form("sign-up")) == "enrolment_closed"


def recover(gate, code, key=None):
    key = key or Soft(gate)
    mark = hidden_fields(key.browser.get(f"{gate.url}/.lethegate/recover"))["mark"]
    response = key.post("recover", {"mark": mark, "code": code})
    return key.subject() if response.status_code == 303 else response.json()["error"]


def test_a_recovery_code_works_once(gate):
    key = Soft(gate).signed_up()
    assert recover(gate, f" {key.codes[0].upper()}\n") == key.subject()
    assert recover(gate, key.codes[0]) == "recovery_code_spent"
    assert recover(gate, "abc") == "bad_recovery_code"


def test_guessing_is_limited_without_an_address_and_locks_nobody_else_out(gate):
    key, guesser = Soft(gate).signed_up(), Soft(gate)
    expected = ["recovery_code_spent"] * 5 + ["too_many_attempts"]
    assert [recover(gate, new_code(os.urandom), guesser) for _ in range(6)] == expected
    # A fresh browser each time, at one code whose first group has leaked.
    assert [recover(gate, key.codes[0][:6] + new_code(os.urandom)[6:]) for _ in range(6)] == expected
    assert recover(gate, key.codes[1]) == key.subject()


def test_a_ban_refuses_passkey_and_code(gate):
    key = Soft(gate).signed_up()
    cli("ban", gate.folder, key.subject())
    eventually(lambda: key.browser.get(gate.url).status_code == 403)
    assert key.outcome(key.form("sign-in")) == recover(gate, key.codes[0]) == "banned"


@pytest.mark.parametrize(
    "route", ["account/codes", "account/link", "account/delete", "account/remove-passkey", "passkey/begin"]
)
def test_account_changes_need_this_site_a_cookie_and_a_fresh_sign_in(gate, route):
    key = Soft(gate).signed_up()
    fields = {"mark": key.form("sign-in")["mark"], "confirm": "delete", "purpose": "add"}
    assert key.post(route, fields, origin="https://evil.example").json()["error"] == "forged_request"
    assert key.post(route, fields, **{"sec-fetch-site": "cross-site"}).json()["error"] == "forged_request"
    assert key.post(route, fields | {"mark": "guess"}).json()["error"] == "forged_request"
    seal, cookie = (
        Seals(Keyring.load(gate.folder / "keyring.json").token_secret).cookie.envelope,
        next(each for each in key.browser.cookies.jar if "session" in each.name),
    )
    session = seal.open(cookie.value, time.time())
    cookie.value = seal.close(session | {"started": session["started"] - 300}, session["expires"])
    assert key.post(route, fields).json()["error"] == "stale_session"
    cookie.value = ""
    assert (
        key.post(route, fields, authorization=f"Bearer {Visitor(gate).token()}").json()["error"] == "sign_in_required"
    )


def test_database_and_keyring_show_no_credential(gate):
    key = Soft(gate).signed_up()
    assert key.outcome(key.form("sign-in")) == "ok"
    point = key.key.public_key().public_numbers()
    secrets = {"id": key.id, "handle": key.handle, "x": point.x.to_bytes(32), "y": point.y.to_bytes(32)}
    wanted = {form: name for name, value in secrets.items() for form in needles.of_value(name, value)}
    search = Search(wanted | {code.replace("-", "").encode(): "code" for code in key.codes})
    search.files([*gate.folder.iterdir(), gate.log])
    assert search.report.findings == set()

    keyring = Keyring.load(gate.folder / "keyring.json")
    own = Slot.of(keyring.root, "passkey", key.handle)
    query = "SELECT account, sealed FROM credentials WHERE lookup = ?"
    account, sealed = sqlite3.connect(gate.folder / "lethegate.db").execute(query, [own.lookup]).fetchone()
    assert key.id in own.open(account, sealed).credential
    # Nothing that a thief holds stands in for the handle, and the row cannot be moved to another account.
    held = (b"", own.lookup, account, keyring.root, keyring.token_secret, keyring.portal_secrets[0].salt)
    for slot, owner in (*((Slot.of(keyring.root, "passkey", each), account) for each in held), (own, bytes(16))):
        with pytest.raises(Refusal, match="damaged"):
            slot.open(owner, sealed)


def test_a_gate_under_an_ip_address_offers_no_passkeys(tmp_path):
    with Gate(tmp_path / "gate", host="127.0.0.1") as gate:
        assert "passkey</h2>" not in web(html=True).get(gate.url).text
        assert Soft(gate).form("sign-in")["error"] == "no_passkeys"

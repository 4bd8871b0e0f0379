"""A running mediator, with honest wallets and with wallets that skip their own checks."""

import json
import time
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from lethegate.base.encoding import b64, unb64
from lethegate.base.origins import parse_origin
from lethegate.credentials import applications
from lethegate.wallet import proving
from tests.harness.credentials import KEY, code_of, edited, obtained, tapped
from tests.harness.gates import cli, eventually, web
from tests.harness.proving import Mediator, passport

TODAY = datetime.now(UTC).date()
ADULT, MINOR = passport(), passport(birth_date=f"{(TODAY.year - 14) % 100:02}0101")


@pytest.fixture(scope="module")
def mediator(tmp_path_factory):
    mediator = Mediator(tmp_path_factory.mktemp("issuing") / "home")
    with mediator.running():
        yield mediator


def cheat(mediator, document, *, prover=None, scope=None, after=None, **lies):
    """The mediator's refusal of an application with lies in it, attested as it stands."""
    tap, mediate = tapped(document), proving.mediator_at(parse_origin(mediator.url), None)
    key = unb64(next(iter(mediator.keys.credential_keys)), "")
    application = edited(applications.apply(key, time.time(), tap.opening, []).application, **lies)
    body = {
        "application": json.loads(application.to_json()) | (after or {}),
        "attestation": tap.attested(mediate, application.digest, application.scope if scope is None else scope),
        "proof": b64(applications.prove(application, tapped(prover).opening if prover else tap.opening)),
    }
    return code_of(mediate, "/v1/credential", body)


def test_false_facts_months_dates_keys_and_tags_are_refused(mediator):
    day = datetime.fromisoformat(applications.day_at(time.time()))
    ending = passport(expiry_date=(day.replace(day=28) + timedelta(7)).strftime("%y%m%d"))
    assert (
        cheat(mediator, MINOR, facts=["age_over_18"])
        == cheat(mediator, MINOR, prover=ADULT, facts=["age_over_18"])
        == "invalid_proof"
    )
    assert cheat(mediator, ending, months=2) == "invalid_proof" and cheat(mediator, ending) is None
    assert cheat(mediator, MINOR, day=f"{TODAY.year + 5}-01-01", facts=["age_over_18"]) == "wrong_date"
    assert cheat(mediator, MINOR, after={"facts": ["age_over_18"]}) == "another_challenge"
    assert cheat(mediator, MINOR, after={"facts": ["age_under_18"]}) == "bad_application"
    assert cheat(mediator, MINOR, commitment=b64(bytes(144))) == "bad_application"
    assert cheat(mediator, MINOR, key=b64(KEY)) == "unknown_key"
    assert cheat(mediator, MINOR, scope=b"") == cheat(mediator, MINOR, scope=bytes(32)) == "wrong_tag"


def test_a_copied_chip_gets_nothing_and_a_copyable_one_says_so(mediator):
    assert code_of(obtained, mediator, replace(ADULT, chip_secrets=MINOR.chip_secrets)) == "copied_chip"
    assert not obtained(mediator, passport(chip="none", document_number="C1")).is_uncopyable


def test_a_document_gets_four_a_month_and_nothing_is_written(mediator):
    before = {path: path.read_bytes() for path in mediator.folder.rglob("*") if path.is_file()}
    document = passport(document_number="F4", hash="sha1", access="bac", chip="none", active="rsa")
    assert [code_of(obtained, mediator, document) for _ in range(5)] == [None] * 4 + ["too_many_credentials"]
    assert {path: path.read_bytes() for path in before} == before


def test_the_wallet_pins_the_key_and_follows_no_sudden_change(tmp_path):
    mediator, wallet = Mediator(tmp_path / "home"), ("--wallet", tmp_path / "wallet")
    ADULT.save(tmp_path / "adult")
    get = ("credential", "get", mediator.url, "--virtual", tmp_path / "adult", *wallet)

    def rotate(days):
        before = web().get(f"{mediator.url}/v1/keys").json()
        assert "credential_keys = " in cli("mediator", "rotate", mediator.folder, "--after-days", days)
        return eventually(lambda: (now := web().get(f"{mediator.url}/v1/keys").json()) != before and now)

    def held():
        return [each["key"] for each in json.loads((tmp_path / "wallet/wallet.json").read_text())["credentials"]]

    with mediator.running():
        refused = cli(*get, status=1)
        assert "which of the ages" in refused and "--yes" in refused
        assert "needs a tap" in cli(*get, "--yes", "--fact", "age_under_18", status=1)
        assert "Nothing was sent" in cli(*get, "--yes", "--fact", "nationality_in_EU", status=1)
        assert cli(*get, "--yes", "--fact", "age_over_18").endswith(": age_over_18")
        assert len(rotate(30)["credential_keys"]) == 2 and "document_passport" in cli(*get, "--yes")
        assert held() == [*mediator.keys.credential_keys]
        sudden = rotate(0)
        assert "could single you out" in cli(*get, "--yes", status=1)
        assert "1" in cli("credential", "forget", *wallet) and "could single you out" in cli(*get, "--yes", status=1)
        cli("credential", "forget", mediator.url, "--key", *wallet)
        assert json.loads(cli("credential", "list", "--json", *wallet)) == [] and cli(*get, "--yes")
        assert held() == sudden["credential_keys"] and mediator.url in cli("credential", "list", *wallet)

"""What a credential certifies, and what a gate makes of its showings."""

import hashlib
import json
import os
from dataclasses import replace
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lethegate import _kernel
from lethegate.base.encoding import b64
from lethegate.credentials import applications, showings
from lethegate.credentials.keys import NOTICE_SECONDS, Offer, Pin
from lethegate.eid.keys import HASHES
from lethegate.proofs.facts import read_fact
from lethegate.proofs.question import Mediator, Question
from lethegate.proofs.statement import Opening, rows
from tests.harness.credentials import KEY, SEED, URL, applicant, asked, code_of, edited, signed
from tests.harness.proving import passport

ADULT, MINOR = passport(), passport(birth_date="150615")
GERMAN = passport(issuing_state="D", nationality="D", document_type="ID", format="TD1")
AGES = [f"age_over_{years}" for years in (13, 14, 15, 16, 18, 21)]
# The mark, the key and the digest come first.
COUNTER = 4 + 96 + 32


def slots(credential):
    return json.loads(credential.to_json())["slots"]


def test_a_credential_holds_what_is_true_or_what_was_chosen():
    assert signed(ADULT).facts == [*AGES, "nationality_in_UT", "document_passport"]
    assert signed(GERMAN).facts == [
        *AGES,
        "nationality_in_EU",
        "nationality_in_EEA",
        "nationality_in_DE",
        "document_card",
    ]
    assert signed(MINOR).facts[:-2] == AGES[:3] and signed(MINOR, day="2030-06-14").facts[:-2] == AGES[:2]
    assert signed(passport(nationality="D")).facts == [*AGES, "document_passport"]
    assert signed(GERMAN, "age_over_18").facts == ["age_over_18"] and signed(GERMAN, "document_valid").facts == []
    assert applications.certifiable("nationality_in_deu").name == "nationality_in_DE"
    for name in ("age_over_17", "age_under_18", "issuer_in_EU", "nationality_not_in_EU"):
        assert code_of(applications.certifiable, name) == "no_slot"


@pytest.mark.parametrize(
    ("expiry", "day", "months"),
    [
        ("300731", "2030-06-15", ["2030-06", "2030-07"]),
        ("300730", "2030-06-15", ["2030-06", ""]),
        ("310131", "2030-12-31", ["2030-12", "2031-01"]),
        ("320228", "2032-01-01", ["", "2032-01"]),
    ],
)
def test_it_never_outlives_its_document(expiry, day, months):
    assert slots(signed(passport(expiry_date=expiry), day=day))[:2] == months
    with pytest.raises(ValueError, match="ExpiresThisMonth"):
        applicant(passport(expiry_date="300629"))


def test_ages_are_those_of_the_earliest_date_on_earth():
    assert [applications.day_at(hours * 3600) for hours in (35.9, 36)] == ["1970-01-01", "1970-01-02"]


@pytest.mark.parametrize("algorithm", HASHES)
def test_each_hashs_own_circuit_holds_only_for_that_hash_and_true_facts(algorithm):
    opening = Opening(MINOR.document.files["DG1"], algorithm, "UT", os.urandom(20))
    honest = applications.apply(KEY, 1907798400, opening, []).application

    def holds(application):
        return _kernel.satisfies(
            rows(application.circuit), application.statement(opening.commitment), opening.witness, application.circuit
        )

    assert holds(honest) and not holds(edited(honest, hash=(list(HASHES).index(algorithm) + 1) % 5))
    for lie in ({"facts": ["age_over_16"]}, {"facts": ["nationality_in_EU"]}, {"day": "2039-12-01"}):
        assert not holds(edited(honest, **lie))


REFUSED = {
    "not_certified": (signed(MINOR), asked("age_over_18")),
    "credential_ended": (signed(ADULT), asked("age_over_18", today=date(2030, 8, 1))),
    "copyable_document": (signed(ADULT, uncopyable=False), asked("age_over_18")),
    "unknown_mediator": (signed(ADULT, seed=bytes(32)), asked("age_over_18")),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_the_wallet_names_the_cause_and_the_gate_refuses_one_that_lies(cause):
    credential, question = REFUSED[cause]
    assert code_of(showings.show, credential, question) == cause
    lying = edited(credential, slots=slots(signed(ADULT, day=str(question.today))), key=b64(KEY))
    assert code_of(showings.verify, question, showings.show(lying, question)) == "invalid_showing"


def test_what_has_no_slot_needs_a_tap():
    credential, own_set = signed(GERMAN), {"EU": ("DE", "FR")}
    for question in (
        asked("age_over_17"),
        asked("age_under_99"),
        asked("issuer_in_DE"),
        asked("age_over_18", wants_tag=True),
        replace(asked("age_over_18"), facts=(read_fact("nationality_in_EU", own_set),)),
    ):
        assert code_of(showings.show, credential, question) == "needs_tap" and not question.takes_credentials
    question = asked("age_over_18", "nationality_in_EU", "nationality_in_DEU", "document_card", today=date(2030, 7, 31))
    assert showings.verify(question, showings.show(credential, question))


def test_a_showing_holds_for_its_own_challenge_gate_day_and_counter_alone():
    question = asked("age_over_18")
    showing = showings.show(signed(ADULT), question)
    assert len(showings.verify(question, showing)) == 48 and len(showing) < 1024
    for change in ({"challenge": b"1" * 32}, {"gate": "https://other.example"}, {"today": date(2030, 6, 16)}):
        other = replace(question, **change)
        assert code_of(showings.verify, other, showing) == "another_challenge"
        assert code_of(showings.verify, other, showing.replace(question.digest, other.digest)) == "invalid_showing"
    for counter, cause in ((showing[COUNTER] ^ 1, "invalid_showing"), (16, "bad_counter"), (255, "bad_counter")):
        assert (
            code_of(showings.verify, question, showing[:COUNTER] + bytes([counter]) + showing[COUNTER + 1 :]) == cause
        )
    assert (
        code_of(showings.verify, question, showing.replace(KEY, _kernel.credential_key(bytes(32))))
        == "unknown_mediator"
    )


def test_identity_points_and_other_lengths_never_reach_the_library():
    question = asked("age_over_18")
    showing, identity = showings.show(signed(ADULT), question), b"\xc0" + bytes(47)
    damaged = [showing[:at] + identity + showing[at + 48 :] for at in range(COUNTER + 1, COUNTER + 4 * 48, 48)]
    for each in (*damaged, showing + bytes(32), showing + b"\0", showing[:-32], showing[:COUNTER], b""):
        assert code_of(showings.verify, question, each) == "unreadable_showing"
    assert not _kernel.is_credential_key(b"\xc0" + bytes(95))


def test_a_wallet_uses_each_context_once_and_in_no_fixed_order():
    credential, question = signed(ADULT), asked("age_over_18")
    counters = [showings.show(credential, question)[COUNTER] for _ in range(16)]
    assert sorted(counters) == list(range(16)) != counters
    assert showings.show(credential, replace(question, gate="https://other.example"))
    assert showings.show(credential, replace(question, today=date(2030, 6, 17)))
    assert code_of(showings.show, credential, question) == "used_up" and "example" not in credential.to_json().replace(
        URL, ""
    )


def test_the_wallet_refuses_a_signature_on_anything_but_its_own_application():
    asking = applicant(ADULT)
    honest = asking.application
    replies = [
        edited(honest, **mark).sign(SEED, True) for mark in ({"months": 1}, {"day": "2030-07-15"}, {"facts": AGES})
    ]
    for reply in (*replies, honest.sign(SEED, False), honest.sign(bytes(32), True), b""):
        assert code_of(applications.accept, asking, URL, reply, True) == "marked_credential"
    assert applications.accept(asking, URL, honest.sign(SEED, True), True)


def test_the_wallet_refuses_long_lists_of_keys():
    key = b64(KEY)
    for mediators in (
        [Mediator(URL, (), (key,) * 3)],
        [Mediator(URL, (), (key,) * 2)] * 2,
        [Mediator(f"https://m{number}.example", (), (key,)) for number in range(9)],
    ):
        assert (
            code_of(Question.from_json, replace(asked("age_over_18"), mediators=mediators).to_json()) == "too_many_keys"
        )
    assert code_of(Offer.from_json, {"credential_keys": [key] * 3, "current_credential_key": key}) == "too_many_keys"
    assert code_of(Offer.from_json, {"keys": []}) == "no_credentials"


def test_a_pin_moves_only_to_a_key_that_it_has_known_for_a_month():
    announced, moved = Offer(("new", "old"), "old"), Offer(("new", "old"), "new")
    pin = Pin("old").following(announced, 100)
    assert pin.following(moved, 99 + NOTICE_SECONDS).key == pin.following(announced, 10**9).key == "old"
    assert pin.following(moved, 100 + NOTICE_SECONDS).key == "new"
    assert pin.following(Offer(("third", "new"), "third"), 10**9) == Pin("new", "third", 10**9)
    assert pin.following(Offer(("third", "new"), "third"), 101) == pin
    assert pin.following(Offer(("third", "old"), "third"), 10**9).key == Pin("old").following(moved, 10**9).key == "old"


@given(st.text())
def test_the_kernels_digest_is_that_of_release_0_1(app):
    question = replace(asked("age_over_18", "nationality_in_EU"), app=app)
    known = question.to_json() | {"mediators": [{"url": URL, "keys": []}]}
    del known["circuits"]
    assert (
        question.digest
        == hashlib.sha256(b"lethegate/v1/question\0" + json.dumps(known, sort_keys=True).encode()).digest()
    )

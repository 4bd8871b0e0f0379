"""The circuit, given witnesses that no honest wallet would make."""

import collections
import contextlib
import hashlib
import itertools
import os
import random
from dataclasses import replace
from datetime import date

import pytest

from lethegate import _kernel
from lethegate.eid.keys import HASHES
from lethegate.eid.mrz import LAYOUTS
from lethegate.eid.tlv import encode
from lethegate.eid.virtual.description import Description
from lethegate.errors import Refusal
from lethegate.proofs import statement
from lethegate.proofs.facts import read_fact
from lethegate.proofs.least import least
from lethegate.proofs.question import CIRCUIT, FIRST_CIRCUIT, Mediator, Question
from lethegate.proofs.statement import Opening, public_inputs
from tests.harness.proving import question

ROWS = statement.rows(CIRCUIT)


def opening(algorithm="sha256", signer=None, birth_date="740812", expiry_date="391231", **settings):
    """The dates may be any six characters, which the virtual issuer would refuse."""
    wanted = Description(**settings)
    zone, at = bytearray(wanted.zone.encode()), LAYOUTS[wanted.format]
    zone[at.birth : at.birth + 6], zone[at.expiry : at.expiry + 6] = birth_date.encode(), expiry_date.encode()
    return Opening(encode(0x61, encode(0x5F1F, bytes(zone))), algorithm, signer or wanted.country, os.urandom(20))


def holds(asked, opened):
    return _kernel.satisfies(ROWS, public_inputs(asked, opened.commitment), opened.witness)


def reason(asked, opened):
    """Why the wallet would not try, or None. The circuit must agree."""
    try:
        statement.require_true(asked, opened.dg1, opened.signer)
        found = None
    except Refusal as refusal:
        assert refusal.code == "not_true"
        found = refusal.message
    assert holds(asked, opened) is (found is None), (asked.facts, asked.today, opened.dg1)
    return found


@pytest.mark.parametrize("algorithm", HASHES)
def test_every_format_and_hash_proves_with_one_size(algorithm):
    asked = question("age_over_18", "age_under_65", "nationality_in_EU", "document_passport")
    for layout in ("TD1", "TD2", "TD3"):
        opened = opening(algorithm, format=layout, issuing_state="D", nationality="FRA")
        proof = statement.prove(asked, opened)
        statement.verify(asked, opened.commitment, proof)
    assert len(proof) == len(statement.prove(question("document_valid"), opening()))


@pytest.mark.parametrize(
    ("fact", "today", "birth", "true"),
    [
        ("age_over_18", "2030-06-15", "120615", True), ("age_over_18", "2030-06-15", "120616", False),
        ("age_under_18", "2030-06-15", "120615", False), ("age_under_18", "2030-06-15", "120616", True),
        ("age_over_18", "2030-02-28", "120229", False), ("age_over_18", "2030-03-01", "120229", True),
        ("age_under_18", "2030-02-28", "120229", False), ("age_under_18", "2030-02-27", "120229", True),
        ("age_over_18", "2030-12-30", "12<<<<", False), ("age_over_18", "2031-01-01", "12<<<<", True),
        ("age_under_18", "2030-01-02", "12<<<<", False), ("age_over_18", "2030-06-30", "1206<<", False),
        ("age_over_18", "2030-06-15", "<<<<<<", False), ("age_over_18", "2030-06-15", "7<0101", False),
        ("age_over_18", "2030-06-15", "74XXXX", True), ("document_valid", "2030-06-15", "XXXXXX", True),
        ("age_over_18", "2030-06-15", "300615", False), ("age_over_99", "2030-06-15", "300616", True),
        ("age_over_18", "2030-06-15", "30<<<<", False), ("age_under_18", "2030-06-15", "310101", False),
        ("age_over_18", "2030-06-15", "000101", True), ("age_over_18", "2030-06-15", "00<<<<", True),
        ("age_over_18", "2030-06-15", "000100", True), ("age_over_18", "2030-06-15", "74AB01", False),
        ("age_under_18", "2030-06-15", "129999", False), ("age_under_18", "2030-06-15", "121301", False),
        ("age_under_18", "2030-06-15", "120632", False), ("age_under_18", "2030-06-15", "120631", True),
    ],
)  # fmt: skip
def test_ages_hold_to_the_day_and_doubt_counts_against_the_visitor(fact, today, birth, true):
    assert (reason(question(fact, today=date.fromisoformat(today)), opening(birth_date=birth)) is None) is true


@pytest.mark.parametrize("unknown", "<0X")
def test_an_unknown_part_counts_against_the_holder_in_every_spelling(unknown):
    for fact, today, birth, true in (
        ("age_over_18", "2030-01-02", "12????", False), ("age_over_18", "2031-01-01", "12????", True),
        ("age_over_18", "2030-06-15", "1206??", False), ("age_over_18", "2030-07-01", "1206??", True),
        ("age_over_18", "2030-06-15", "12??01", False), ("age_over_18", "2030-06-15", "??????", False),
        ("age_under_18", "2030-01-02", "12????", False), ("age_under_18", "2029-12-31", "12????", True),
        ("age_under_18", "2030-06-15", "1206??", False), ("age_under_18", "2030-05-31", "1206??", True),
        ("age_under_65", "2030-06-15", "??????", False), ("age_under_65", "2030-06-15", "????15", False),
        # Born this spring, or in the autumn of 1930.
        ("age_under_18", "2030-06-15", "30????", False), ("age_under_18", "2030-06-15", "3005??", True),
        ("document_valid", "2030-06-15", "??????", True),
    ):  # fmt: skip
        found = reason(question(fact, today=date.fromisoformat(today)), opening(birth_date=birth.replace("?", unknown)))
        assert found is None if true else "date of birth" in found, (fact, today, birth)
    for expiry, words in (
        ("??????", "no year of expiry"), ("30????", "incomplete"), ("3006??", "incomplete"), ("30??30", "incomplete"),
        ("29????", "has expired"), ("3005??", "has expired"), ("3007??", None), ("31????", None),
    ):  # fmt: skip
        found = reason(question("document_valid"), opening(expiry_date=expiry.replace("?", unknown)))
        assert words in found and ("expired" in found) == ("expired" in words) if words else found is None, expiry


def days_meant(printed, century):
    """Every day of the calendar that a date with a known year may stand for."""
    months = [int(printed[2:4])] if printed[2:4] in [f"{n:02}" for n in range(1, 13)] else range(1, 13)
    days = [int(printed[4:])] if printed[4:] in [f"{n:02}" for n in range(1, 32)] else range(1, 32)
    for month, day in itertools.product(months, days):
        with contextlib.suppress(ValueError):
            yield date(century + int(printed[:2]), month, day)


def test_circuit_and_python_agree_on_dates_and_prove_only_what_every_reading_shows():
    rng, outcomes = random.Random(18), collections.Counter()

    def printed(year, doubt):
        parts = f"{year % 100:02}", rng.choice(["01", "06", "12"]), rng.choice(["01", "15", "30"])
        unknown = ["<<", "00", "XX"] * 3 + ["0<", "X1", "<X", "13", "32", "99"]
        chances = doubt / 8, doubt, doubt
        return "".join(
            rng.choice(unknown) if rng.random() < p else part for part, p in zip(parts, chances, strict=True)
        )

    for _ in range(250):
        today = date(rng.choice([2018, 2030]), rng.choice([1, 6, 12]), rng.choice([1, 2, 15, 30]))
        relation = rng.choice(["over", "under"])
        birth = printed(today.year - rng.choice([0, 17, 18, 18, 18, 19]), 0.4)
        expiry = printed(today.year + rng.choice([0, 1, 1, 5]), 0.3)
        opened = opening(format=rng.choice(list(LAYOUTS)), birth_date=birth, expiry_date=expiry)
        proved = reason(question(f"age_{relation}_18", today=today), opened) is None
        outcomes[relation, proved] += 1
        if proved:
            assert min(days_meant(expiry, 2000)) >= today, (today, expiry)
            for day in days_meant(birth, 2000):
                age = (today.year - day.year - ((today.month, today.day) < (day.month, day.day))) % 100
                assert (age >= 18) is (relation == "over"), (today, birth)
    assert len(outcomes) == 4 and min(outcomes.values()) > 20, outcomes


@pytest.mark.parametrize("name", ["XK", "xk", "KS", "XXK", "RKS"])
def test_kosovo_is_one_state_under_all_its_codes(name):
    inside, outside = question(f"nationality_in_{name}"), question(f"nationality_not_in_{name}")
    assert inside.facts[0].words.endswith("national of XK")
    for issuer, nationality, signer in (("RKS", "XXK", "XK"), ("XXK", "RKS", "KS"), ("XXK", "XXK", "XK")):
        assert reason(inside, opening(issuing_state=issuer, nationality=nationality, signer=signer)) is None
    resident = opening(issuing_state="D", nationality="XXK")
    assert "not among those asked" in reason(outside, resident)
    assert reason(question("nationality_not_in_RS"), resident) is None


def test_a_residence_permit_is_not_called_an_identity_card():
    permit = opening(format="TD1", document_type="AR", issuing_state="D")
    for asked in (question("document_card"), question("document_valid")):
        assert reason(asked, permit) is None and "residence permit" in asked.facts[0].words


def test_states_kinds_and_expiry():
    for facts, settings, true in (
        (["document_valid"], {"expiry_date": "300615"}, True),
        (["document_valid"], {"expiry_date": "300614"}, False),
        (["document_valid"], {"issuing_state": "D", "signer": "CN"}, False),
        (["document_valid"], {"issuing_state": "HKG", "signer": "CN"}, True),
        (["nationality_in_EU"], {"issuing_state": "CHN", "nationality": "D"}, False),
        (["nationality_not_in_CN"], {"issuing_state": "HKG", "signer": "CN", "nationality": "D"}, False),
        (["nationality_not_in_EU"], {"nationality": "XXX"}, False),
        (["nationality_not_in_EU"], {"nationality": "DEU"}, False),
        (["nationality_not_in_EU", "issuer_in_UTO"], {}, True),
        (["document_card"], {}, False),
        (["document_card", "document_passport"], {}, False),
    ):
        assert holds(question(*facts), opening(**settings)) is true, (facts, settings)
    assert holds(
        question("nationality_in_EU", accepts_foreign_issuers=True), opening(issuing_state="CHN", nationality="D")
    )


def test_the_circuit_agrees_with_plain_python():
    rng, outcomes = random.Random(6), collections.Counter()
    facts = [
        "age_over_18",
        "age_under_21",
        "nationality_in_EU",
        "nationality_not_in_GB",
        "issuer_in_DE",
        "issuer_not_in_FR",
        "document_card",
    ]

    def near(year):
        text = f"{(year + rng.choice([-1, 0, 0, 1, 40])) % 100:02}{rng.choice(['02', '03'])}{rng.choice(['01', '28', '29'])}"
        return "".join(rng.choice("<<X") if rng.random() < 0.04 else char for char in text)

    for _ in range(150):
        today = date(rng.choice([2028, 2030]), *rng.choice([(2, 27), (2, 28), (3, 1)]))
        asked = question(*rng.sample(facts, rng.randint(1, 2)), today=today)
        opened = opening(
            rng.choice(list(HASHES)), "CN" if rng.random() < 0.05 else None, format=rng.choice(["TD1", "TD2", "TD3"]),
            birth_date=near(today.year - rng.choice([18, 21, 0])), expiry_date=near(today.year + rng.choice([0, 3, 3])),
            issuing_state=rng.choice(["D", "D", "FRA", "GBR"]), nationality=rng.choice(["D", "FRA", "GBD", "XXA", "ZZZ"]),
            document_type=rng.choice(["P", "ID", "C"]),
        )  # fmt: skip
        outcomes[reason(asked, opened) is None] += 1
    assert min(outcomes[True], outcomes[False]) > 30, outcomes


def verdict(asked, commitment, proof):
    with pytest.raises(Refusal) as refused:
        statement.verify(asked, commitment, proof)
    return refused.value.code


def test_a_lying_prover_gets_no_proof_that_verifies():
    asked, adult = question("age_over_18"), opening()
    # Read as a card's, these bytes of a passport's name would be an adult's dates.
    minor = opening(birth_date="200101", surname="A" * 25 + "7408122F3912313")
    card_header = bytes([0x61, 93, 0x5F, 0x1F, 90]) + minor.dg1[5:]
    for commitment, witness in (
        (minor.commitment, minor.witness),
        (minor.commitment, adult.witness),
        (minor.commitment, (minor.dg1, 0, *minor.witness[2:])),
        (minor.commitment, (card_header + b"\x80\0", 0, *minor.witness[2:])),
        (adult.commitment, (*adult.witness[:2], 1, *adult.witness[3:])),
        (adult.commitment, (*adult.witness[:4], bytes(20))),
        (adult.commitment, (adult.dg1, 9, 9, *adult.witness[3:])),
        ((letters := opening(birth_date="7A0101")).commitment, letters.witness),
    ):
        assert (
            verdict(asked, commitment, statement.system().prove(public_inputs(asked, commitment), witness))
            == "invalid_proof"
        )


def test_a_proof_answers_its_own_question_only():
    asked, opened = question("age_over_18", "issuer_not_in_EU"), opening()
    proof = statement.prove(asked, opened)
    public = public_inputs(asked, opened.commitment)
    for place, other in enumerate(
        [bytes(32), bytes(32), 20300616, (0, 20120616), [True] * len(ROWS), public[4], [True] * 4]
    ):
        with pytest.raises(ValueError, match="AnotherStatement"):
            statement.system().verify((*public[:place], other, *public[place + 1 :]), proof)
    assert verdict(replace(asked, challenge=b"x" * 32), opened.commitment, proof) == "another_statement"


def test_damaged_proofs_are_refused():
    asked, opened, rng = question("age_over_18"), opening(), random.Random(1)
    proof = statement.prove(asked, opened)
    for junk in (
        b"",
        proof[:-1],
        proof + b"\0",
        proof[:1000],
        rng.randbytes(len(proof)),
        b"\xfd" + b"\xff" * 9999,
        bytes(10**7),
    ):
        assert verdict(asked, opened.commitment, junk) == "unreadable_proof"
    for place in [*range(3), *rng.sample(range(len(proof)), 60)]:
        altered = proof[:place] + bytes([proof[place] ^ 1]) + proof[place + 1 :]
        assert verdict(asked, opened.commitment, altered) in ("unreadable_proof", "invalid_proof")


def test_the_table_of_states_is_part_of_the_protocol():
    for circuit, digest in ((FIRST_CIRCUIT, "22ad3f3da4383896"), (CIRCUIT, "baef32899fab5a68")):
        table = b"".join(code + signer for code, signer in statement.rows(circuit))
        assert hashlib.sha256(table).hexdigest()[:16] == digest


def test_the_first_circuit_counts_only_where_it_is_named_and_is_loaded_only_then(monkeypatch):
    asked, early = question("age_over_18", today=date(2030, 1, 2)), opening(birth_date="120000")
    lenient = replace(asked, circuits=(FIRST_CIRCUIT, CIRCUIT))
    old_proof = statement.prove(replace(asked, circuits=(FIRST_CIRCUIT,)), early)
    statement.verify(lenient, early.commitment, old_proof)
    loaded = []
    monkeypatch.setattr(statement, "system", lambda n, system=statement.system: loaded.append(n) or system(n))
    assert verdict(asked, early.commitment, old_proof) == "old_wallet"
    assert verdict(asked, early.commitment, b"lgp2" + old_proof) == "invalid_proof"
    assert verdict(lenient, early.commitment, statement.prove(lenient, early)) == "invalid_proof"
    assert set(loaded) == {CIRCUIT}


def test_a_wallet_picks_the_newest_circuit_that_both_know_and_the_digest_stays():
    asked = replace(question("age_over_18"), mediators=(Mediator(None, ()),))
    unnamed = {name: value for name, value in asked.to_json().items() if name != "circuits"}
    for named, circuit in (({}, 1), ({"circuits": [1, 2]}, 2), ({"circuits": [2, 3]}, 2)):
        read = Question.from_json(unnamed | named)
        assert (read.circuit, read.digest) == (circuit, asked.digest)
    for circuits, code in (([3], "newer_format"), ([], "newer_format"), ("2", "bad_question"), (None, "bad_question")):
        with pytest.raises(Refusal) as refused:
            Question.from_json(unnamed | {"circuits": circuits})
        assert refused.value.code == code


def test_the_least_is_asked():
    named = [
        read_fact(name, {})
        for name in ("age_over_21", "age_over_18", "nationality_in_DE", "nationality_in_EU", "document_card")
    ]

    def asked(rule):
        found = least(named, lambda facts: rule({each.name for each in named if any(map(each.follows_from, facts))}))
        return [sorted(fact.name for fact in each) for each in found]

    assert asked(lambda held: "age_over_18" in held) == [["age_over_18"]]
    assert asked(lambda held: {"age_over_21", "document_card"} <= held) == [["age_over_21", "document_card"]]
    assert asked(lambda held: bool({"nationality_in_EU", "age_over_21"} & held)) == [
        ["age_over_21"],
        ["nationality_in_EU"],
    ]
    assert asked(lambda held: False) == []

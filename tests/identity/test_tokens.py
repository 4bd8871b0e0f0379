from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lethegate.errors import Refusal
from lethegate.gate.signin.tickets import handover_seal
from lethegate.identity.pseudonyms import Pseudonyms
from lethegate.identity.sessions import Seals

SEALS = SimpleNamespace(
    **{name: seal.envelope for name, seal in vars(Seals(b"k" * 32)).items()}, handover=handover_seal(b"k" * 32).envelope
)
TOKEN = SEALS.bearer.close({"a": 1}, 100)


def cause(seal, token, now=0):
    with pytest.raises(Refusal) as refused:
        seal.open(token, now)
    return refused.value.code


def test_a_token_opens_only_under_its_own_key_and_before_its_end():
    assert SEALS.bearer.open(TOKEN, 99) == {"a": 1}
    assert cause(SEALS.bearer, TOKEN, 100) == "expired"
    for other in (SEALS.cookie, SEALS.ticket, SEALS.handover, Seals(b"x" * 32).bearer.envelope):
        assert cause(other, TOKEN) == "bad_token"


@given(st.integers(0, len(TOKEN)), st.text(max_size=2), st.integers(0, 2))
def test_no_edit_of_a_token_opens(place, text, cut):
    edited = TOKEN[:place] + text + TOKEN[place + cut :]
    assert edited == TOKEN or cause(SEALS.bearer, edited) == "bad_token"


@given(st.binary(min_size=16, max_size=16))
def test_only_the_gate_reverses_a_subject(account):
    names = Pseudonyms(b"r" * 32)
    subject = names.subject(account, "a")
    assert names.account_of(f" {subject.upper()}\r\n", ["b", "a"]) == account
    for other, apps in ((names, ["b"]), (Pseudonyms(b"x" * 32), ["a"])):
        with pytest.raises(Refusal, match="none of these apps"):
            other.account_of(subject, apps)


def test_a_session_is_sealed_as_release_0_1_sealed_it():
    stored = {"id": "01", "account": "02", "epoch": 0, "method": "guest", "started": 1, "expires": 9, "origin": None}
    stored |= {"traits": {}, "proved": {"age_over_18": 5, "?age_over_21": 6}}
    seal = Seals(b"k" * 32).bearer
    session = seal.open(seal.envelope.close(stored, 9), 0)
    assert (session.proved, session.proved_by_copyable) == ({"age_over_18": 5}, {"age_over_21": 6})
    assert seal.envelope.open(seal.close(session, 9), 0) == stored
    assert cause(seal, seal.envelope.close(stored | {"later": 1}, 9)) == "bad_token"

"""The core with the real kernel, our virtual chip, a real mediator and a real gate."""

import json
import random
import re

import pytest

from android.tests.driving import Guest, app_link
from lethegate.base.encoding import b64
from lethegate.eid.passive import SecurityObject
from lethegate.eid.virtual.chip import VirtualChip
from lethegate.eid.virtual.description import CHOICES, QUIRKS, Description
from lethegate.eid.virtual.issuing import issue
from lethegate.eid.virtual.state import State
from lethegate.proofs.statement import hash_number
from tests.eid.test_real_data import COUNTRIES, sample
from tests.gate.facts.test_passports import ADULT, MINOR
from tests.harness.cases import Scene
from tests.harness.credentials import signed_by
from tests.harness.gates import web
from tests.harness.proving import Mediator, passport

OLD, NEW = {"access": "bac", "cipher": "3des", "active": "rsa"}, {"chip": "modp2048-256", "active": "secp256r1"}
SIGNING = {"access": "bac", "chip": "none", "active": "rsa"}


@pytest.fixture
def wallet(tmp_path):
    return tmp_path / "wallet"


@pytest.mark.parametrize(
    ("settings", "key"),
    [
        ({"access": "bac", "cipher": "3des", "hash": "sha1"}, None),
        (SIGNING | {"format": "TD2", "birth_date": "74<<<<"}, None),
        ({"hash": "sha512", "document_number": "L1"}, None),
        (
            {
                "format": "TD1",
                "document_type": "I",
                "document_number": "D23145890734",
                "chip": "none",
                "active": "brainpoolP256r1",
            },
            None,
        ),
        ({"access": "pace-cam", "format": "TD1", "document_type": "I"}, ["123 456"]),
    ],
    ids=["BAC and CA", "BAC and AA", "PACE and CA", "PACE and AA", "CAN"],
)
def test_a_tap_is_admitted(core, gate, wallet, settings, key):
    guest = Guest(gate)
    assert guest.is_admitted_by(
        core.order(wallet, passport(**settings), link=guest.link, **{"key": key} if key else {})
    )
    assert not wallet.exists()


@pytest.mark.parametrize("name", ["access", "group", "cipher", "chip", "active", "hash"])
def test_every_choice_is_attested(core, gate, wallet, name):
    link = Guest(gate).link
    for value in CHOICES[name]:
        settings = (
            {"active": "rsa"}
            if name == "chip"
            else {"chip": "none" if value != "none" else "secp256r1"}
            if name == "active"
            else {}
        )
        assert core.order(wallet, passport(**settings, **{name: value}), link=link, stop_when_attested=True) == {}, (
            value
        )


@pytest.mark.parametrize("quirk", [*QUIRKS, "all"])
def test_every_quirk_is_attested(core, tmp_path, wallet, quirk):
    quirks = tuple(QUIRKS) if quirk == "all" else (quirk,)
    state = State.create("UT", quirks=quirks)
    with Scene({}, Mediator(tmp_path / "mediator", state.root.der)).running() as scene:
        for settings in (OLD, NEW, SIGNING, {"chip": "none", "active": "secp256r1"}):
            document = issue(Description(quirks=quirks, **settings), state)
            assert core.order(wallet, document, link=app_link(scene.link), stop_when_attested=True) == {}, settings


@pytest.mark.parametrize("country", COUNTRIES)
def test_real_states_security_objects_are_read_as_the_mediator_reads_them(core, wallet, country):
    theirs = SecurityObject(data := sample(country)[0])
    wanted = {"country": country, "hash": hash_number(theirs.hash_algorithm), "dg1_hash": b64(theirs.hashes[1])}
    assert core.order(wallet, sod=b64(data)) == wanted


def test_the_minor_the_copy_and_wrong_keys_are_refused(core, gate, mediator, wallet):
    link, copy, bac = Guest(gate).link, passport(faults=("copy",)), passport(access="bac")
    assert core.order(wallet, MINOR, link=link) == {"error": "not_true", "detail": "Age"}
    assert (
        core.order(wallet, copy, link=link)["error"]
        == core.order(wallet, copy, mediator=mediator.url, facts=[])["error"]
        == "copied_chip"
    )
    for document, key, code in [
        (ADULT, ["L898902C3", "740813", "391231"], "wrong_access_key"),
        (bac, ["L898902C4", "740812", "391231"], "wrong_access_key"),
        (ADULT, ["000000"], "wrong_access_key"),
        (bac, ["123456"], "needs_mrz"),
        (ADULT, ["L89/8", "740812", "391231"], "bad_number"),
        (passport(faults=("off_curve",)), ["123456"], "needs_mrz"),
    ]:
        assert core.order(wallet, document, link=link, key=key)["error"] == code
    assert (
        core.order(wallet, ADULT, link=link, key=[" l898 902-c٣ ", "740812", "391231"], stop_when_attested=True) == {}
    )
    assert core.order(wallet, MINOR, mediator=mediator.url, facts=[]) == {"credentials": 1}
    assert core.order(wallet, link=link)["error"] == "not_certified"


def test_a_credential_answers_sixteen_times_a_day_and_the_wallet_keeps_nothing_of_the_document(
    core, gate, mediator, wallet
):
    assert core.order(wallet, ADULT, mediator=mediator.url, facts=["age_over_18"]) == {"credentials": 1}
    assert core.order(wallet, link=Guest(gate, "/older").link)["error"] == "not_certified"
    assert core.order(wallet, ADULT, mediator=mediator.url, facts=[]) == {"credentials": 1}
    for number in range(16):
        guest = Guest(gate)
        assert guest.is_admitted_by(core.order(wallet, link=guest.link + "&show_code=1" * (number % 2)))
    assert core.order(wallet, link=Guest(gate).link)["error"] == "used_up"
    traces = ["L898902C3", "740812", "ERIKSSON", gate.url, *(b64(each[:24]) for each in ADULT.document.files.values())]
    assert not [each for each in traces if each in wallet.read_text()]


def test_a_result_that_opens_in_another_browser_becomes_a_code(core, gate, mediator, wallet):
    held = json.loads(signed_by(mediator, ADULT).to_json())
    wallet.write_text(json.dumps({"version": 1, "proxy": "", "credentials": [held], "pins": {}}))
    guest = Guest(gate)
    shown = web(html=True).get(core.order(wallet, link=guest.link)["url"]).text
    assert guest.is_admitted_by({"code": re.search(r'id="code">([^<]+)', shown)[1]})


class Damaging(VirtualChip):
    """Alters or cuts one of its answers."""

    def __init__(self, document, rng):
        super().__init__(document)
        self.rng, self.left = rng, rng.randrange(22)

    def transmit(self, raw):
        answer, self.left = bytearray(super().transmit(raw)), self.left - 1
        if self.left == -1:
            place = self.rng.randrange(len(answer))
            answer[place : place + self.rng.choice([1, 1, 9])] = self.rng.randbytes(self.rng.choice([0, 1, 1]))
        return bytes(answer)


def test_a_damaged_answer_or_file_is_a_refusal_and_no_crash(core, gate, wallet):
    rng, link, codes = random.Random(16), Guest(gate).link, set()
    for document in (ADULT, passport(**OLD)) * 60:
        codes.add(
            core.order(wallet, document, Damaging(document, rng), link=link, stop_when_attested=True).get("error")
        )
    for name in ("SOD", "CardAccess") * 60:
        document = passport()
        data = bytearray(document.document.files[name])
        data[rng.randrange(len(data))] ^= 1 << rng.randrange(8)
        document.document.files[name] = bytes(data)
        codes.add(core.order(wallet, document, link=link, stop_when_attested=True).get("error"))
    assert {"secure_messaging", "malformed"} <= codes and "fault" not in codes

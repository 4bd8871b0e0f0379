"""Honest chips that stray from Doc 9303 are read and can prove; copies that stray in the same ways are refused."""

import os
from datetime import UTC, datetime

import pytest

from lethegate.base.encoding import b64, load_json, unb64
from lethegate.base.origins import parse_origin
from lethegate.eid import AccessKey, Document, Refusal, TrustStore, apdu, authenticate, parse_mrz, read_document
from lethegate.eid.apdu import Command, Response
from lethegate.eid.channel import Channel
from lethegate.eid.groups import FILE_IDS
from lethegate.eid.reading import OpenChip
from lethegate.eid.tlv import Tlv, encode
from lethegate.eid.virtual.chip import VirtualChip
from lethegate.eid.virtual.description import QUIRKS, Description
from lethegate.eid.virtual.issuing import issue
from lethegate.eid.virtual.state import Signer, State
from lethegate.mediator import home
from lethegate.mediator.checks import Checks
from lethegate.proofs.attestation import PRESENT
from lethegate.proofs.statement import NONCE_BYTES
from lethegate.wallet.relay import relay

TODAY = datetime.now(UTC).date()
ACTIVE = {"chip": "none", "active": "rsa"}
OLD = {"access": "bac", "cipher": "3des"}


def trusting(virtual):
    store = TrustStore(accept_test_roots=True)
    store.add(virtual.root)
    return store


def key_of(virtual):
    return AccessKey.from_mrz(parse_mrz(virtual.description.zone))


def read(virtual, chip):
    reading = read_document(chip, key_of(virtual))
    authenticate(reading.document, trusting(virtual), TODAY)
    return reading


@pytest.fixture(scope="module")
def mediator_keys(tmp_path_factory):
    return home.initialise(tmp_path_factory.mktemp("mediator") / "home", parse_origin("http://localhost:1"))


@pytest.fixture(scope="module")
def attest(mediator_keys):
    """The wallet's and the mediator's steps of a proof. Returns what is attested of the chip."""

    def attest(virtual, chip, alter=lambda answer: answer):
        checks = Checks(mediator_keys, trusting(virtual))
        opened = OpenChip(Channel(chip), key_of(virtual), os.urandom, lambda *_: None)
        opened.read_groups(())
        shown = {name.lower(): opened.files[name] for name in ("SOD", "DG14", "DG15") if name in opened.files}
        shown |= {"nonce": bytes(NONCE_BYTES), "challenge": bytes(32)}
        test = checks.begin({name: b64(value) for name, value in shown.items()})
        token = checks.attest({"state": test["state"], **alter(relay(opened, opened.files, test))})["attestation"]
        return load_json(unb64(token.split(".")[1], "it"), "it")["assurance"]

    return attest


@pytest.fixture(params=["read", "prove"])
def shows_itself(request, attest):
    """Whether a chip shows that it is the original, on each of the two paths."""

    def run(model=VirtualChip, **settings):
        virtual = issue(Description(**settings))
        if request.param == "prove":
            return attest(virtual, model(virtual)) == PRESENT
        return bool(read(virtual, model(virtual)).chip_proofs)

    return run


def refusal(run, *given, **settings):
    with pytest.raises(Refusal) as refused:
        run(*given, **settings)
    return refused.value.code


def ending(when, status):
    """A chip that answers some commands with a bare status, and ends the session."""

    class Ending(VirtualChip):
        def _fatal_status(self, command):
            return status if when(self._selected, command) else super()._fatal_status(command)

    return Ending


def selects(name):
    return lambda _, command: command.instruction == apdu.SELECT and command.data == FILE_IDS[name].to_bytes(2)


def reads(name, start=0):
    return lambda selected, command: (selected, command.instruction) == (name, apdu.READ) and command.p2 >= start


def reads_over(size):
    return lambda _, command: command.instruction in (apdu.READ, apdu.READ_FAR) and command.expected > size


def sets_kat(_, command):
    return (command.instruction, command.p2) == (apdu.SET_ENVIRONMENT, 0xA6)


def asks_for_a_short_signature(_, command):
    return command.instruction == apdu.INTERNAL_AUTHENTICATE and not command.is_extended


class IgnoresSetKat(VirtualChip):
    def _answer(self, command):
        return Response() if sets_kat(None, command) else super()._answer(command)


class IgnoresSelectWithData(VirtualChip):
    def _select(self, command):
        return apdu.OK if command.data == b"\x3f\x00" else super()._select(command)


class RefusesTheFirstPlainCommand(VirtualChip):
    """It keeps the session after a bare error, until a plain command ends it."""

    def _unwrap(self, command):
        session = self._security.session
        if session and not command.cla & apdu.PROTECTED:
            self._security.session = None
            return Response(status=apdu.BAD_PROTECTION)
        response = super()._unwrap(command)
        self._security.session = self._security.session or session
        return response


UNTIDY = {
    "cut signature": {"quirks": ("cut_signature",), **ACTIVE},
    "cut signature, BAC": {"quirks": ("cut_signature",), **ACTIVE, **OLD},
    "cut signature without its zero": {"quirks": ("cut_signature", "leading_zeros"), **ACTIVE, **OLD},
    "long signature in parts": {"quirks": ("cut_signature", "no_extended_length"), **ACTIVE},
    "exact length": {"quirks": ("exact_signature_length", "no_extended_length"), **ACTIVE},
    "exact length, ECDSA": {"quirks": ("exact_signature_length",), "chip": "none", "active": "secp256r1"},
    "bare error to a short signature": {"model": ending(asks_for_a_short_signature, 0x6700), **ACTIVE},
    "bare 6700": {"quirks": ("unprotected_length_error",)},
    "bare 6700, BAC": {"quirks": ("unprotected_length_error", "large_portrait"), **OLD},
    "bare 6700, CAM": {"quirks": ("unprotected_length_error",), "access": "pace-cam"},
    "bare 6700, session kept": {"quirks": ("unprotected_length_error",), "model": RefusesTheFirstPlainCommand},
    "bare 6700 over 16 bytes": {"model": ending(reads_over(16), 0x6700), **OLD},
    "bare 6Cxx": {"model": ending(reads_over(128), 0x6C80)},
    "bare 6F00 to a long read": {"model": ending(reads_over(160), 0x6F00)},
    "bare error on EF.COM": {"model": ending(selects("COM"), 0x6A82)},
    "bare error on EF.CardSecurity": {"model": ending(reads("CardSecurity"), 0x6982), "access": "pace-cam"},
    "SELECT MF without data": {"quirks": ("select_mf_without_data",)},
    "SELECT MF without data, twice": {"quirks": ("select_mf_without_data", "unprotected_length_error")},
    "SELECT MF with data ignored": {"quirks": ("select_mf_without_data",), "model": IgnoresSelectWithData},
    "Set AT": {"quirks": ("no_set_kat",), **OLD},
    "Set AT, cipher unnamed": {"quirks": ("no_set_kat", "no_chip_authentication_info"), **OLD},
    "Set AT, long key": {"quirks": ("no_extended_length",), "chip": "modp2048-256", **OLD},
    "bare error to Set KAT": {"model": ending(sets_kat, 0x6A86), **OLD},
    "bare error to Set KAT, AES": {"model": ending(sets_kat, 0x6A86), "quirks": ("no_chip_authentication_info",)},
    "Set KAT ignored": {"model": IgnoresSetKat, **OLD},
    "misspelt issuer": {"quirks": ("misspelt_issuer",), "access": "pace-cam"},
    "all": {"quirks": tuple(QUIRKS), "active": "rsa", **OLD},
}


@pytest.mark.parametrize("name", UNTIDY)
def test_an_untidy_chip_shows_itself_and_its_copy_does_not(shows_itself, name):
    assert shows_itself(**UNTIDY[name])
    assert refusal(shows_itself, faults=("copy",), **UNTIDY[name]) == "copied_chip"


def test_the_short_form_comes_first_and_alone_if_it_will_do():
    for quirks, wanted in (((), [False]), (("leading_zeros",), [False]), (("cut_signature",), [False, True])):
        virtual, extended = issue(Description(quirks=quirks, **ACTIVE, **OLD)), []

        class Watched(VirtualChip):
            def _answer(self, command, extended=extended):
                extended += [command.is_extended] * (command.instruction == apdu.INTERNAL_AUTHENTICATE)
                return super()._answer(command)

        read(virtual, Watched(virtual))
        assert extended == wanted


def test_a_cut_signature_that_cannot_be_had_whole_is_explained(shows_itself):
    model = ending(lambda _, command: command.is_extended, 0x6700)
    with pytest.raises(Refusal, match="only part of its signature"):
        shows_itself(model, quirks=("cut_signature",), **ACTIVE)


@pytest.mark.parametrize("settings", [{}, ACTIVE], ids=["chip", "active"])
def test_the_mediator_does_not_rely_on_the_wallets_check(attest, settings):
    def flip(sent):
        answer = bytearray(unb64(sent["answer"], "it"))
        answer[-3] ^= 1
        return sent | {"answer": b64(answer)}

    virtual = issue(Description(**settings))
    for alter in (flip, lambda sent: sent | {"answer": b64(b"\x90\x00")}):
        assert refusal(attest, virtual, VirtualChip(virtual), alter) == "copied_chip"


class StopsInDg2(VirtualChip):
    def _read(self, command):
        return Response(status=apdu.DENIED) if reads("DG2", 4)(self._selected, command) else super()._read(command)


@pytest.mark.parametrize("access", ["bac", "pace-gm"])
@pytest.mark.parametrize(
    ("model", "quirks", "missing"),
    [
        (VirtualChip, ("unprotected_file_error",), "DG11"),
        (ending(selects("DG2"), 0x6A82), (), "DG2"),
        (ending(selects("DG2"), 0x9000), (), "DG2"),
        (ending(reads("DG2", 4), 0x6700), (), "DG2"),
        (StopsInDg2, (), "DG2"),
    ],
)
def test_an_error_on_an_optional_group_costs_only_that_group(model, quirks, missing, access):
    virtual = issue(Description(quirks=quirks, access=access, active="rsa"))
    reading = read(virtual, model(virtual))
    assert set(virtual.document.files) - set(reading.document.files) == {missing}
    assert reading.chip_proofs == ("Chip Authentication", "Active Authentication")


@pytest.mark.parametrize("status", [0x6A82, 0x6700, 0x9000])
@pytest.mark.parametrize("name", ["DG1", "DG14", "DG15"])
def test_a_bare_status_hides_no_key(shows_itself, name, status):
    for when in (selects(name), reads(name), reads(name, 4)):
        assert refusal(shows_itself, ending(when, status), active="secp256r1") == "unprotected_reply"


def test_a_bare_status_does_not_stand_for_a_proof(shows_itself):
    proving = (apdu.INTERNAL_AUTHENTICATE, apdu.SET_ENVIRONMENT, apdu.GENERAL_AUTHENTICATE)
    model = ending(lambda _, command: command.instruction in proving, 0x9000)
    assert refusal(shows_itself, model, **OLD) == refusal(shows_itself, model, **ACTIVE) == "copied_chip"


def test_unprotected_data_is_not_believed_of_an_optional_group_either():
    class Plain(VirtualChip):
        def transmit(self, raw):
            answer = super().transmit(raw)
            plain = self._selected == "DG11" and Command.decode(raw).instruction == apdu.READ
            return Response(virtual.document.files["DG11"]).encode() if plain else answer

    virtual = issue(Description())
    assert refusal(read, virtual, Plain(virtual)) == "unprotected_reply"


def test_a_chip_is_opened_again_only_as_it_was_at_first(shows_itself):
    class ForgetsPace(VirtualChip):
        def _answer(self, command):
            if command.instruction == apdu.SET_ENVIRONMENT and self._selected == "SOD":
                return Response(status=apdu.UNKNOWN_INSTRUCTION)
            assert command.instruction != apdu.GET_CHALLENGE
            return super()._answer(command)

    assert refusal(shows_itself, ForgetsPace, quirks=("unprotected_length_error",)) == "unprotected_reply"


def test_a_chip_that_knows_no_bac_does_not_blame_the_key(shows_itself):
    model = type("Model", (VirtualChip,), {"_answer": lambda self, command: (
        Response(status=apdu.UNKNOWN_INSTRUCTION) if command.instruction == apdu.EXTERNAL_AUTHENTICATE
        else VirtualChip._answer(self, command))})  # fmt: skip
    assert refusal(shows_itself, model, **OLD) == "chip_refused"


def with_certificates(sod, *certificates):
    wrapper = Tlv(sod)[0]
    parts = [encode(0xA0, *certificates) if each.tag == 0xA0 else each.raw for each in wrapper[1][0]]
    return encode(0x77, encode(0x30, wrapper[0].raw, encode(0xA0, encode(0x30, *parts))))


def test_a_misnamed_signer_is_the_one_certificate_that_verifies():
    state = State.create("UT", quirks=("misspelt_issuer",))
    virtual, other = issue(Description(), state), Signer.create("UT", "Other", "rsa", issuer=state.root)
    own = state.signer.der

    def country(*certificates, store=None):
        sod = with_certificates(virtual.document.files["SOD"], *certificates)
        return authenticate(Document({"SOD": sod}), store or trusting(virtual), TODAY).country

    assert country(own) == country(state.root.der, other.der, own) == country(own, own) == "UT"
    same_key = own.replace(b"Test document signer", b"Test document singer")
    assert refusal(country, own, same_key) == refusal(country, other.der) == refusal(country) == "no_signer"
    many = [Signer.create("UT", "Other", "secp256r1", issuer=state.root).der for _ in range(8)]
    assert refusal(country, own, *many) == "no_signer"
    # Being the signer is not being trusted.
    assert refusal(country, same_key) == "chain_untrusted"
    (store := trusting(virtual)).add(state.root.revoke(state.signer))
    assert refusal(country, own, store=store) == "chain_revoked"

"""Each rule of a device response, broken alone."""

import hashlib
import json
from dataclasses import replace

import cbor2
import pytest
from joserfc import jwe
from joserfc.jwk import ECKey

from lethegate.config.issuers import installed_circuits
from lethegate.errors import Refusal
from lethegate.mdoc import cbor
from lethegate.mdoc.answers import open_answer
from lethegate.mdoc.doctypes import AGE_ATTESTATION, DRIVING_LICENCE, NAMESPACES
from lethegate.mdoc.longfellow import CIRCUITS, Longfellow
from lethegate.mdoc.requests import Exchange, Way
from lethegate.mdoc.responses import ProvedAge, Verifier
from lethegate.mdoc.trust import Root, Trust
from tests.harness.mdocs import ADULT, AUTHORITY, DAY, NOW, SIGNER, STOLEN, certify, edited, new_key, proved, resigned
from tests.harness.visitors import b64

EXCHANGE = Exchange("https://gate.example", "https://gate.example/post", bytes(16), 12345)
TRANSCRIPT = EXCHANGE.transcript(Way.ISO)
SHORT, GENERAL = certify("No CA below", below=0), certify("Certifies anyone")
ROOTS = [Root(each.der, frozenset([AGE_ATTESTATION]), each is GENERAL) for each in (AUTHORITY, SHORT, GENERAL)]
FALLEN = certify("Revoked CA", AUTHORITY, is_authority=True)
VERIFIER = Verifier(Trust(ROOTS, [AUTHORITY.revoke(STOLEN, FALLEN)]), Longfellow(dict(installed_circuits())))


def outcome(response, years=18, verifier=VERIFIER):
    try:
        return verifier.verify(
            [response if isinstance(response, bytes) else response.present(TRANSCRIPT)], years, TRANSCRIPT, NOW
        )
    except Refusal as refusal:
        return refusal.code


def below(middle):
    signer = certify("Low", middle)
    return resigned(signer.issue(), signer, [signer.der, middle.der])


def with_value_of(other):
    return replace(
        other, issuer_signed={**other.issuer_signed, "nameSpaces": SIGNER.issue().issuer_signed["nameSpaces"]}
    )


def in_namespace(name):
    document = SIGNER.issue()
    moved = resigned(
        document, change=lambda body: body.update(valueDigests={name: body["valueDigests"][AGE_ATTESTATION]})
    )
    return replace(
        moved,
        issuer_signed={
            **moved.issuer_signed,
            "nameSpaces": {name: document.issuer_signed["nameSpaces"][AGE_ATTESTATION]},
        },
    )


def spelled_long():
    """Its element's length takes two bytes where one would do, and the issuer hashed it so."""
    document = SIGNER.issue()
    item = document.issuer_signed["nameSpaces"][AGE_ATTESTATION][0]
    long = b"\xd8\x18\x59" + len(item.value).to_bytes(2) + item.value
    signed = resigned(
        document, change=lambda body: body["valueDigests"][AGE_ATTESTATION].update({0: hashlib.sha256(long).digest()})
    )
    return signed.present(TRANSCRIPT).replace(cbor2.dumps(item), long)


ADMITTED = {
    "the age": SIGNER.issue,
    "a higher age": lambda: SIGNER.issue({"age_over_21": True}),
    "more than was asked": lambda: SIGNER.issue(
        {"portrait": bytes(50_000), "born": cbor2.CBORTag(1004, "1990-00-00"), "age_over_65": False} | ADULT
    ),
    "a CA between": lambda: below(certify("Middle", AUTHORITY, is_authority=True)),
    "a signer that names no purpose": lambda: certify("Plain", AUTHORITY, purpose=None).issue(),
    "a general CA's signer of documents": lambda: certify("Signer", GENERAL).issue(),
    "a digest over an unusual spelling": spelled_long,
    "valid for ever": lambda: resigned(
        SIGNER.issue(),
        change=lambda body: body["validityInfo"].update(validUntil=cbor2.CBORTag(0, "9999-12-31T23:59:59-12:00")),
    ),
}
REFUSED = [
    ("too_young", lambda: SIGNER.issue({"age_over_18": False})),
    ("too_young", lambda: SIGNER.issue({"age_over_16": False, "age_over_21": True})),
    ("age_not_shown", lambda: SIGNER.issue({"age_over_16": True})),
    ("age_not_shown", lambda: SIGNER.issue({"age_over_21": False})),
    ("age_not_shown", lambda: SIGNER.issue({"age_over_18": 1, "age_over_19": "true", "age_over_20x": True})),
    ("age_not_shown", lambda: in_namespace("org.example.guardian")),
    ("unsigned_value", lambda: with_value_of(SIGNER.issue({"age_over_18": False}))),
    ("bad_issuer_signature", lambda: resigned(SIGNER.issue(), STOLEN, [SIGNER.der])),
    ("untrusted_signer", lambda: certify("Signer", certify("Authority")).issue()),
    ("untrusted_signer", lambda: below(certify("Authority"))),
    ("untrusted_signer", lambda: below(SIGNER)),
    ("untrusted_signer", lambda: below(certify("Middle", SHORT, is_authority=True))),
    ("untrusted_signer", lambda: certify("Reader", AUTHORITY, purpose="1.0.18013.5.1.6").issue()),
    ("untrusted_signer", lambda: certify("Citizen", GENERAL, purpose=None).issue()),
    ("untrusted_signer", lambda: certify("Abroad", AUTHORITY, country="FR").issue(doctype=DRIVING_LICENCE)),
    ("revoked_signer", STOLEN.issue),
    ("revoked_signer", lambda: below(FALLEN)),
    ("expired_signer", lambda: certify("Old", AUTHORITY, days=(-9, -1)).issue(at=NOW - 2 * DAY)),
    ("expired_signer", lambda: certify("New", AUTHORITY, days=(-1, 9)).issue(at=NOW - 5 * DAY)),
    ("document_expired", lambda: SIGNER.issue(at=NOW - 91 * DAY)),
    ("document_not_yet_valid", lambda: SIGNER.issue(at=NOW + DAY)),
    (
        "document_not_yet_valid",
        lambda: resigned(SIGNER.issue(), change=lambda body: body["validityInfo"].update(signed=NOW + DAY)),
    ),
    ("untrusted_doctype", lambda: SIGNER.issue(doctype=DRIVING_LICENCE)),
    ("wrong_doctype", lambda: replace(SIGNER.issue(doctype=DRIVING_LICENCE), doctype=AGE_ATTESTATION)),
    ("nothing_shared", lambda: replace(SIGNER.issue(), doctype="org.example.ticket")),
    ("nothing_shared", lambda: cbor2.dumps({"version": "1.0", "status": 10})),
    (
        "missing_device_signature",
        lambda: edited(SIGNER.issue().present(TRANSCRIPT), lambda each: each.pop("deviceSigned")),
    ),
    ("bad_device_signature", lambda: replace(SIGNER.issue(), device_key=new_key())),
    ("bad_device_signature", lambda: SIGNER.issue().present(EXCHANGE.transcript(Way.LINK))),
]


@pytest.mark.parametrize("name", ADMITTED)
def test_admitted(name):
    assert outcome(ADMITTED[name]()) == ProvedAge(18, in_zero_knowledge=False)


@pytest.mark.parametrize(("code", "make"), REFUSED, ids=[code for code, _ in REFUSED])
def test_refused(code, make):
    assert outcome(make()) == code


def test_one_good_document_is_enough_and_no_root_trusts_nobody():
    responses = [each.issue().present(TRANSCRIPT) for each in (STOLEN, SIGNER)]
    assert VERIFIER.verify(responses, 18, TRANSCRIPT, NOW).years == 18
    assert outcome(SIGNER.issue(), verifier=replace(VERIFIER, trust=Trust([]))) == "untrusted_signer"


def test_a_proof_is_held_to_all_that_it_shows():
    response, strict = proved(SIGNER.issue(), TRANSCRIPT, NOW), replace(VERIFIER, requires_zero_knowledge=True)
    assert outcome(response, verifier=strict) == ProvedAge(18, in_zero_knowledge=True)
    assert outcome(SIGNER.issue(), verifier=strict) == "zero_knowledge_required"
    assert outcome(response, verifier=replace(VERIFIER, longfellow=Longfellow({}))) == "unknown_circuit"
    multipaz = f"longfellow-libzk-v1_7_1_4151_4096_{CIRCUITS[0].id}"
    assert outcome(edited(response, lambda shown: shown.update(zkSystemId=multipaz))).in_zero_knowledge
    assert outcome(response, 21) == "age_not_shown"

    def showing(namespace=AGE_ATTESTATION, name="age_over_18", value=True):
        return {"issuerSigned": {namespace: [{"elementIdentifier": name, "elementValue": value}]}}

    for code, change in [
        ("unknown_circuit", {"zkSystemId": "b4bb6f01b7043f4f51d8302a30b36e3d4d2d0efc3c24557ab9212ad524a9764e"}),
        ("stale_proof", {"timestamp": NOW - 7 * DAY}),
        ("stale_proof", {"timestamp": NOW + 2 * DAY}),
        ("wrong_namespace", showing("org.example.guardian")),
        ("wrong_namespace", showing(NAMESPACES[DRIVING_LICENCE])),
        ("too_young", showing(value=False)),
        ("revoked_signer", {"msoX5chain": STOLEN.der}),
        ("untrusted_doctype", {"docType": DRIVING_LICENCE}),
        ("bad_proof", {"msoX5chain": [certify("Another", AUTHORITY).der]}),
        ("bad_proof", {"timestamp": NOW - DAY / 1440}),
        ("bad_proof", showing(name="age_over_21")),
    ]:
        assert outcome(edited(response, lambda shown, change=change: shown.update(change))) == code


def test_as_the_threat_model_says_a_proof_hides_which_doctype_and_namespace_were_signed():
    licence = replace(SIGNER.issue(doctype=DRIVING_LICENCE), doctype=AGE_ATTESTATION)
    response = proved(licence, TRANSCRIPT, NOW)
    assert outcome(response) == "wrong_namespace"
    relabelled = edited(
        response, lambda shown: shown.update(issuerSigned={AGE_ATTESTATION: next(iter(shown["issuerSigned"].values()))})
    )
    assert outcome(relabelled) == ProvedAge(18, in_zero_knowledge=True)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"\x81" * 100 + b"\0", "nests deeper"),
        (b"\xd8\x23" * 100 + b"\0", "nests deeper"),
        (b"\x81" * 1_000_000, "over 5000 parts"),
        (b"\x5b" + b"\xff" * 8, "ends too early"),
        (b"\x9b" + b"\xff" * 8, "damaged"),
        (b"\x9f\0", "ends too early"),
        (b"\0\xff\0", "more bytes follow"),
        (b"\0\0", "damaged"),
        (b"\xa2\0\0\0\0", "repeats a key"),
        (b"", "damaged"),
    ],
    ids=range(10),
)
def test_deep_huge_and_cut_cbor(data, cause):
    with pytest.raises(Refusal, match=cause):
        cbor.decode(data)


def test_no_tag_is_interpreted():
    for tag, value in ((4, [10**9, 1]), (35, "(a+)+$"), (29, 0), (2, b"\1"), (258, [1]), (256, []), (25, 0)):
        assert cbor.decode(b"\xd9" + tag.to_bytes(2) + cbor2.dumps(value)).tag == tag


def test_a_compressed_answer_may_be_as_large_as_a_proof_but_no_bomb():
    def opened(presentation):
        body = json.dumps({"vp_token": {"id": [presentation]}})
        header = {"alg": "ECDH-ES", "enc": "A256GCM", "zip": "DEF"}
        sealed = jwe.encrypt_compact(header, body, ECKey.import_key(EXCHANGE.key.public_key()))
        return open_answer(EXCHANGE, Way.OPENID, json.dumps({"response": sealed}).encode())

    assert opened(b64(bytes(900_000))) == [bytes(900_000)]
    with pytest.raises(Refusal, match="over 2 MiB"):
        opened("A" * 100_000_000)

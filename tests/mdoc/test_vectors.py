"""What the standards, the European Commission and Google have published."""

import base64
import json
from datetime import UTC, datetime, timedelta

import cbor2
import pytest
from pylongfellow.backends import google_cpp

from lethegate.config.issuers import IssuerFiles, installed_circuits
from lethegate.errors import Refusal
from lethegate.mdoc import cbor, cose, documents, transcripts
from lethegate.mdoc.cbor import Fields
from lethegate.mdoc.doctypes import AGE_ATTESTATION, DRIVING_LICENCE, NAMESPACES
from lethegate.mdoc.longfellow import CIRCUITS, SYSTEM, Longfellow
from lethegate.mdoc.requests import AgeRequest, Exchange
from lethegate.mdoc.responses import ProvedAge, Verifier
from lethegate.mdoc.trust import Root, Trust
from tests.harness.gates import shared
from tests.harness.visitors import unb64


def published(name):
    return json.loads(shared(f"mdoc/{name}").read_text())


def trust_in(name):
    (found := IssuerFiles()).add(shared(f"mdoc/{name}"))
    return Trust(found.roots)


def test_openid4vps_transcripts_match():
    given = published("openid4vp-transcripts.json")
    client, nonce, thumbprint, uri = given["redirect"]["inputs"]
    assert (
        transcripts.for_openid_by_link(client, nonce, bytes.fromhex(thumbprint), uri).hex()
        == given["redirect"]["session_transcript"]
    )
    origin, nonce, thumbprint = given["dc_api"]["inputs"]
    assert (
        transcripts.for_openid_in_browser(origin, nonce, bytes.fromhex(thumbprint)).hex()
        == given["dc_api"]["session_transcript"]
    )


def test_our_request_is_the_eu_profiles_example():
    given = published("eu-av/annex-a-request.json")
    ours = AgeRequest(Exchange("https://example.org", "", bytes(16), 1), 18, (AGE_ATTESTATION,)).for_browser()[0][
        "data"
    ]
    assert ours["deviceRequest"] == given["deviceRequest"]
    example, own = (cbor2.loads(unb64(each["encryptionInfo"])) for each in (given, ours))
    assert (example[0], [*example[1]], [*example[1]["recipientPublicKey"]]) == (
        own[0],
        [*own[1]],
        [*own[1]["recipientPublicKey"]],
    )


def test_annex_ds_issuer_data_verifies_and_its_mac_is_no_device_signature():
    given, then = published("iso18013-5-annex-d.json"), datetime(2021, 1, 1, tzinfo=UTC)
    trust = Trust([Root(bytes.fromhex(given["ds_cert"]), frozenset(NAMESPACES))])
    document = Fields(cbor.decode(bytes.fromhex(given["device_response"]))["documents"][0], "")
    issued = documents.verify_issuer_data(document.map("issuerSigned"), DRIVING_LICENCE, trust, then)
    assert (len(issued.elements), issued.elements[0].value) == (6, "Doe")
    assert issued.device_key[-2].hex() == given["static_device_key_x"]
    with pytest.raises(Refusal, match="not signed by the phone"):
        documents.verify(document, b"\xf6", trust, then)


def test_annex_ds_reader_signed_what_ours_would():
    given = {name: bytes.fromhex(value) for name, value in published("iso18013-5-annex-d.json").items()}
    signed = cose.Sign1.read(cbor.decode(given["reader_auth"]), "")
    transcript = cbor.decode(given["session_transcript_bytes"]).content
    payload = transcripts.authenticated("ReaderAuthentication", transcript, cbor.embed(given["items_request"]))
    key, mismatch = cose.key_of(cose.public_key(signed.chain[0])), Refusal("", "no match")
    signed.verify(key, payload, mismatch)
    with pytest.raises(Refusal, match="no match"):
        signed.verify(key, payload + b"\0", mismatch)


def test_the_commissions_signer_is_trusted_until_it_expires_and_only_for_attestations():
    (signer := IssuerFiles()).add(shared("mdoc/eu-av/av-document-signer-001.pem"))
    trust, chain = trust_in("eu-av/av-issuer-ca-01.pem"), cose.read_chain(signer.roots[0].der)
    assert trust.signer(chain, AGE_ATTESTATION, datetime(2026, 1, 1, tzinfo=UTC)).certificate is chain[0]
    with pytest.raises(Refusal, match="has expired"):
        trust.signer(chain, AGE_ATTESTATION, datetime(2026, 10, 1, tzinfo=UTC))
    with pytest.raises(Refusal, match="does not trust"):
        trust.signer(chain, DRIVING_LICENCE, datetime(2026, 1, 1, tzinfo=UTC))


@pytest.mark.parametrize(("name", "day"), [("post1", (2025, 12, 1)), ("post2", (2026, 1, 12))])
def test_googles_proofs_verify_on_their_own_day(name, day):
    transcript, response = (
        base64.b64decode(published(f"longfellow/{name}.json")[key]) for key in ("Transcript", "ZKDeviceResponseCBOR")
    )
    verifier, morning = (
        Verifier(trust_in("longfellow/certs.pem"), Longfellow(dict(installed_circuits()))),
        datetime(*day, 0, 1, tzinfo=UTC),
    )
    assert verifier.verify([response], 18, transcript, morning) == ProvedAge(18, in_zero_knowledge=True)
    for days in (-1, 7):
        with pytest.raises(Refusal, match="not dated now"):
            verifier.verify([response], 18, transcript, morning + timedelta(days=days))
    with pytest.raises(Refusal, match="does not hold"):
        verifier.verify([response], 18, transcript[:-1] + b"\0", morning)


def test_each_circuit_is_the_one_that_its_id_names():
    specs = published("longfellow/specs.json")
    for circuit, data in installed_circuits():
        assert google_cpp.circuit_id(data) == circuit.id
        assert {"system": SYSTEM, **circuit.parameters, "file_sha256": circuit.file_sha256} in specs
    with pytest.raises(Refusal, match="circuit 7 is not Google's"):
        Longfellow({CIRCUITS[0]: data})

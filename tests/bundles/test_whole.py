"""A file of keys, certificates or CRLs is read whole or refused."""

import base64
import gzip
import re

import pytest
from asn1crypto import pem
from cryptography.hazmat.primitives.serialization import Encoding

from lethegate.ca.formats import read_certificates, read_private_key
from lethegate.eid import Refusal, TrustStore, load_trust
from lethegate.eid.virtual.description import Description
from lethegate.eid.virtual.issuing import issue
from lethegate.eid.virtual.state import Signer
from tests.eid.test_reading import TODAY
from tests.eid.test_trust import STATE, authenticate, trusting
from tests.harness.gates import cli
from tests.harness.pki import openssl
from tests.harness.visitors import key_pem, new_key

ROOT, CRL = STATE.root.der, STATE.root.revoke(STATE.signer)
BUNDLE = pem.armor("CERTIFICATE", ROOT) + pem.armor("X509 CRL", CRL)
DOCUMENT = issue(Description(), STATE).document


def folded(name, value):
    return f"{name};binary:: " + "\n ".join(re.findall(".{1,60}", base64.b64encode(value).decode())) + "\n"


LDIF = (
    f"dn: cn=a,c=UT\n{folded('cACertificate', ROOT)}\n"
    f"dn: cn=b,c=UT\nobjectclass: cRLDistributionPoint\n{folded('certificateRevocationList', CRL)}"
).encode()


def outcome(data):
    try:
        return authenticate(DOCUMENT, trusting(data), TODAY).country
    except Refusal as refusal:
        return refusal.code


@pytest.mark.parametrize("whole", [BUNDLE, LDIF], ids=["pem", "ldif"])
def test_no_lost_line_makes_a_revoked_signer_trusted(whole):
    lines = whole.splitlines(keepends=True)
    assert outcome(whole) == "chain_revoked"
    for lost in range(len(lines)):
        assert outcome(b"".join(lines[:lost] + lines[lost + 1 :])) in ("bad_trust_file", "chain_revoked"), lost


@pytest.mark.parametrize(
    ("whole", "start"), [(BUNDLE, BUNDLE.index(b"-----BEGIN X509")), (ROOT + CRL, len(ROOT))], ids=["pem", "der"]
)
def test_a_file_that_is_cut_inside_an_object_is_refused(whole, start):
    assert {outcome(whole[:end]) for end in range(start + 1, len(whole) - 1)} == {"bad_trust_file"}


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"BEGIN X509 CRL", b"BEGIN X509 CLR"), (b"X509 CRL", b"SOMETHING"), (b"-----BEGIN X509", b"----BEGIN X509"),
        (b"END X509 CRL", b"END CERTIFICATE"), (b"BEGIN X509 CRL-----\n", b"BEGIN X509 CRL-----\n*"),
        (pem.armor("X509 CRL", CRL), CRL), (pem.armor("X509 CRL", CRL), pem.armor("X509 CRL", CRL).lower()),
        (pem.armor("X509 CRL", CRL), pem.armor("X509 CRL", CRL).decode().encode("utf-16")),
    ],
    ids=range(8),
)  # fmt: skip
def test_a_damaged_block_is_refused(old, new):
    assert outcome(BUNDLE.replace(old, new)) in ("bad_trust_file", "bad_text")


def test_a_refused_file_adds_nothing():
    store = TrustStore(accept_test_roots=True)
    with pytest.raises(Refusal, match="not a master list"):
        store.add(ROOT + STATE.signer.signed_data("1.2.3", b"\x30\0"))
    assert not store.certificates


def test_files_as_people_save_them_read_like_clean_ones():
    text = "# Utopia\nsubject=C = UT\n" + BUNDLE.decode() + "\nThe end.\n"
    for data in (text.encode("utf-16"), text.replace("\n", "\r\n").encode("utf-8-sig"), BUNDLE.replace(b"-\n-", b"--")):
        assert outcome(data) == "chain_revoked"


@pytest.mark.parametrize("form", ["PEM", "DER"])
def test_a_p7b_gives_its_certificates_and_its_crl(tmp_path, form):
    (tmp_path / "root").write_bytes(pem.armor("CERTIFICATE", ROOT))
    bundle = openssl(tmp_path, f"crl2pkcs7 -certfile root -outform {form}", pem.armor("X509 CRL", CRL))
    (tmp_path / "root").unlink()
    (tmp_path / "ut.P7B").write_bytes(bundle)
    (tmp_path / "README.txt").write_text("Fetched in May.")
    with pytest.raises(Refusal, match="revoked"):
        authenticate(DOCUMENT, load_trust([tmp_path], accept_test_roots=True), TODAY)
    with pytest.raises(Refusal, match=r"revocation list .* would have no effect"):
        read_certificates(bundle, "It")
    (tmp_path / "later.crl.txt").write_bytes(CRL)
    with pytest.raises(Refusal, match="would not be read"):
        load_trust([tmp_path])


def test_a_chain_in_a_p7b_comes_leaf_first(tmp_path):
    middle = Signer.create("UT", "Middle", "rsa", issuer=STATE.root, authority=True)
    chain = [Signer.create("UT", "Leaf", "rsa", issuer=middle).der, middle.der, ROOT]
    (tmp_path / "all").write_bytes(b"".join(pem.armor("CERTIFICATE", chain[n]) for n in (1, 2, 0)))
    found = read_certificates(openssl(tmp_path, "crl2pkcs7 -nocrl -certfile all"), "It")
    assert [each.public_bytes(Encoding.DER) for each in found] == chain


def test_chains_and_keys_are_read_whole_too():
    key, certificate = key_pem(new_key()), pem.armor("CERTIFICATE", ROOT)
    assert read_certificates(key + certificate, "It") and read_private_key(certificate + key, "It")
    for read, data in ((read_certificates, certificate * 2), (read_private_key, key + certificate)):
        with pytest.raises(Refusal, match="has no END line"):
            read(data.rpartition(b"-----END")[0], "It")
    with pytest.raises(Refusal, match="not one private key"):
        read_private_key(key + key_pem(new_key()), "It")


def test_no_changed_byte_of_a_crl_makes_a_revoked_signer_trusted(tmp_path):
    for place in range(len(CRL)):
        damaged = CRL[:place] + bytes([CRL[place] ^ 4]) + CRL[place + 1 :]
        assert outcome(ROOT + damaged) != "UT", place
    (tmp_path / "both.der").write_bytes(ROOT + CRL[:-64] + bytes(64))
    with pytest.raises(Refusal, match="does not match its signature"):
        load_trust([tmp_path], accept_test_roots=True)
    (tmp_path / "both.der").write_bytes(CRL)
    assert "1 of the CRLs revoke nothing" in cli("trust", "list", tmp_path)


def test_a_folder_gives_linked_crls_refuses_packed_ones_and_bears_notes(tmp_path):
    trust, elsewhere = tmp_path / "trust", tmp_path / "crls"
    trust.mkdir(), elsewhere.mkdir()
    (trust / "crls").symlink_to(elsewhere), (elsewhere / "back").symlink_to(trust)
    (trust / "root.der").write_bytes(ROOT), (elsewhere / "ut.crl").write_bytes(CRL)
    (trust / "notes.md").write_text("DN: C=DE, O=bund\nFiles begin with -----BEGIN CERTIFICATE-----\n")
    (trust / "root.der.gz").write_bytes(gzip.compress(ROOT))
    assert len(load_trust([trust]).revocation_lists) == 1
    for name, data, words in (("new.crl.gz", gzip.compress(CRL), "is packed"), ("new.txt", LDIF, "seems to hold")):
        (trust / name).write_bytes(data)
        with pytest.raises(Refusal, match=words):
            load_trust([trust])
        (trust / name).unlink()


def test_a_name_of_the_wrong_type_is_refused():
    """The fuzzer found this."""
    country = bytes.fromhex("0603550406") + b"\x13\x02UT"
    assert country in ROOT
    with pytest.raises(Refusal, match="cannot be read"):
        read_certificates(ROOT.replace(country, country[:5] + b"\x03\x02\0T"), "It")

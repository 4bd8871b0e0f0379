"""Issuers' roots in every form, through the settings, `trust list` and `doctor`."""

import json

import pytest

from lethegate.config import issuers
from lethegate.config.issuers import WalletFiles
from lethegate.errors import Refusal
from lethegate.folder.layout import Folder
from lethegate.mdoc.doctypes import AGE_ATTESTATION, DRIVING_LICENCE
from tests.harness.gates import Gate, cli, shared
from tests.harness.mdocs import AUTHORITY, DAY, NOW, SIGNER, STOLEN, certify, trusted_list, vical
from tests.harness.visitors import key_pem


def configured(folder, files, doctypes=(AGE_ATTESTATION,), more=""):
    gate = Gate(
        folder / "gate", f'{more}\n[[proofs.issuers]]\nname = "eu"\nroots = "roots"\ndoctypes = {list(doctypes)}\n'
    )
    (gate.folder / "roots").mkdir()
    for name, data in files.items():
        (gate.folder / "roots" / name).write_bytes(data)
    return gate


def loaded(gate):
    return WalletFiles.load(Folder(gate.folder).config().proofs)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_trusted_list_gives_only_its_services_that_are_in_force(tmp_path, encoding):
    gate = configured(
        tmp_path,
        {
            "list.XML": trusted_list().replace("\n", "\r\n").encode(encoding),
            "notes.txt": b"Fetched today.",
            "a.crl": AUTHORITY.revoke(),
        },
    )
    assert [(each.der, each.is_general) for each in loaded(gate).roots] == [(AUTHORITY.der, False)]
    listed = cli("trust", "list", gate.folder / "roots")
    assert (
        "revoke nothing" not in listed
        and "1 certificates" in listed
        and "1 services are left out" in listed
        and "XML is unchecked" in listed
    )


@pytest.mark.parametrize(
    "kind", ["http://uri.etsi.org/TrstSvc/Svctype/CA/QC", "http://uri.etsi.org/TrstSvd/Svctype/TLIssuer", ""]
)
def test_a_ca_that_may_certify_citizens_is_marked(tmp_path, kind):
    gate = configured(tmp_path, {"a.xml": trusted_list(kind).encode()})
    assert loaded(gate).roots[0].is_general


def test_a_vical_counts_only_for_its_doctypes_and_its_signer_can_be_pinned(tmp_path):
    gate = configured(tmp_path, {"a.cbor": vical()}, [AGE_ATTESTATION, DRIVING_LICENCE.upper()])
    assert [each.doctypes for each in loaded(gate).roots] == [{DRIVING_LICENCE}]
    for name, root in (("right", AUTHORITY), ("wrong", certify("Authority"))):
        (tmp_path / name).write_bytes(root.pem)
    assert "unchecked" not in cli("trust", "list", gate.folder / "roots", "--root", tmp_path / "right")
    assert "not signed under" in cli("trust", "list", gate.folder / "roots", "--root", tmp_path / "wrong", status=1)


def test_the_published_vical_is_read():
    listed = json.loads(cli("trust", "list", shared("mdoc/longfellow/vical.cbor"), "--json"))["certificates"]
    assert len(listed) == 14 and all(each["usable"] and each["doctypes"] == [DRIVING_LICENCE] for each in listed)


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"a.cbor": vical()}, "no certificate for eu.europa.ec.av.1"),
        ({"a.cbor": vical().replace(b"mDL", b"mDl")}, "does not match its signature"),
        ({"a.cbor": vical()[:-9]}, "is damaged"),
        ({"a.xml": trusted_list().encode()[:-9]}, "XML is damaged at line"),
        ({"a.xml": trusted_list().replace(">MII", ">AII").encode()}, "is damaged"),
        ({"a.xml": trusted_list().replace("?>", '?><!DOCTYPE a [<!ENTITY b "c">]>').encode()}, "DOCTYPE"),
        ({"a.pem": AUTHORITY.pem, "a.crl": AUTHORITY.revoke(STOLEN)[:-1] + b"!"}, "revoked signers could pass"),
        ({"a.pem": AUTHORITY.pem + key_pem(AUTHORITY.key)}, "holds a private key"),
        ({"a.pem": b""}, "holds no certificate"),
    ],
    ids=range(9),
)
def test_a_bad_file_stops_the_gate_with_its_cause(tmp_path, files, cause):
    with pytest.raises(Refusal, match=cause):
        loaded(configured(tmp_path, files))


def test_doctor_warns_of_test_roots_stale_lists_and_the_eu_profile(tmp_path):
    def findings(name, files, more=""):
        (tmp_path / name).mkdir()
        found = json.loads(cli("doctor", configured(tmp_path / name, files, more=more).folder, "--json"))
        return " ".join(f"{each['level']} {each['message']}" for each in found if each["check"] == "issuers")

    assert findings("clean", {"a.pem": AUTHORITY.pem, "a.crl": AUTHORITY.revoke()}) == "ok "
    files = {
        "eu.pem": shared("mdoc/eu-av/av-issuer-ca-01.pem").read_bytes(),
        "old.cbor": shared("mdoc/longfellow/vical.cbor").read_bytes(),
        "old.xml": trusted_list(due=NOW - DAY).encode(),
        "old.crl": AUTHORITY.revoke(due=NOW - DAY),
    }
    text = findings("stale", files, "[proofs]\nrequire_zero_knowledge = true")
    assert text.count("is stale") == 3 and "'age verification issuer ca 01'" in text and "profile forbids" in text


def test_settings_that_cannot_work_are_refused(tmp_path, monkeypatch):
    gate = configured(tmp_path, {"a.pem": AUTHORITY.pem})
    own = (gate.folder / "lethegate.toml").read_text().partition("\n")[2]
    (gate.folder / "reader.key").write_bytes(key_pem(SIGNER.key))
    mediator = f'[[proofs.mediators]]\nkeys = ["{"A" * 43}"]\n'
    monkeypatch.setattr(issuers, "installed_circuits", list)
    for config, cause in [
        (own.replace("av.1", "av1"), "Did you mean 'eu.europa.ec.av.1'"),
        (own + own, "a name of its own"),
        (own.replace('"roots"', "[]"), "name the file or folder"),
        (f"[proofs]\none_account_per_document = true\n{mediator}{own}", "nothing to recognise a document by"),
        (f'[enrolment]\nmode = "proof"\n{own}', "only one age can be proved"),
        (f"[proofs]\nrequire_zero_knowledge = true\n{own}", r"Install lethegate\[longfellow\]"),
        (f'[proofs.reader]\nkey = "reader.key"\n{own}', "needs both"),
        (f'[proofs.reader]\nkey = "reader.key"\ncertificate = "roots/a.pem"\n{own}', "is not the key of"),
    ]:
        gate.configure(config)
        with pytest.raises(Refusal, match=cause):
            loaded(gate)
    gate.configure(own)
    gate.set_policy('permit (principal, action, resource) when { principal.proved.contains("age_under_18") };')
    assert "needs a mediator" in cli("serve", gate.folder, status=1)

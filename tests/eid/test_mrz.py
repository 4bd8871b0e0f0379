import json

import pytest

from lethegate.eid import AccessKey, Refusal, parse_file, parse_mrz, read_document
from lethegate.eid.virtual.chip import VirtualChip
from lethegate.eid.virtual.description import Description
from lethegate.eid.virtual.issuing import issue
from tests.harness.gates import cli

# The specimens of Doc 9303 parts 4 to 6.
SPECIMENS = {
    "TD3": "P<UTOERIKSSON<<ANNA<MARIA<<<<<<<<<<<<<<<<<<<\nL898902C36UTO7408122F1204159ZE184226B<<<<<10",
    "TD2": "I<UTOERIKSSON<<ANNA<MARIA<<<<<<<<<<<\nD231458907UTO7408122F1204159<<<<<<<6",
    "TD1": "I<UTOD231458907<<<<<<<<<<<<<<<\n7408122F1204159UTO<<<<<<<<<<<6\nERIKSSON<<ANNA<MARIA<<<<<<<<<<",
}


@pytest.mark.parametrize("kind", SPECIMENS)
def test_a_specimen_however_it_is_typed(kind):
    text = SPECIMENS[kind]
    mrz = parse_mrz(text)
    assert (mrz.format, mrz.surname, mrz.given_names, mrz.nationality) == (kind, "ERIKSSON", "ANNA MARIA", "UTO")
    assert (mrz.birth_date, mrz.expiry_date, mrz.sex) == ("740812", "120415", "F")
    for typed in (text.lower(), text.replace("\n", ""), " ".join(text), text.replace("\n", "\r\n") + "\r\n"):
        assert parse_mrz(typed) == mrz
    assert (
        json.loads(cli("eid", "mrz", "--json", stdin=text.encode("utf-16")))["document_number"] == mrz.document_number
    )


def test_a_long_number_unknown_dates_and_germany():
    long = "I<UTOD23145890<7349<<<<<<<<<<<3407127M9507122UTO<<<<<<<<<<<2STEVENSON<<PETER<JOHN<<<<<<<<<"
    assert parse_mrz(long).document_number == "D23145890734"
    mrz = parse_mrz(
        Description(
            format="TD2", document_number="AB1234567890", birth_date="74<<<<", issuing_state="D", nationality="D"
        ).zone
    )
    assert (mrz.document_number, mrz.birth_date, mrz.nationality, mrz.optional_data) == (
        "AB1234567890",
        "74<<<<",
        "D",
        "",
    )


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [("L898", "L899", "document number"), ("7408", "7409", "date of birth"), ("1204", "1205", "expiry date"),
     ("ZE18", "ZE19", "personal number"), ("<10", "<11", "whole zone"), ("<<<", "<<", "87 characters"),
     ("ANNA", "ÄNNA", "character 16"), ("P<", "V<", "visa"), ("P", "P" * 9999, "too long")],
    ids=range(9),
)  # fmt: skip
def test_a_mistake_is_named(old, new, cause):
    with pytest.raises(Refusal, match=cause):
        parse_mrz(SPECIMENS["TD3"].replace(old, new, 1))


@pytest.mark.parametrize("access", ["bac", "pace-gm"])
@pytest.mark.parametrize("date", ["74<<<<", "740000", "74XXXX", "7408xx", "74X<00", "XXXXXX", "<<<<<<", "000000"])
def test_a_date_with_unknown_parts_opens_the_chip(date, access):
    virtual = issue(Description(birth_date=date, expiry_date=date, access=access, chip="none"))
    mrz = parse_mrz(virtual.description.zone)
    assert mrz.birth_date == mrz.expiry_date == date.upper()
    assert AccessKey.from_fields("L898902C3", date, date) == (key := AccessKey.from_mrz(mrz))
    assert parse_file("DG1", read_document(VirtualChip(virtual), key).document.files["DG1"]) == mrz


def test_no_other_letter_stands_in_a_date():
    with pytest.raises(Refusal, match="YYMMDD"):
        AccessKey.from_fields("L898902C3", "74O812", "391231")
    with pytest.raises(Refusal, match="YYMMDD"):
        Description(birth_date="74O812")
    with pytest.raises(Refusal, match="a date holds a letter"):
        parse_mrz(SPECIMENS["TD3"].replace("740812", "74A812"))  # A counts as ten, so the check digits still match.


@pytest.mark.parametrize("kind", SPECIMENS)
@pytest.mark.parametrize(("surname", "given_names"), [("", "ANNA MARIA"), ("ANNA MARIA", ""), ("", "")])
def test_a_name_may_lack_either_part(kind, surname, given_names):
    mrz = parse_mrz(Description(format=kind, surname=surname, given_names=given_names).zone)
    assert (mrz.surname, mrz.given_names) == (surname, given_names)


def test_an_unknown_expiry_is_shown_as_printed_and_not_called_expired(tmp_path):
    cli("eid", "emulate", "--set", "expiry_date=<<<<<<", "--out", tmp_path / "v")
    report = cli("eid", "read", "--virtual", tmp_path / "v", "--trust", tmp_path / "v/csca.pem", "--accept-test-roots")
    assert "Expiry date      <<<<<<" in report and "expired" not in report

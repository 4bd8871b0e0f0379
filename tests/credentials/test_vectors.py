"""The vectors of the IRTF's three BBS drafts, through our kernel."""

import json

import pytest

from lethegate import _kernel
from tests.harness.gates import shared

COUNTS = {
    "core/signature": 10,
    "core/proof": 15,
    "blind/signature": 5,
    "blind/proof": 8,
    "pseudonyms/nymSignature": 6,
    "pseudonyms/nymProof": 11,
}


def verdict(kind, case):
    try:
        _kernel.run_bbs_case(kind, json.dumps(case))
    except ValueError as failure:
        return str(failure)
    return "valid"


@pytest.mark.parametrize("kind", COUNTS)
def test_each_vector_gets_its_result_and_fails_under_another_header(kind):
    cases = [json.loads(path.read_text()) for path in sorted(shared(f"bbs/{kind}").glob("*.json"))]
    assert len(cases) == COUNTS[kind]
    for case in cases:
        assert (verdict(kind, case) == "valid") is case["result"]["valid"], case["caseName"]
        assert verdict(kind, case | {"header": "00"}) != "valid"


def test_our_signatures_are_the_published_ones():
    cases = [json.loads(path.read_text()) for path in shared("bbs/core/signature").glob("*.json")]
    made = {
        _kernel.run_bbs_case("sign", json.dumps(case)).hex() == case["signature"]
        for case in cases
        if case["result"]["valid"]
    }
    assert made == {True}

"""Digital Bazaar's BBS and ours take each other's signatures and proofs. Their blind and pseudonym drafts differ."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from lethegate import _kernel
from tests.harness.credentials import signed
from tests.harness.gates import need, shared
from tests.harness.proving import passport


def test_both_agree_on_the_core_scheme(tmp_path):
    folder = shutil.copytree(Path(__file__).with_name("bbs"), tmp_path / "peer")
    subprocess.run([need("npm"), "ci", "--silent", "--no-audit", "--ignore-scripts"], cwd=folder, check=True)
    case = {
        "signerKeyPair": json.loads(shared("bbs/core/keypair.json").read_text())["keyPair"],
        "header": b"lethegate/v1/credential".hex(),
        "presentationHeader": os.urandom(32).hex(),
        "messages": [text.encode().hex() for text in json.loads(signed(passport()).to_json())["slots"]],
        "disclosedIndexes": [0, 2, 7],
    }
    for operation, field in (("sign", "signature"), ("prove", "proof")):
        case[field] = _kernel.run_bbs_case(operation, json.dumps(case)).hex()
    theirs = json.loads(subprocess.check_output([need("node"), "peer.js", json.dumps(case)], cwd=folder))
    assert theirs["takesSignature"] and theirs["takesProof"] and not theirs["takesMovedProof"]
    assert theirs["signature"] == case["signature"]
    case["proof"] = theirs["proof"]
    _kernel.run_bbs_case("core/proof", json.dumps(case))
    with pytest.raises(ValueError, match="Invalid"):
        _kernel.run_bbs_case("core/proof", json.dumps(case | {"presentationHeader": "00"}))

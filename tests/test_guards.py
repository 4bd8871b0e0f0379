"""Each promise has a test that fails when its guard is taken out."""

import os
import re
import subprocess
import sys

import pytest

from tests.harness.gates import ROOT
from tests.harness.mutants import IN_PROCESS_TLS, mutant

SIGN_IN, KEYS = "identity/signin.py", "identity/keys.py"
GUARDS = {
    "two_writers_never_overlap": ("store/postgres.py", "pg_advisory_xact_lock(", "abs("),
    "p1_a_hundred": IN_PROCESS_TLS,
    "p2_the_user_id": (SIGN_IN, "secret.stretch(response.packet)", "secret.stretch(key.info)"),
    "p3_recorded": ("door/exchange.py", "os.urandom(CHALLENGE_BYTES)", "bytes(CHALLENGE_BYTES)"),
    "p3_a_ticket": ("gate/signin/tickets.py", ", already=_spent()", ""),
    "p4_another": (SIGN_IN, "32, self.salt,", "32, bytes(32),"),
    "p5_a_modulus_with_e": (SIGN_IN, "key.verify(answer, message, stale)", "pass"),
    "p5_a_modulus_with_a_square": (SIGN_IN, "key.require_unit(response.packet)", "pass"),
    "p5_a_packet_with_other": (KEYS, "raise mismatch from None", "pass"),
    "p6_offline": ("cli/operator.py", "key = read_request(", "(folder / 'count').touch(); key = read_request("),
    "p6_a_spent_invite": ("store/sqlite.py", "PRAGMA wal_checkpoint(TRUNCATE)", "SELECT 1"),
    "p7_two_proofs": ("wallet/proving.py", "os.urandom(statement.NONCE_BYTES)", "bytes(20)"),
    "p8_a_copied": ("mediator/checks.py", "genuineness.confirm(", "print("),
    "p8_a_proof_counts_once": ("gate/facts/receipts.py", "if not same_browser or", "if False and"),
    "p8_an_apps_host": ("wallet/asking.py", "parse_origin(agent.membership(app).gate)", "app"),
    "p8_a_pinned_gate": ("wallet/asking.py", "not in self.gate.aliases", "is None"),
    "p8_a_copyable_guest": ("policy/guests.py", "return _NOT_FOR_COPIES", "pass"),
    "p9_silent_requests": ("gate/oidc/authorization.py", "now - started >", "now - session.started >"),
    "p10_no_value": ("wallet/credentials.py", "wallet.save()  # First", "# First"),
    "p9_two_apps": ("identity/pseudonyms.py", "encrypt(account, [app.encode()])", "encrypt(account, None)"),
}


@pytest.mark.parametrize("test", GUARDS)
def test_without_its_guard_the_test_fails(tmp_path, test):
    (file,) = (each for each in ROOT.glob("tests/**/test_*.py") if f"def test_{test}" in each.read_text())
    environment = os.environ | {"PYTHONPATH": str(mutant(tmp_path, *GUARDS[test]))}
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", file, "-k", f"test_{test}"]
    done = subprocess.run([*command, "--basetemp", tmp_path / "run"], cwd=ROOT, env=environment, capture_output=True)
    output = done.stdout.decode()
    assert done.returncode == 1 and "error" not in output.splitlines()[-1], output
    assert re.search(r"^E +(assert|AssertionError|Failed: DID NOT RAISE)", output, re.MULTILINE), output

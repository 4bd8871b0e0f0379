"""Credentials beside proofs from a tap; and signed-in visitors' rate while strangers send junk showings."""

import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.forward_auth import cookies
from benchmarks.measure import interleaved, pin, report, wrk
from benchmarks.proofs import timed
from lethegate.base.encoding import b64, unb64
from lethegate.credentials import applications, showings
from lethegate.proofs import statement
from tests.gate.facts.test_credentials import as_guest
from tests.harness.credentials import KEY, SEED, URL, asked, showing_for, signed, signed_by
from tests.harness.gates import Gate, free_port, need, server
from tests.harness.proving import Mediator, passport

DOCUMENT, QUESTION = passport(), asked("age_over_18")
OPENING = statement.Opening(DOCUMENT.document.files["DG1"], "sha256", "UT", os.urandom(statement.NONCE_BYTES))
POLICY = (
    'permit (principal, action, resource) when { resource.path == "/" || principal.proved.contains("age_over_18") };'
)
# More connections than the queue has room for, each resting 100 ms between requests.
JUNK = """wrk.method, wrk.body = "POST", '{"showing": "%s"}'\nfunction delay() return 100 end"""


def get_one():
    """The wallet's seconds, without the mediator's signing."""
    applicant, applying = timed(applications.apply, KEY, time.time(), OPENING, [])
    proving = timed(applications.prove, applicant.application, OPENING)[1]
    return applying + proving + timed(applicant.accept, URL, applicant.application.sign(SEED, True), True)[1]


def peak_mib():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def from_cold(work):
    """A wallet's seconds, and the MiB that it adds to a fresh interpreter, with the derivation of its keys."""
    return tuple(map(float, subprocess.check_output([sys.executable, "-m", "benchmarks.credentials", work]).split()))


def beside_proofs():
    credential, rounds = signed(DOCUMENT), []
    cold = [(*from_cold("get"), *from_cold("prove")) for _ in range(5)]
    statement.system()
    for _ in range(9):
        showing, showing_time = timed(showings.show, credential, QUESTION)
        proof, proving_time = timed(statement.prove, QUESTION, OPENING)
        checks = timed(showings.verify, QUESTION, showing), timed(statement.verify, QUESTION, OPENING.commitment, proof)
        rounds.append((showing_time, proving_time, checks[0][1], checks[1][1]))
    show, prove, check, verify = map(statistics.median, zip(*rounds, strict=True))
    report("Showings beside proofs", 1 / show, 1 / prove, "a second", 8)
    report("Verifying them", 1 / check, 1 / verify, "a second", 3)
    print(f"A showing has {len(showing)} bytes; the target is under 2,048")
    get_seconds, get_memory, seconds, memory = map(statistics.median, zip(*cold, strict=True))
    report("Getting one, beside a proof; the target is at most 0.6", 1000 * get_seconds, 1000 * seconds, "ms")
    report("Their peak memory; the target is at most 0.6", get_memory, memory, "MiB")


def under_junk(folder):
    mediator, port = Mediator(folder / "mediator"), free_port()
    config = f'[attributes]\nrole = "string"\n[apps.main]\nurl = "http://main.localhost:{{port}}"\nupstream = "http://127.0.0.1:{port}"\n'
    gate = Gate(folder / "gate", f"{config}[proofs]\nguests = true\n{mediator.config_with_credentials}").set_policy(
        POLICY
    )
    app = [sys.executable, "-m", "benchmarks.empty", port]
    with gate, server(app, port, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL) as empty:
        link = as_guest(gate, "/adult")[1]
        showing = unb64(showing_for(link, signed_by(mediator, DOCUMENT))["showing"], "")
        (folder / "junk.lua").write_text(JUNK % b64(showing[:-1] + bytes([showing[-1] ^ 1])))
        headers = "-H", f"Host: main.localhost:{gate.port}", "-H", f"Cookie: {cookies(gate, gate.at('main'), 1)[0]}"

        def quiet():
            return wrk(f"http://127.0.0.1:{gate.port}/", *headers, seconds=3)

        def flooded():
            command = [need("wrk"), "-t1", "-c24", "-d4", "-s", folder / "junk.lua", link]
            with subprocess.Popen(command, stdout=subprocess.DEVNULL):
                rate = quiet()
            time.sleep(0.5)
            return rate

        pin([gate.process.pid], [empty.pid])
        rates = interleaved(5, quiet=quiet, flooded=flooded)
    report("Signed-in requests under junk showings", rates["flooded"], rates["quiet"], "a second", 0.8)


if __name__ == "__main__":
    if sys.argv[1:]:
        before = peak_mib()
        seconds = get_one() if sys.argv[1] == "get" else timed(statement.prove, QUESTION, OPENING)[1]
        print(seconds, peak_mib() - before)
    else:
        beside_proofs()
        with tempfile.TemporaryDirectory() as name:
            under_junk(Path(name))

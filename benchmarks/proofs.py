"""The proof kernel: beside Groth16 on the same circuit, and by hash. The first run compiles the peer."""

import os
import resource
import statistics
import subprocess
import time

from benchmarks.measure import report
from lethegate.eid.keys import HASHES
from lethegate.proofs import statement
from tests.harness.gates import ROOT, need
from tests.harness.proving import passport, question


def timed(work, *arguments):
    start = time.perf_counter()
    return work(*arguments), time.perf_counter() - start


def main():
    print(f"Cold start, deriving the keys: {timed(statement.system)[1]:.2f} s")
    asked, dg1 = question("age_over_18"), passport().document.files["DG1"]
    for name in HASHES:
        opening = statement.Opening(dg1, name, "UT", os.urandom(statement.NONCE_BYTES))
        proofs, proving = zip(*(timed(statement.prove, asked, opening) for _ in range(5)), strict=True)
        verifying = [timed(statement.verify, asked, opening.commitment, proof)[1] for proof in proofs]
        times = f"prove {1000 * statistics.median(proving):.0f} ms, verify {1000 * statistics.median(verifying):.0f} ms"
        print(f"TD3, {name}: {times}, {len(proofs[0]):,} bytes")
    print(f"Peak memory of the whole process: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024} MiB")
    command = [need("cargo"), "run", "-q", "--locked", "--release", "--features", "groth16", "--example", "groth16"]
    ours, theirs = map(float, subprocess.check_output(command, cwd=ROOT / "kernel/core").split())
    report("Proofs beside Groth16", 60 / ours, 60 / theirs, "a minute", 3)


if __name__ == "__main__":
    main()

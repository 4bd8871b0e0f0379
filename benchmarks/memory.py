"""The gate's memory over a million proxied requests."""

import re
import tempfile
from pathlib import Path

from benchmarks.forward_auth import APP, cookies
from benchmarks.proxy import app_server, load, proxying_gate
from tests.harness.gates import free_port

REQUESTS, SECONDS = 1_000_000, 10


def mebibytes(pids):
    """Anonymous memory alone: what other programs do to shared libraries cannot move it."""
    return (
        sum(int(re.search(r"Pss_Anon:\s+(\d+)", Path(f"/proc/{pid}/smaps_rollup").read_text())[1]) for pid in pids)
        / 1024
    )


def main():
    port = free_port()
    with tempfile.TemporaryDirectory() as name, app_server(Path(name), port), proxying_gate(Path(name), port) as gate:
        run, done, samples = load(Path(name), gate.port, cookies(gate, APP)), 0, []
        while done < REQUESTS:
            done += int(run(SECONDS).rate * SECONDS)
            samples.append((done, mebibytes(gate.pids)))
    early, middle, last = (next(size for count, size in samples if count >= REQUESTS * at) for at in (0.1, 0.5, 1))
    print(f"Memory after 100,000, 500,000 and 1,000,000 requests: {early:.1f}, {middle:.1f} and {last:.1f} MiB")


if __name__ == "__main__":
    main()

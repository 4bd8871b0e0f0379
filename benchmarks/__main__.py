"""Runs every benchmark, or those that are named, each in a process of its own."""

import subprocess
import sys

ALL = (
    "sign_in",
    "forward_auth",
    "proxy",
    "upstream_clients",
    "scale",
    "memory",
    "passports",
    "proofs",
    "credentials",
    "mdocs",
)

if unknown := set(sys.argv[1:]) - set(ALL):
    sys.exit(f"No such benchmark: {', '.join(unknown)}. Known: {', '.join(ALL)}.")
sys.exit(max(subprocess.call([sys.executable, "-m", f"benchmarks.{name}"]) != 0 for name in sys.argv[1:] or ALL))

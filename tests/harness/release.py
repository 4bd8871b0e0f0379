"""Release 0.1 itself, built from its commit, with its own kernel and today's installed dependencies."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from tests.harness.gates import ROOT, need

COMMIT = "f19a121125cedd8f8d7b9c83ffed2235c4025396"
BUILT = ROOT / ".release_cache" / COMMIT
# Under today's name, Cargo would take either kernel in the shared target folder for the other.
LIBRARY = "lethegate_kernel_0_1"


def first_release():
    """The command that runs it."""
    if not BUILT.exists():
        BUILT.parent.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=BUILT.parent) as draft:
            _unpack(Path(draft))
            _build_kernel(Path(draft))
            (Path(draft) / "src").rename(BUILT)
    return ("env", f"PYTHONPATH={BUILT}", sys.executable, "-m", "lethegate")


def _unpack(folder):
    archive = subprocess.run([need("git"), "-C", ROOT, "archive", COMMIT, "src", "kernel"], capture_output=True)
    if archive.returncode:
        pytest.fail(f"Release 0.1 is commit {COMMIT}, which this checkout lacks. Run `git fetch --unshallow`.")
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)


def _build_kernel(folder):
    manifest = folder / "kernel/Cargo.toml"
    manifest.write_text(manifest.read_text().replace('"lethegate_kernel"', f'"{LIBRARY}"'))
    target = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "kernel/target")).resolve()
    command = [need("cargo"), "build", "--locked", "--release", "--features", "python", "--target-dir", target]
    environment = os.environ | {"PYO3_BUILD_EXTENSION_MODULE": "1", "PYO3_PYTHON": sys.executable}
    subprocess.run(command, cwd=manifest.parent, env=environment, check=True)
    shutil.copy(target / f"release/lib{LIBRARY}.so", folder / "src/lethegate/_kernel.abi3.so")

"""Builds dist/lethegate.apk."""

import hashlib
import sys

from android.assembly import apk, kernel, libraries
from android.assembly.build import build
from android.assembly.tools import ROOT, WORK, BuildError, jdk


def main() -> None:
    WORK.mkdir(parents=True, exist_ok=True)
    (out := ROOT / "dist/lethegate.apk").parent.mkdir(exist_ok=True)
    built = build(WORK / "build", libraries.fetch(), kernel.for_android(WORK / "arm64"))
    apk.sign(built.unsigned, out, jdk() / "bin/keytool")
    digest = hashlib.sha256(built.unsigned.read_bytes()).hexdigest()
    print(f"{out.relative_to(ROOT)}: {out.stat().st_size / 1e6:.1f} MB. Before signing, its SHA-256 was {digest}.")


if __name__ == "__main__":
    try:
        main()
    except BuildError as error:
        sys.exit(f"error: {error}")

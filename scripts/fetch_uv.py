"""Put the uv that uv.lock names into .tools/bin. This needs neither pip nor root, and runs on Python 3.8."""

import hashlib
import io
import os
import platform
import re
import sys
import urllib.request
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SECONDS = 180


def wheel() -> "tuple[str, str]":
    """Its address and its SHA-256."""
    system = "macosx" if sys.platform == "darwin" else "manylinux" if platform.libc_ver()[0] == "glibc" else "musllinux"
    name = rf"/uv-[\d.]+-py3-none-[^\"]*{system}[\d_]*_{re.escape(platform.machine())}[^\"]*\.whl"
    found = re.search(rf'url = "(https://[^"]+{name})", hash = "sha256:(\w+)"', (ROOT / "uv.lock").read_text("utf-8"))
    if found is None:
        sys.exit(
            f"uv has no build for {sys.platform} on {platform.machine()}. Install it yourself, and run this again."
        )
    return found[1], found[2]


def main() -> None:
    url, digest = wheel()
    try:
        with urllib.request.urlopen(url, timeout=SECONDS) as answer:  # noqa: S310
            data = answer.read()
    except OSError as error:
        sys.exit(f"Cannot download uv: {error}. Check the network, or install uv yourself.")
    if hashlib.sha256(data).hexdigest() != digest:
        sys.exit("The download of uv is not the file that uv.lock names. Try again.")
    draft = ROOT / f".tools/bin/uv.{os.getpid()}"
    draft.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        draft.write_bytes(archive.read(next(name for name in archive.namelist() if name.endswith("/scripts/uv"))))
    draft.chmod(0o755)
    draft.replace(draft.with_name("uv"))


if __name__ == "__main__":
    main()

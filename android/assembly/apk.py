"""Packing, aligning and signing."""

import os
import struct
import zipfile
from pathlib import Path

from android.assembly.tools import PAGE_BYTES, WORK, BuildError, run

KEYSTORE, PASSWORD = "LETHEGATE_ANDROID_KEYSTORE", "LETHEGATE_ANDROID_PASSWORD"

_HEADER_BYTES = 30
# The extra field in which Android's tools keep an entry's alignment, and its padding.
_ALIGNMENT_FIELD, _FIELD_BYTES = 0xD935, 6


def pack(out: Path, resources: Path, dex_files: list[Path], library: Path) -> None:
    """In one order and with one date. Debian's zipalign knows only pages of 4 KiB, so this aligns too."""
    with zipfile.ZipFile(resources) as linked:
        entries = {name: linked.read(name) for name in linked.namelist()}
    entries |= {each.name: each.read_bytes() for each in dex_files}
    entries[f"lib/arm64-v8a/{library.name}"] = library.read_bytes()
    with out.open("wb") as file, zipfile.ZipFile(file, "w") as apk:
        for name, data in sorted(entries.items()):
            entry = zipfile.ZipInfo(name)
            if alignment := PAGE_BYTES if name.endswith(".so") else 4 if name == "resources.arsc" else 0:
                padding = -(file.tell() + _HEADER_BYTES + len(name) + _FIELD_BYTES) % alignment
                entry.extra = struct.pack("<HHH", _ALIGNMENT_FIELD, 2 + padding, alignment) + bytes(padding)
            apk.writestr(entry, data, zipfile.ZIP_STORED if alignment else zipfile.ZIP_DEFLATED, 9)


def sign(unsigned: Path, out: Path, keytool: Path) -> None:
    """With the keystore that the environment names; otherwise with a debug key, which is made once."""
    if keystore := os.environ.get(KEYSTORE):
        if PASSWORD not in os.environ:
            raise BuildError(f"{KEYSTORE} is set, but {PASSWORD} is not. Set it to the keystore's password.")
        password = f"env:{PASSWORD}"
    else:
        keystore, password = str(WORK / "debug.p12"), "pass:android"
        if not Path(keystore).exists():
            key = (
                "-alias",
                "debug",
                "-keyalg",
                "RSA",
                "-keysize",
                3072,
                "-validity",
                10000,
                "-dname",
                "CN=Lethegate debug",
            )
            run(keytool, "-genkeypair", "-keystore", keystore, "-storepass", "android", *key)
    draft = out.with_suffix(".draft")
    try:
        only_newer = ("--v1-signing-enabled", "false", "--v4-signing-enabled", "false")
        run(
            "apksigner",
            "sign",
            "--ks",
            Path(keystore).absolute(),
            "--ks-pass",
            password,
            *only_newer,
            "--out",
            draft,
            unsigned,
        )
        run("apksigner", "verify", draft)
        draft.replace(out)
    finally:
        draft.unlink(missing_ok=True)

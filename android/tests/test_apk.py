"""The APK itself: its form, what it needs of Android, and its arm64 code."""

import hashlib
import json
import os
import re
import shutil
import struct
import subprocess
import zipfile

import pytest

from android.assembly import apk, app, kernel
from android.assembly.build import build
from android.assembly.tools import MIN_API, PAGE_BYTES, ROOT, SOURCES, BuildError, jdk, run
from android.tests.driving import Guest
from lethegate.base.encoding import b64
from lethegate.proofs import statement
from lethegate.wallet import proving
from tests.gate.facts.test_passports import ADULT
from tests.harness.credentials import signed_by, tapped
from tests.harness.gates import web
from tests.harness.proving import link_on

SIGNED, ENTRY = ROOT / "dist/lethegate.apk", f"lib/arm64-v8a/{kernel.LIBRARY}"
# In the header of a dex file.
METHOD_COUNT_AT = 0x58
SYSROOT = "/usr/aarch64-linux-gnu"


@pytest.fixture
def library(tmp_path):
    with zipfile.ZipFile(SIGNED) as archive:
        return archive.extract(ENTRY, tmp_path)


def test_it_is_signed_small_and_aligned(tmp_path, library):
    assert "(APK Signature Scheme v3): true" in run("apksigner", "verify", "--verbose", SIGNED)
    assert SIGNED.stat().st_size < 15_000_000
    run("zipalign", "-c", "-p", "4", SIGNED)
    data, entry = SIGNED.read_bytes(), zipfile.ZipFile(SIGNED).getinfo(ENTRY)
    start = entry.header_offset + 30 + sum(struct.unpack_from("<HH", data, entry.header_offset + 26))
    assert (
        entry.compress_type == zipfile.ZIP_STORED and start % PAGE_BYTES == 0 and data[start : start + 4] == b"\x7fELF"
    )
    segments = [line.split() for line in run("readelf", "-lW", library).splitlines()]
    assert {int(each[-1], 16) for each in segments if each[:1] == ["LOAD"]} == {PAGE_BYTES}
    (protected,) = (each for each in segments if each[:1] == ["GNU_RELRO"])
    assert (int(protected[2], 16) + int(protected[5], 16)) % PAGE_BYTES == 0
    (tmp_path / "altered.apk").write_bytes(data[: start + 99] + bytes([data[start + 99] ^ 1]) + data[start + 100 :])
    with pytest.raises(BuildError, match="DOES NOT VERIFY"):
        run("apksigner", "verify", tmp_path / "altered.apk")


def test_a_given_key_signs_it(tmp_path, built, monkeypatch):
    keytool = jdk() / "bin/keytool"
    run(
        keytool,
        "-genkeypair",
        "-keystore",
        tmp_path / "own.p12",
        "-storepass",
        "a secret",
        "-keyalg",
        "EC",
        "-dname",
        "CN=Operator",
    )
    monkeypatch.setenv(apk.KEYSTORE, str(tmp_path / "own.p12"))
    monkeypatch.setenv(apk.PASSWORD, "wrong")
    with pytest.raises(BuildError, match="password"):
        apk.sign(built.unsigned, tmp_path / "own.apk", keytool)
    monkeypatch.setenv(apk.PASSWORD, "a secret")
    apk.sign(built.unsigned, tmp_path / "own.apk", keytool)
    assert "CN=Operator" in run("apksigner", "verify", "--print-certs", tmp_path / "own.apk")


def test_it_asks_for_two_permissions_and_no_backup():
    manifest = run("aapt", "dump", "xmltree", SIGNED, "AndroidManifest.xml")
    assert sorted(re.findall(r'="android.permission.(\w+)"', manifest)) == ["INTERNET", "NFC"]
    assert re.search(r"allowBackup\S+ 0x12\)0x0$", manifest, re.MULTILINE) and "debuggable" not in manifest
    assert f"sdkVersion:'{MIN_API}'" in run("aapt", "dump", "badging", SIGNED)
    dex = zipfile.ZipFile(SIGNED).read("classes.dex")
    assert b"Lorg/bouncycastle/jce/provider/BouncyCastleProvider;" in dex
    assert not any(each in dex for each in (b"Landroid/util/Log;", b"Lcom/google/android/"))


def test_every_undefined_symbol_is_androids(library):
    undefined = {
        each[7]
        for line in run("readelf", "--dyn-syms", "-W", library).splitlines()
        if len(each := line.split()) > 7 and each[6] == "UND"
    }
    assert undefined == {name for names in kernel.allowed_symbols().values() for name in names}
    assert sorted(re.findall(r"NEEDED.*\[(.*)\]", run("readelf", "-d", library))) == ["libc.so", "libdl.so", "libm.so"]


def missing_apis(folder, classes, libraries):
    """By r8's table of Android's public API: the members that no version has, and whether any came after ours."""
    (rules := folder / "keep.pro").write_text("-keep class ** { *; }\n-dontoptimize\n")
    said = app.r8(
        libraries,
        "R8",
        "--min-api",
        MIN_API,
        "--pg-conf",
        rules,
        "--output",
        folder,
        classes,
        switches=["reportUnknownApiReferences"],
    )
    # d8 moves each call of a later version's API into a method of its own, unless it is told not to.
    moved, unmoved = (
        sum(
            struct.unpack_from("<I", each.read_bytes(), METHOD_COUNT_AT)[0]
            for each in app.dex(folder, classes, libraries, switch)
        )
        for switch in ("enableApiOutliningAndStubbing", "disableApiModeling")
    )
    return re.findall(r"Warning: \S+ (\S+) cannot be found in the api database", said), moved != unmoved


def test_every_api_that_is_called_is_public_in_the_oldest_android(tmp_path, built, libraries):
    assert missing_apis(tmp_path, built.jar, libraries) == ([], False)
    calls = 'android.os.SystemProperties.get(""); new javax.naming.InitialContext(); System.in.readAllBytes();'
    (tmp_path / "Probe.java").write_text(f"class Probe {{ void run() throws Exception {{ {calls} }} }}")
    app.javac(tmp_path / "probe", [libraries.android, built.folder / "annotations"], tmp_path)
    unknown, calls_newer = missing_apis(tmp_path, tmp_path / "probe/Probe.class", libraries)
    assert len(unknown) == 2 and calls_newer


def test_its_arm64_code_makes_a_proof_and_a_showing_that_the_gate_accepts(tmp_path, library, gate, mediator):
    gcc, headers = (
        ("aarch64-linux-gnu-gcc", "-Wall", "-Werror"),
        [f"-I{jdk()}/include{each}" for each in ("", "/linux")],
    )
    run(*gcc, *headers, SOURCES / "tests/arm64/caller.c", "-o", tmp_path / "caller")
    run(
        *gcc,
        "-shared",
        "-fPIC",
        SOURCES / "tests/arm64/bionic.c",
        "-Wl,--no-as-needed",
        "-lm",
        "-lgcc_s",
        "-o",
        tmp_path / "libc.so",
    )
    for name in ("libm.so", "libdl.so"):
        (tmp_path / name).symlink_to("libc.so")
    by_tap, by_credential = Guest(gate), Guest(gate)
    asked, again = (proving.fetch_question(link_on(each.page), None) for each in (by_tap, by_credential))
    tap, blinding = tapped(ADULT), os.urandom(32)
    attestation = tap.attested(proving.remote_mediator(asked, None, None)[1], asked.blinded(blinding), b"")
    dg1, nonce = tap.opening.dg1, tap.opening.nonce
    opening = {
        "dg1": b64(dg1),
        "dg1_hash": b64(hashlib.sha256(dg1).digest()),
        "hash": statement.hash_number("sha256"),
        "signer": "UT",
        "nonce": b64(nonce),
    }
    calls = [
        {"call": "prove", "question": json.dumps(asked.to_json()), "circuit": 2, "opening": opening},
        {
            "call": "show",
            "question": json.dumps(again.to_json()),
            "credential": json.loads(signed_by(mediator, ADULT).to_json()),
        },
        {"call": "nothing"},
    ]
    command = ["qemu-aarch64", "-L", SYSROOT, "-E", f"LD_LIBRARY_PATH={tmp_path}", tmp_path / "caller", library]
    printed = subprocess.check_output(command, input="\n".join(map(json.dumps, calls)), text=True)
    proof, shown, refused = map(json.loads, printed.splitlines())
    assert refused == {"failure": "Unreadable"}
    for guest, answer in (
        (by_tap, {"attestation": attestation, "blinding": b64(blinding), "proof": proof["value"]}),
        (by_credential, {"showing": shown["value"]["showing"]}),
    ):
        assert guest.is_admitted_by({"url": web().post(link_on(guest.page), json=answer).json()["redirect_uri"]})


@pytest.mark.timeout(900)
def test_a_second_build_from_nothing_gives_the_same_bytes(tmp_path, built, libraries):
    sources = shutil.copytree(ROOT / "kernel", tmp_path / "elsewhere/kernel", ignore=shutil.ignore_patterns("target"))
    second = build(tmp_path / "build", libraries, kernel.for_android(tmp_path / "arm64", sources))
    assert second.unsigned.read_bytes() == built.unsigned.read_bytes()

"""The Rust kernel: for this machine's JVM, and for arm64 Android."""

import os
from pathlib import Path

from android.assembly.tools import PAGE_BYTES, ROOT, SOURCES, WORK, run

LIBRARY = "liblethegate_jni.so"
TARGET = "aarch64-linux-android"

_BUILD = ("build", "--quiet", "--locked", "--release", "--package", "lethegate-kernel-jni")


def allowed_symbols() -> dict[str, list[str]]:
    by_library: dict[str, list[str]] = {"liblog": []}  # Rust names it, and uses none of it.
    for line in (SOURCES / "bionic-symbols.txt").read_text().splitlines():
        if not line.startswith("#"):
            library, _, names = line.partition(":")
            by_library.setdefault(library, []).extend(names.split())
    return by_library


def for_this_machine() -> Path:
    run("cargo", *_BUILD, "--target-dir", ROOT / "kernel/target", folder=ROOT / "kernel")
    return ROOT / "kernel/target/release" / LIBRARY


def for_android(folder: Path, sources: Path = ROOT / "kernel") -> Path:
    own = WORK / "rust/bin"
    rustc, cargo = (str(own / name) if (own / name).exists() else name for name in ("rustc", "cargo"))
    linker = Path(run(rustc, "--print", "target-libdir").strip()).parent / "bin/rust-lld"
    cargo_home = os.environ.get("CARGO_HOME", Path.home() / ".cargo")
    flags = [
        f"-Clinker={linker}",
        "-Clinker-flavor=ld.lld",
        f"-L{_stand_ins(folder / 'stand-ins', rustc, linker)}",
        "-Cstrip=symbols",
        f"-Clink-arg=-zmax-page-size={PAGE_BYTES}",
        f"-Clink-arg=-zcommon-page-size={PAGE_BYTES}",
        "-Clink-arg=--no-undefined",
        f"-Clink-arg=-soname={LIBRARY}",
        # So that the bytes do not depend on where they were built.
        f"--remap-path-prefix={cargo_home}=/cargo",
        f"--remap-path-prefix={sources}=/kernel",
        f"--remap-path-prefix={folder}=/build",
    ]
    environment = {"RUSTC": rustc, "CARGO_ENCODED_RUSTFLAGS": "\x1f".join(flags)}
    run(cargo, *_BUILD, "--target", TARGET, "--target-dir", folder, folder=sources, environment=environment)
    return folder / TARGET / "release" / LIBRARY


def _stand_ins(folder: Path, rustc: str, linker: Path) -> Path:
    """Libraries with only the names of Android's. A symbol that is not listed then stops the link, not the app."""
    folder.mkdir(parents=True, exist_ok=True)
    for library, names in allowed_symbols().items():
        code = "".join(f".globl {name}; .type {name}, %function; {name}: ret; " for name in names)
        (source := folder / f"{library}.rs").write_text(f'#![no_std]\ncore::arch::global_asm!("{code}");\n')
        run(rustc, "--target", TARGET, "--crate-type=lib", "--emit=obj", source, folder=folder)
        shared = f"{library}.so"
        run(linker, "-flavor", "gnu", "-shared", f"-soname={shared}", f"{library}.o", "-o", shared, folder=folder)
    (folder / "libunwind.a").write_bytes(b"!<arch>\n")  # Empty: libc has the unwinder.
    return folder

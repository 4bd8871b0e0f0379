"""Resources, classes and dex."""

import tomllib
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from android.assembly.libraries import Libraries, classpath
from android.assembly.tools import MIN_API, ROOT, SOURCES, TARGET_API, emptied, jdk, run

_FRAMEWORK = "/usr/share/android-framework-res/framework-res.apk"
_JAVAC_FLAGS = ("--release", "17", "-encoding", "UTF-8", "-proc:none", "-Xlint:all", "-Werror")


@dataclass(frozen=True)
class Compiled:
    resources: Path
    core: Path
    app: Path


def compile_app(folder: Path, libraries: Libraries) -> Compiled:
    done = Compiled(emptied(folder) / "resources.apk", folder / "core", folder / "app")
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    version_code = sum(int(part) * 100**place for place, part in enumerate(reversed(version.split("."))))
    run("aapt2", "compile", "--dir", SOURCES / "app/res", "-o", folder / "compiled.zip")
    inputs = (folder / "compiled.zip", "-I", _FRAMEWORK, "--manifest", SOURCES / "app/AndroidManifest.xml")
    versions = ("--version-name", version, "--version-code", version_code)
    platforms = ("--min-sdk-version", MIN_API, "--target-sdk-version", TARGET_API)
    run("aapt2", "link", *inputs, *versions, *platforms, "-o", done.resources, "--java", folder / "generated")
    # Without Android's jar, so that the core cannot import it.
    javac(done.core, libraries.in_app, SOURCES / "core")
    javac(folder / "annotations", [folder], SOURCES / "annotations")
    javac(
        done.app,
        [done.core, *libraries.in_app, libraries.android, folder / "annotations"],
        SOURCES / "app/java",
        folder / "generated",
    )
    return done


def javac(out: Path, used: list[Path], *folders: Path, flags: Sequence[str] = ()) -> None:
    sources = sorted(path for each in folders for path in each.rglob("*.java"))
    run(jdk() / "bin/javac", *_JAVAC_FLAGS, *flags, "-cp", classpath(*used), "-d", emptied(out), *sources)


def shrink(folder: Path, compiled: Compiled, libraries: Libraries) -> Path:
    """One jar of all that the app can reach. The tests run this jar, and the dex is made from it."""
    own, shrunk = folder / "own.jar", folder / "shrunk.jar"
    with zipfile.ZipFile(own, "w") as jar:
        for top in (compiled.core, compiled.app):
            for path in sorted(top.rglob("*.class")):
                jar.write(path, path.relative_to(top))
    rules = ("--no-minification", "--no-data-resources", "--pg-conf", SOURCES / "app/shrinking.pro")
    r8(libraries, "R8", "--classfile", *rules, "--output", shrunk, own, *libraries.in_app)
    return shrunk


def dex(folder: Path, jar: Path, libraries: Libraries, *switches: str) -> list[Path]:
    out = emptied(folder / "dex")
    r8(libraries, "D8", "--min-api", MIN_API, "--output", out, jar, switches=switches)
    return sorted(out.glob("*.dex"))


def r8(libraries: Libraries, tool: str, *arguments: object, switches: Sequence[str] = ()) -> str:
    java = (jdk() / "bin/java", "-Xmx2g", *(f"-Dcom.android.tools.r8.{each}=true" for each in switches))
    platform = ("--lib", jdk(), "--lib", libraries.android)
    return run(*java, "-cp", libraries.r8, f"com.android.tools.r8.{tool}", "--release", *platform, *arguments)

"""The jars that pom.xml names, from Maven."""

import hashlib
import os
import zipfile
from dataclasses import dataclass
from pathlib import Path

from android.assembly.tools import SOURCES, WORK, BuildError, run

_PLUGIN = "org.apache.maven.plugins:maven-dependency-plugin:3.6.1:build-classpath"


@dataclass(frozen=True)
class Libraries:
    in_app: list[Path]
    android: Path
    r8: Path
    for_tests: list[Path]


def fetch() -> Libraries:
    in_app, everything = _jars("runtime"), _jars("test")
    pinned = (SOURCES / "libraries.sha256").read_text().splitlines()
    found = [f"{hashlib.sha256(each.read_bytes()).hexdigest()}  {each.name}" for each in in_app]
    if sorted(found) != sorted(pinned):
        raise BuildError("These libraries are not those in android/libraries.sha256:\n" + "\n".join(found))
    android, r8 = (next(each for each in everything if each.name.startswith(name)) for name in ("android-all-", "r8-"))
    return Libraries(in_app, android, r8, [_as_jar(each) for each in everything if each not in (*in_app, android, r8)])


def classpath(*paths: Path) -> str:
    return os.pathsep.join(map(str, paths))


def _jars(scope: str) -> list[Path]:
    listing = WORK / f"{scope}.classpath"
    run("mvn", "-q", "-B", _PLUGIN, f"-DincludeScope={scope}", f"-Dmdep.outputFile={listing}", folder=SOURCES)
    return [Path(each) for each in listing.read_text().split(os.pathsep)]


def _as_jar(path: Path) -> Path:
    if path.suffix != ".aar":
        return path
    with zipfile.ZipFile(path) as archive:
        return Path(archive.extract("classes.jar", WORK / "unpacked" / path.stem))

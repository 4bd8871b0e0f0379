"""Where things lie, and running the tools."""

import os
import re
import shutil
import subprocess
from collections.abc import Mapping
from pathlib import Path

ROOT = Path(__file__).parents[2]
SOURCES = ROOT / "android"
WORK = ROOT / ".tools/android"
MIN_API, TARGET_API = 30, 35
PAGE_BYTES = 16384

# Robolectric and r8 need this one.
_OLDEST_JAVA = 21


class BuildError(Exception):
    """Its text names the cause and the next step."""


def run(*command: object, folder: Path = ROOT, environment: Mapping[str, str] | None = None) -> str:
    """Return all that it printed."""
    try:
        done = subprocess.run(
            [str(each) for each in command],
            cwd=folder,
            env={**os.environ, **(environment or {})},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
    except FileNotFoundError:
        raise BuildError(f"{command[0]} is not installed. Run scripts/android, which installs it.") from None
    if done.returncode:
        raise BuildError(f"{Path(str(command[0])).name} failed:\n{done.stdout}")
    return done.stdout


def emptied(folder: Path) -> Path:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    return folder


def jdk() -> Path:
    """The first that is new enough: JAVA_HOME, the one that scripts/android fetched, or one of the system's."""
    homes = [Path(os.environ.get("JAVA_HOME", "/")), WORK / "jdk/lib/jvm", *sorted(Path("/usr/lib/jvm").glob("*"))]
    for home in homes:
        if (home / "bin/javac").exists() and (home / "release").exists():
            version = re.search(r'JAVA_VERSION="(\d+)', (home / "release").read_text())
            if version and int(version[1]) >= _OLDEST_JAVA:
                return home
    raise BuildError(f"No JDK {_OLDEST_JAVA} or later was found. Install one, and name it in JAVA_HOME.")

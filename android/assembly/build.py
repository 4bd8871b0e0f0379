"""From the sources to an unsigned APK."""

from dataclasses import dataclass
from pathlib import Path

from android.assembly import apk, app
from android.assembly.libraries import Libraries


@dataclass(frozen=True)
class Built:
    """What one build leaves in its folder."""

    folder: Path

    @property
    def unsigned(self) -> Path:
        return self.folder / "unsigned.apk"

    @property
    def jar(self) -> Path:
        return self.folder / "shrunk.jar"

    @property
    def resources(self) -> Path:
        return self.folder / "resources.apk"


def build(folder: Path, libraries: Libraries, kernel: Path) -> Built:
    built, compiled = Built(folder), app.compile_app(folder, libraries)
    dex_files = app.dex(folder, app.shrink(folder, compiled, libraries), libraries)
    apk.pack(built.unsigned, compiled.resources, dex_files, kernel)
    return built

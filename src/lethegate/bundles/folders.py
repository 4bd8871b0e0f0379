"""Which files of a folder are trust files. Notes and checksums may lie there, but no CRL may be passed over."""

import contextlib
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from lethegate.base import files
from lethegate.bundles import der
from lethegate.errors import Refusal

# ICAO's file of every document signer is about 100 MiB.
MAX_TRUST_BYTES = 512 * 1024 * 1024

_SUFFIXES = (".ml", ".mls", ".ldif", ".pem", ".der", ".cer", ".crt", ".crl", ".p7b", ".p7c")
_PACKED = (".gz", ".bz2", ".xz", ".zst")
# The start of an object in base64, after PEM's boundary or LDIF's attribute.
_ENCODED_OBJECT = re.compile(rb"(?:-----|::)\s{0,9}M[A-Za-z0-9+/\s]{60}")


def trust_files(paths: Iterable[Path], also: Callable[[bytes], bool] = lambda _content: False) -> list[Path]:
    """`also` knows further kinds of file by their content."""
    found = []
    for path in paths:
        inside = [each for each in _walk(path, set()) if _is_trust_file(each, also)] if path.is_dir() else [path]
        if not inside:
            raise Refusal("bad_trust_file", f"{path} holds no file that ends in {', '.join(_SUFFIXES)}.")
        found += inside
    return found


def _walk(folder: Path, seen: set[Path]) -> Iterator[Path]:
    seen.add(folder.resolve())
    for path in sorted(folder.iterdir()):
        if not path.is_dir():
            yield path
        elif path.resolve() not in seen:
            yield from _walk(path, seen)


def _is_trust_file(path: Path, also: Callable[[bytes], bool]) -> bool:
    if path.name.startswith("._"):  # macOS keeps a file's attributes under such a name.
        return False
    if path.suffix.lower() in _SUFFIXES:
        return True
    for name in _packed_names(path):
        if Path(name).suffix.lower() in _SUFFIXES and not (path.parent / name).exists():
            raise Refusal(
                "bad_trust_file", f"{path} is packed, and would not be read. Unpack it there, or move it away."
            )
    data = files.read_bytes(path, MAX_TRUST_BYTES)
    if also(data):
        return True
    if der.begins(data) or _ENCODED_OBJECT.search(data.replace(b"\0", b"")):
        advice = f"Move it away, or end its name in one of {', '.join(_SUFFIXES)}."
        raise Refusal("bad_trust_file", f"{path} seems to hold certificates or CRLs, but would not be read. {advice}")
    return False


def _packed_names(path: Path) -> list[str]:
    if path.suffix.lower() == ".zip":
        with contextlib.suppress(zipfile.BadZipFile, OSError), zipfile.ZipFile(path) as archive:
            return [name for name in archive.namelist() if not Path(name).name.startswith("._")]
    return [path.stem] if path.suffix.lower() in _PACKED else []

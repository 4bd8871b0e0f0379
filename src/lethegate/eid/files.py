"""Dumps and trust files on disk."""

import contextlib
import re
from collections.abc import Iterable
from pathlib import Path

from lethegate.base import files
from lethegate.base.encoding import decode_text
from lethegate.bundles import Kind, read_bundle
from lethegate.bundles.folders import MAX_TRUST_BYTES, trust_files
from lethegate.eid.certificates import Certificate
from lethegate.eid.channel import MAX_FILE_BYTES
from lethegate.eid.groups import CARD_FILE_IDS, FILE_IDS
from lethegate.eid.passive import Document
from lethegate.eid.tlv import Tlv
from lethegate.eid.trust import TrustStore, count_idle_lists
from lethegate.errors import Refusal

_NAMES = {name.lower(): name for name in (*FILE_IDS, *CARD_FILE_IDS)}
_FILE_NAME = re.compile(r"(?:ef[._-]?)?(sod|com|card_?access|card_?security|dg_?0?(\d+))(?:\.(?:bin|dat|der|hex|txt))?")


def load_dump(folder: Path) -> Document:
    """A folder of files named like `EF.SOD`, `EF_DG1.bin` or `dg2.hex`, in binary or hex; or one EF.SOD."""
    if not folder.is_dir():
        return Document({"SOD": _content(folder)})
    found: dict[str, bytes] = {}
    for path in sorted(folder.iterdir()):
        match = _FILE_NAME.fullmatch(path.name.lower())
        if name := match and _NAMES.get(f"dg{match[2]}" if match[2] else match[1].replace("_", "")):
            data = _content(path)
            if found.setdefault(name, data) != data:
                raise Refusal("bad_dump", f"{folder} holds two different files for EF.{name}. Remove one.")
    return Document(found)


def _content(path: Path) -> bytes:
    data = files.read_bytes(path, 8 * MAX_FILE_BYTES)
    with contextlib.suppress(Refusal, ValueError):
        data = bytes.fromhex(re.sub(r"0[xX]|[\s:,]", "", decode_text(data, "")))
    with contextlib.suppress(Refusal):
        whole = Tlv(data)
        if not data[whole.end :].strip(b"\0\xff"):  # A chip's padding is not part of the file.
            return whole.raw
    return data


def save_dump(document: Document, folder: Path) -> None:
    """The files hold personal data, so only their owner can read them. None is overwritten."""
    folder.mkdir(0o700, parents=True, exist_ok=True)
    if any(folder.iterdir()):
        raise Refusal("file_exists", f"{folder} is not empty. Choose a new folder.")
    for name, data in document.files.items():
        files.write(folder / f"EF.{name}", data, replace=False)


def load_trust(paths: Iterable[Path], *, roots: Iterable[Path] = (), accept_test_roots: bool = False) -> TrustStore:
    """Master lists, PKD LDIF files, certificates and CRLs, or folders of them. `roots` verify the lists."""
    store = TrustStore(roots=load_roots(roots), accept_test_roots=accept_test_roots)
    for path in trust_files(paths):
        store.add(files.read_bytes(path, MAX_TRUST_BYTES), str(path))
    count_idle_lists(store)  # Finds a damaged CRL now, and not at the first document of its state.
    return store


def load_roots(paths: Iterable[Path]) -> list[Certificate]:
    pinned = []
    for path in trust_files(paths):
        items = read_bundle(files.read_bytes(path), str(path), "bad_trust_file", [Kind.CERTIFICATE])
        if not items:
            raise Refusal("bad_trust_file", f"{path} holds no certificate. Give the root in PEM or DER.")
        pinned += [Certificate(Tlv(each.der)) for each in items]
    return pinned

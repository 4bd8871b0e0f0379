"""Bounded reads, and writes that are whole or absent."""

import contextlib
import fcntl
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

from lethegate.base.encoding import decode_text
from lethegate.errors import Refusal

# Keys, certificates and configuration are a few KiB; a bundle of CAs is under 1 MiB.
MAX_FILE_BYTES = 4 * 1024 * 1024


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise Refusal("unreadable_file", f"Cannot read {path}: {error.strerror}. Check the path and owner.") from None
    if len(data) > limit:
        raise Refusal("file_too_large", f"{path} is larger than {limit // 1024} KiB. Is it the right file?")
    return data


def read_text(path: Path) -> str:
    return decode_text(read_bytes(path), str(path))


def locate(path: Path) -> Path:
    """A secret that is not in its place may have been handed over by systemd or a container engine."""
    credentials = os.environ.get("CREDENTIALS_DIRECTORY")
    if credentials and not path.exists() and Path(credentials, path.name).exists():
        return Path(credentials, path.name)
    return path


def read_secret(path: Path) -> str:
    text = read_text(path).strip()
    require_private(path, "open_secret")
    return text


def require_private(path: Path, code: str) -> None:
    if path.stat().st_mode & 0o007:
        raise Refusal(code, f"Other users can open {path}. Run `chmod 600` on it.")


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Wait until no other process holds the folder."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)


def write(path: Path, data: bytes, *, mode: int = 0o600, replace: bool = True) -> None:
    """Write durably and atomically. With `replace=False` an existing file is never touched."""
    try:
        descriptor, name = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
        draft = Path(name)
        try:
            with os.fdopen(descriptor, "wb") as file:
                os.fchmod(descriptor, mode)
                file.write(data)
                file.flush()
                os.fsync(descriptor)
            if replace:
                draft.replace(path)
            else:
                os.link(draft, path)
        finally:
            draft.unlink(missing_ok=True)
        _sync_folder(path.parent)
    except FileExistsError:
        raise Refusal("file_exists", f"{path} exists and is left as it is. Choose another path.") from None
    except OSError as error:
        raise Refusal("unwritable_file", f"Cannot write {path}: {error.strerror}. Check space and owner.") from None


def memory_folder() -> str | None:
    """For temporary files, where the system offers one that no disk backs."""
    return "/dev/shm" if os.access("/dev/shm", os.W_OK) else None  # noqa: S108


def fingerprint(path: Path) -> tuple[int, int, int] | None:
    """A value that changes when the file does; None if it is missing."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_mtime_ns, status.st_size


def _sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)

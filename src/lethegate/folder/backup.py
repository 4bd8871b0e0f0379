"""One encrypted file that holds a gate's keyring, database and settings."""

import io
import zipfile
from pathlib import Path

from lethegate.base import files, lockbox
from lethegate.errors import Refusal
from lethegate.folder.creation import staged
from lethegate.folder.keyring import Keyring
from lethegate.folder.layout import CONFIG, DATABASE, KEYRING, POLICY, Folder

# A backup is made in memory. This is several million accounts with rows.
MAX_BACKUP_BYTES = 2**31 - 4096

_SETTINGS = (CONFIG, POLICY)


def back_up(folder: Folder, target: Path, passphrase: str) -> None:
    archive = io.BytesIO()
    with folder.database() as database, zipfile.ZipFile(archive, "w") as members:
        # The database first: a keyring that is newer than its database still opens all of it.
        members.writestr(DATABASE, database.snapshot())
        members.writestr(KEYRING, folder.keyring().to_bytes())
        for name in _SETTINGS:
            members.writestr(name, files.read_bytes(folder.path / name))
    if archive.tell() > MAX_BACKUP_BYTES - 1024:
        raise Refusal("file_too_large", "The database is over 2 GiB. Stop the gate and copy its folder instead.")
    files.write(target, lockbox.lock(archive.getvalue(), passphrase), replace=False)


def restore(source: Path, path: Path, passphrase: str) -> None:
    archive = lockbox.unlock(files.read_bytes(source, MAX_BACKUP_BYTES), passphrase, str(source))
    try:
        with zipfile.ZipFile(io.BytesIO(archive)) as members:
            if any(member.compress_type != zipfile.ZIP_STORED for member in members.infolist()):
                raise zipfile.BadZipFile
            contents = {name: members.read(name) for name in (KEYRING, DATABASE, *_SETTINGS)}
    except (zipfile.BadZipFile, KeyError):
        raise Refusal("damaged_file", f"{source} is not a gate's backup. Check the path.") from None
    with staged(path) as draft:
        # The backup does not know which sessions ended after it was made, so all of them end.
        draft.save_keyring(Keyring.from_bytes(contents.pop(KEYRING), str(source)).with_new_token_secret())
        for name, data in contents.items():
            files.write(draft.path / name, data)
        with draft.database():
            pass  # Opening it migrates it, and refuses one that is damaged or too new.

"""Moving a gate from SQLite to PostgreSQL."""

import contextlib

from lethegate.base import files
from lethegate.errors import Refusal
from lethegate.folder.layout import DATABASE, DATABASE_URL, MOVED_DATABASE, Folder
from lethegate.store import erasure
from lethegate.store.database import copy_rows
from lethegate.store.postgres import Postgres


def move_to_postgres(folder: Folder, url: str) -> None:
    """Until `database.url` is written, the gate is as it was."""
    if folder.secret(DATABASE_URL).exists():
        raise Refusal("already_moved", f"This gate uses PostgreSQL already: see {DATABASE_URL}.")
    with contextlib.closing(Postgres(url, "the database's address")) as shared, folder.serving():
        with folder.database() as local:
            erasure.erase(local)  # The file stays until the operator shreds it.
            with local.writing() as source:
                with shared.writing() as target:
                    copy_rows(source, target)
                files.write(folder.path / DATABASE_URL, url.strip().encode() + b"\n", replace=False)
        # If database.url is ever lost, the gate must stop, and not go back to old bans.
        (folder.path / DATABASE).rename(folder.path / MOVED_DATABASE)

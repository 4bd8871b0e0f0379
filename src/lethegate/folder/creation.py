"""Making a gate's folder, whole or not at all."""

import contextlib
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

from lethegate.base import files
from lethegate.base.origins import Origin, UnixSocket
from lethegate.config.starter import FIRST_POLICY, first_config
from lethegate.errors import Refusal
from lethegate.folder.keyring import Keyring
from lethegate.folder.layout import CONFIG, DATABASE, KEYRING, POLICY, Folder
from lethegate.store.sqlite import Sqlite


def initialise(
    path: Path,
    origin: Origin,
    upstream: Origin | UnixSocket | None,
    accept_plain_http: bool = False,
    *,
    acme: bool = False,
    app_origin: Origin | None = None,
) -> Folder:
    if origin.is_exposed and not accept_plain_http:
        advice = "Use an https URL, or pass --accept-plain-http."
        raise Refusal("plain_http", f"Plain http would show sessions to the network. {advice}")
    if origin.port == 65535:
        raise Refusal("bad_url", "The door needs the port after the gate's. Choose a port below 65535.")
    with staged(path) as draft:
        files.write(
            draft.path / CONFIG,
            first_config(origin, upstream, accept_plain_http, acme=acme, app_origin=app_origin).encode(),
            mode=0o644,
        )
        try:
            draft.config()
        except Refusal as refusal:
            raise Refusal(refusal.code, refusal.message.removeprefix(f"{draft.path / CONFIG}: ")) from None
        files.write(draft.path / POLICY, FIRST_POLICY.encode(), mode=0o644)
        draft.save_keyring(Keyring.create(origin.authority))
        Sqlite.create(draft.path / DATABASE).close()
        with draft.database():
            pass  # Opening it records the keyring.
    return Folder(path)


@contextlib.contextmanager
def staged(path: Path) -> Iterator[Folder]:
    """Let a gate be built aside, then link its files into `path`. Nothing is ever overwritten."""
    if (path / KEYRING).exists():
        raise Refusal("gate_exists", f"{path} holds a keyring, which is never overwritten. Choose another folder.")
    path.mkdir(0o700, parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path, prefix=".draft.") as draft, contextlib.ExitStack() as undo:
        yield Folder(Path(draft))
        # The keyring goes last: a folder that has one is complete.
        for file in sorted(Path(draft).iterdir(), key=lambda file: file.name == KEYRING):
            try:
                os.link(file, path / file.name)
            except FileExistsError:
                raise Refusal("gate_exists", f"{path / file.name} exists. Move it, or choose another folder.") from None
            undo.callback((path / file.name).unlink)
        undo.pop_all()

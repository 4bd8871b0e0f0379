"""The keyring in one worker, which follows rotated signing keys and a renewed CA."""

import asyncio

from lethegate.base import files
from lethegate.base.logs import log
from lethegate.errors import Refusal
from lethegate.folder.layout import KEYRING, Folder
from lethegate.gate.sessions.signer import Signer

WATCH_SECONDS = 1


class LiveKeys:
    def __init__(self, folder: Folder, issuer: str) -> None:
        self._folder = folder
        self._seen = files.fingerprint(folder.path / KEYRING)
        self.keyring = folder.keyring()
        self.signer = Signer(issuer, self.keyring.signing_keys)

    async def watch(self) -> None:
        while True:
            await asyncio.sleep(WATCH_SECONDS)
            if (seen := files.fingerprint(self._folder.path / KEYRING)) != self._seen:
                self._seen = seen
                try:
                    self.keyring = self._folder.keyring()
                    self.signer.use(self.keyring.signing_keys)
                except Refusal as refusal:
                    log.error("%s", refusal.message)

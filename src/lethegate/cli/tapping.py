"""Reading a document at the reader that a command's options name."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from lethegate.cli.eid import ask_access_key, open_transport
from lethegate.cli.terminal import note

if TYPE_CHECKING:
    from lethegate.eid.channel import Transport
    from lethegate.wallet.file import Wallet
    from lethegate.wallet.proving import Remembered


@dataclass(frozen=True)
class ReaderOptions:
    can: bool
    reader: str
    phone: str | None
    virtual: Path | None
    wait: float

    def document(self, wallet: "Wallet") -> "Remembered":
        """The one that the wallet keeps; otherwise this asks for what opens one."""
        from lethegate.wallet.proving import Remembered

        if wallet.document:
            return Remembered.from_json(wallet.document)
        return Remembered(ask_access_key(self.can, self.virtual))

    @contextlib.contextmanager
    def transport(self) -> Iterator["Transport"]:
        with open_transport(self.reader, self.phone, self.virtual, self.wait) as transport:
            note("Checking the chip, then making the proof.")
            yield transport

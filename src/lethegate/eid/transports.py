"""Ways to reach a chip: a PC/SC reader, or a phone that speaks the vpcd protocol."""

import contextlib
import socket
import time
from collections.abc import Callable
from typing import Any, Self

from lethegate.base.origins import Address
from lethegate.eid.channel import Transport
from lethegate.errors import Refusal

WAIT_SECONDS = 60.0
# A slow chip takes a few seconds over one key agreement.
ANSWER_SECONDS = 30

_POWER_ON, _GET_ATR = b"\1", b"\4"
# What PC/SC makes up for a contactless card.
_ATR = bytes.fromhex("3b80800101")


def card_lifted() -> Refusal:
    return Refusal(
        "card_lifted", "Contact with the chip was lost. Lay the document flat on the reader, and start again."
    )


def _no_card() -> Refusal:
    return Refusal("no_card", "No document was found. Lay it on the reader; some must be open at the photo page.")


class PcscTransport:
    """The first reader, among those whose name holds `reader`, on which a card lies."""

    def __init__(self, reader: str = "", wait_seconds: float = WAIT_SECONDS) -> None:
        try:
            from smartcard import scard
        except ImportError:
            raise Refusal(
                "no_pcsc", "PC/SC readers need an extra: install `lethegate[pcsc]`, or use a phone."
            ) from None
        self._scard: Any = scard
        failed, self._context = scard.SCardEstablishContext(scard.SCARD_SCOPE_USER)
        if failed:
            raise Refusal(
                "no_reader", "The PC/SC service is not running. Install and start pcscd, and plug a reader in."
            )
        try:
            self._card, self._protocol = self._connect(reader, time.monotonic() + wait_seconds)
        except BaseException:
            scard.SCardReleaseContext(self._context)
            raise

    def _connect(self, wanted: str, deadline: float) -> tuple[Any, Any]:
        scard = self._scard
        while True:
            names = [name for name in scard.SCardListReaders(self._context, [])[1] if wanted.lower() in name.lower()]
            if not names:
                raise Refusal("no_reader", "No such card reader was found. Plug one in, or use a phone with --phone.")
            for name in names:
                protocols = scard.SCARD_PROTOCOL_T0 | scard.SCARD_PROTOCOL_T1
                failed, card, protocol = scard.SCardConnect(self._context, name, scard.SCARD_SHARE_EXCLUSIVE, protocols)
                if not failed:
                    return card, protocol
            if time.monotonic() >= deadline:
                raise _no_card()
            time.sleep(0.2)

    def transmit(self, command: bytes) -> bytes:
        failed, response = self._scard.SCardTransmit(self._card, self._protocol, list(command))
        if failed or len(response) < 2:
            raise card_lifted()
        return bytes(response)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._scard.SCardDisconnect(self._card, self._scard.SCARD_RESET_CARD)
        self._scard.SCardReleaseContext(self._context)


class PhoneTransport:
    """Waits at `address` for a reader app, such as Remote Smart Card Reader, to connect with a document."""

    def __init__(self, address: str, wait_seconds: float = WAIT_SECONDS) -> None:
        listen = Address.parse(address)
        try:
            family = socket.AF_INET6 if ":" in listen.ip else socket.AF_INET
            with socket.create_server((listen.ip, listen.port), family=family) as listener:
                listener.settimeout(wait_seconds)
                self._peer = listener.accept()[0]
        except TimeoutError:
            raise Refusal(
                "no_reader", f"No phone connected to {listen}. Enter this computer's address in its app."
            ) from None
        except OSError:
            raise Refusal(
                "no_reader", f"Cannot listen on {listen}. If pcscd's own vpcd holds it, leave out --phone."
            ) from None
        self._peer.settimeout(ANSWER_SECONDS)
        with contextlib.suppress(OSError):
            _send(self._peer, _POWER_ON)

    def transmit(self, command: bytes) -> bytes:
        with contextlib.suppress(OSError):
            _send(self._peer, command)
            if len(response := _receive(self._peer)) >= 2:
                return response
        raise card_lifted()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._peer.close()


def present(chip: Transport, reset: Callable[[], None], address: Address, wait_seconds: float = WAIT_SECONDS) -> None:
    """Be the card: connect to a vpcd, and answer until it hangs up or the chip is taken away."""
    deadline = time.monotonic() + wait_seconds
    while True:
        try:
            peer = socket.create_connection((address.ip, address.port))
            break
        except OSError:
            if time.monotonic() >= deadline:
                advice = "Start pcscd with vpcd, or `lethegate eid read --phone`."
                raise Refusal("no_reader", f"Nothing listens at {address}. {advice}") from None
            time.sleep(0.1)
    with peer, contextlib.suppress(OSError, Refusal):
        while message := _receive(peer):
            if message == _GET_ATR:
                _send(peer, _ATR)
            elif len(message) == 1:
                reset()
            else:
                _send(peer, chip.transmit(message))


def _send(peer: socket.socket, message: bytes) -> None:
    peer.sendall(len(message).to_bytes(2) + message)


def _receive(peer: socket.socket) -> bytes:
    def exactly(count: int) -> bytes:
        data = b""
        while len(data) < count:
            if hasattr(socket, "TCP_QUICKACK"):  # vpcd writes length and body apart, and would wait 40 ms between.
                peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
            if not (piece := peer.recv(count - len(data))):
                raise ConnectionError
            data += piece
        return data

    return exactly(int.from_bytes(exactly(2)))

"""Talking to a chip: commands, and whole files."""

from collections.abc import Callable
from typing import Protocol

from lethegate.eid import apdu, tlv
from lethegate.eid.apdu import Command, Response
from lethegate.eid.messaging import Session
from lethegate.errors import Refusal

# Portraits are 10 to 60 KiB.
MAX_FILE_BYTES = 512 * 1024
MAX_RESPONSE_BYTES = 66_000
# The most that fits a short response under AES secure messaging. Chips that want less say so.
READ_BYTES = 223
MIN_READ_BYTES = 16


class Transport(Protocol):
    def transmit(self, command: bytes, /) -> bytes:
        """Send one APDU and return the response with its status."""


class SessionLost(Refusal):
    """The chip gave a bare status under secure messaging. Anyone could have sent it, so it proves nothing."""

    def __init__(self, answer: Response) -> None:
        message = f"The chip answered {answer.status:04X} outside secure messaging. Start again."
        super().__init__("unprotected_reply", message)
        self.answer = answer


class Channel:
    def __init__(self, transport: Transport, trace: Callable[[str], None] | None = None) -> None:
        self.session: Session | None = None
        # Makes a new session in place of a lost one. Without it, a loss is final.
        self.reopen: Callable[[], None] | None = None
        self._transport = transport
        self._trace = trace
        self._lost = False
        self._read_bytes = READ_BYTES
        self._longest_read = 0

    def send(self, command: Command) -> Response:
        if self._lost:
            self._restore_session()
        session = self.session
        if self._trace:
            self._trace(f"> {command.describe()}" + (f"  [{session.suite.name}]" if session else ""))
        response = (
            session.open_response(self.relay_protected(session.protect_command(command)))
            if session
            else self.relay(command)
        )
        if self._trace:
            self._trace(f"< {response.describe()}")
        return response

    def _restore_session(self) -> None:
        failure = Refusal("unprotected_reply", "The chip left secure messaging, and did not open again. Start again.")
        if self.reopen is None:
            raise failure
        self.session, self._lost = None, False
        try:
            self.reopen()
        except Refusal as refusal:
            self._lost = True
            # The access key has worked before, so it is not to blame.
            raise (refusal if refusal.code == "card_lifted" else failure) from None

    def relay_protected(self, command: Command) -> Response:
        """Send a command that is protected already. The answer's MAC is the caller's to check."""
        if (response := self.relay(command)).data:
            return response
        # Part 11, section 9.8.3: the chip has ended the session.
        self._lost = True
        if self._trace:
            self._trace(f"< {response.describe()}, outside secure messaging")
        raise SessionLost(response)

    def relay(self, command: Command) -> Response:
        """Send a command as it is, and gather an answer that comes in parts."""
        response, data = Response.decode(self._transport.transmit(command.encode())), b""
        while response.status >> 8 == 0x61:
            data += response.data
            more = Command(apdu.GET_RESPONSE, expected=response.status & 0xFF or 256)
            response = Response.decode(self._transport.transmit(more.encode()))
            if not response.data or len(data) > MAX_RESPONSE_BYTES:
                raise tlv.malformed("a response does not end")
        return Response(data + response.data, response.status)

    def demand(self, command: Command, step: str) -> bytes:
        response = self.send(command)
        if response.status != apdu.OK:
            raise Refusal("chip_refused", f"The chip refused {step} ({response.describe()}). Start again.")
        return response.data

    def read_file(self, file_id: int, progress: Callable[[int, int], None] = lambda _done, _size: None) -> bytes | None:
        """None if the chip does not have it, or will not show all of it."""
        at_first = self._read_bytes
        while True:
            allowed = self._read_bytes
            try:
                return self._read_file(file_id, progress)
            except SessionLost:
                if self._read_bytes == allowed:  # Reading less is no help, and would slow the other files.
                    self._read_bytes = at_first
                    raise

    def _read_file(self, file_id: int, progress: Callable[[int, int], None]) -> bytes | None:
        if self.send(select_file(file_id)).status != apdu.OK or not (data := self._read(0, 4)):
            return None
        if len(data) == 4 and data[1] > 0x82:  # The length itself is longer.
            data += self._read(4, 2)
        _, length, first = tlv.header(data, 0, len(data))
        size = MAX_FILE_BYTES if length is None else first + length
        if size > MAX_FILE_BYTES:
            raise tlv.malformed(f"a file claims to be over {MAX_FILE_BYTES // 1024} KiB")
        whole = bytearray(data)
        while len(whole) < size and (piece := self._read(len(whole), size - len(whole))):
            whole += piece
            progress(min(len(whole), size), size)
        return None if length is not None and len(whole) < size else tlv.Tlv(bytes(whole)).raw

    def _read(self, offset: int, wanted: int) -> bytes:
        while True:
            count = min(wanted, self._read_bytes)
            if offset < 0x8000:
                command = Command(apdu.READ, offset >> 8, offset & 0xFF, expected=count)
            else:  # Its answer is wrapped, which takes up to three bytes.
                position = tlv.encode(0x54, tlv.unsigned(offset))
                command = Command(apdu.READ_FAR, data=position, expected=min(count + 3, self._read_bytes))
            try:
                response = self.send(command)
            except SessionLost as lost:
                # Chips choose various errors for it, so the length is suspect also if none so long has worked.
                if lost.answer.is_about_length or count > self._longest_read:
                    self._read_less_than(count)
                raise
            if not response.is_about_length or count <= MIN_READ_BYTES:
                break
            self._read_less_than(count)
        if response.status not in (apdu.OK, apdu.END_OF_FILE) or not response.data:
            return b""
        self._longest_read = max(self._longest_read, count)
        return response.data if offset < 0x8000 else tlv.Tlv(response.data).expect(0x53).value

    def _read_less_than(self, count: int) -> None:
        if count > MIN_READ_BYTES:
            self._read_bytes = max(MIN_READ_BYTES, count // 2)


def select_file(file_id: int) -> Command:
    return Command(apdu.SELECT, 0x02, 0x0C, file_id.to_bytes(2))

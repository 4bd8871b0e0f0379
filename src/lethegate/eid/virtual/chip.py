"""The virtual chip: a file system, guarded by the protocols in `security`."""

from lethegate.eid import apdu, tlv
from lethegate.eid.apdu import Command, Response
from lethegate.eid.groups import CARD_FILE_IDS, FILE_IDS
from lethegate.eid.transports import card_lifted
from lethegate.eid.virtual.issuing import VirtualDocument
from lethegate.eid.virtual.security import Security
from lethegate.errors import Refusal

_EF_DIR = 0x2F00
_SHORT_READ_BYTES = 64
_SURVIVABLE_READ_BYTES = 100


class VirtualChip:
    def __init__(self, virtual: VirtualDocument) -> None:
        self._virtual = virtual
        self._switches = {*virtual.description.quirks, *virtual.description.faults}
        self.reset()

    def reset(self) -> None:
        self._security = Security(self._virtual)
        # A chip that refuses SELECT MF has to start there.
        self._in_application = "select_mf_without_data" in self._switches and "select_mf_refused" not in self._switches
        self._selected: str | None = None
        self._rest = Response()

    def __enter__(self) -> "VirtualChip":
        return self

    def __exit__(self, *_: object) -> None:
        self.reset()

    def transmit(self, raw: bytes) -> bytes:
        if "removal" in self._switches and self._selected == "DG1":
            raise card_lifted()
        try:
            command = Command.decode(raw)
        except Refusal:
            return Response(status=apdu.WRONG_LENGTH).encode()
        short = "no_extended_length" in self._switches
        if short and command.is_extended:
            return Response(status=apdu.WRONG_LENGTH).encode()
        response = self._rest if command.instruction == apdu.GET_RESPONSE else self._unwrap(command)
        if len(response.data) > 256 and not command.is_extended:
            self._rest = Response(response.data[256:], response.status)
            response = Response(response.data[:256], 0x6100 | min(len(self._rest.data), 256) % 256)
        return response.encode()

    def _unwrap(self, command: Command) -> Response:
        session = self._security.session
        if not command.cla & apdu.PROTECTED:
            self._security.session = None  # Part 11, section 9.8.3: a plain command ends secure messaging.
            return self._answer(command)
        try:
            if session is None:
                return Response(status=apdu.BAD_PROTECTION)
            command = session.open_command(command)
        except Refusal:
            self._security.session = None
            return Response(status=apdu.BAD_PROTECTION)
        if status := self._fatal_status(command):
            self._security.session = None
            return Response(status=status)
        response = self._answer(command)
        if "unprotected_reply" in self._switches and response.data and self._selected == "DG1":
            return response
        return session.protect_response(response, command.instruction)

    def _fatal_status(self, command: Command) -> int | None:
        """The error, if any, that is sent outside secure messaging and ends it."""
        if command.instruction not in (apdu.READ, apdu.READ_FAR):
            return None
        if "unprotected_file_error" in self._switches and self._selected == "DG11":
            return apdu.DENIED
        if "unprotected_length_error" in self._switches and command.expected > _SURVIVABLE_READ_BYTES:
            return apdu.WRONG_LENGTH
        return None

    def _answer(self, command: Command) -> Response:
        try:
            if command.instruction == apdu.SELECT:
                return Response(status=self._select(command))
            if command.instruction in (apdu.READ, apdu.READ_FAR):
                return self._read(command)
            return self._security.answer(command)
        except Refusal:
            return Response(status=apdu.WRONG_DATA)

    def _select(self, command: Command) -> int:
        if command.p1 == 0x04:
            self._in_application = command.data == apdu.PASSPORT_APPLICATION
            return apdu.OK if self._in_application else apdu.NOT_FOUND
        if command.data in (b"", b"\x3f\x00"):
            if "select_mf_refused" in self._switches:
                return apdu.NOT_FOUND
            if "select_mf_without_data" in self._switches and command.data:
                return apdu.WRONG_LENGTH
            self._in_application = False
            return apdu.OK
        return self._select_file(int.from_bytes(command.data))

    def _select_file(self, wanted: int) -> int:
        if wanted == _EF_DIR and not self._in_application:
            self._selected = "DIR"
            return apdu.DENIED if "unreadable_ef_dir" in self._switches else apdu.OK
        names = FILE_IDS if self._in_application else CARD_FILE_IDS
        self._selected = next((name for name, number in names.items() if number == wanted), None)
        if self._selected == "DG3" and "fingerprints" in self._switches:
            return apdu.DENIED
        hidden = "withheld_keys" in self._switches and self._selected in ("DG14", "DG15")
        if hidden or self._selected not in self._virtual.document.files:
            self._selected = None
        return apdu.OK if self._selected else apdu.NOT_FOUND

    def _read(self, command: Command) -> Response:
        far, offset = command.instruction == apdu.READ_FAR, command.p1 << 8 | command.p2
        if far:
            offset = tlv.Tlv(command.data).expect(0x54).number
        elif command.p1 & 0x80:  # By short file id.
            if (status := self._select_file(0x0100 | command.p1 & 0x1F)) != apdu.OK:
                return Response(status=status)
            offset = command.p2
        content = self._virtual.document.files.get(self._selected or "")
        if self._selected == "DIR" and "unreadable_ef_dir" not in self._switches:
            content = tlv.encode(0x61, tlv.encode(0x4F, apdu.PASSPORT_APPLICATION))
        if content is None or (self._selected not in ("CardAccess", "DIR") and self._security.session is None):
            return Response(status=apdu.DENIED)
        if "short_reads" in self._switches and command.expected > _SHORT_READ_BYTES:
            return Response(status=apdu.WRONG_LENGTH)
        wrapping = 0 if not far else 2 if command.expected < 0x82 else 3
        piece = content[offset : offset + max(0, command.expected - wrapping)]
        return Response(tlv.encode(0x53, piece) if far else piece, apdu.OK if piece else apdu.END_OF_FILE)

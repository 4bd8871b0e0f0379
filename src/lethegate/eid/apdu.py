"""Commands and responses (ISO 7816-4), and their names for a trace."""

from dataclasses import dataclass, field

from lethegate.eid.groups import CARD_FILE_IDS, FILE_IDS
from lethegate.eid.tlv import malformed

SELECT, READ, READ_FAR, GET_RESPONSE = 0xA4, 0xB0, 0xB1, 0xC0
GET_CHALLENGE, EXTERNAL_AUTHENTICATE, INTERNAL_AUTHENTICATE = 0x84, 0x82, 0x88
SET_ENVIRONMENT, GENERAL_AUTHENTICATE = 0x22, 0x86
CHAINED, PROTECTED = 0x10, 0x0C
OK, END_OF_FILE, FAILED, WRONG_LENGTH, DENIED, WRONG_DATA, NOT_FOUND = (
    0x9000,
    0x6282,
    0x6300,
    0x6700,
    0x6982,
    0x6A80,
    0x6A82,
)
BAD_PROTECTION, UNKNOWN_INSTRUCTION = 0x6988, 0x6D00
# Its second byte is the length to ask for.
EXACT_LENGTH = 0x6C00
PASSPORT_APPLICATION = bytes.fromhex("a0000002471001")

_INSTRUCTIONS = {
    SELECT: "SELECT", READ: "READ BINARY", READ_FAR: "READ BINARY (far)", GET_RESPONSE: "GET RESPONSE",
    GET_CHALLENGE: "GET CHALLENGE", EXTERNAL_AUTHENTICATE: "EXTERNAL AUTHENTICATE",
    INTERNAL_AUTHENTICATE: "INTERNAL AUTHENTICATE", SET_ENVIRONMENT: "MANAGE SECURITY ENVIRONMENT",
    GENERAL_AUTHENTICATE: "GENERAL AUTHENTICATE",
}  # fmt: skip
_STATUSES = {
    OK: "done", END_OF_FILE: "end of file", FAILED: "authentication failed", WRONG_LENGTH: "wrong length",
    DENIED: "access denied", WRONG_DATA: "wrong data", NOT_FOUND: "no such file",
    BAD_PROTECTION: "secure messaging failed", UNKNOWN_INSTRUCTION: "unknown command",
}  # fmt: skip
_ENVIRONMENTS = {(0xC1, 0xA4): "PACE", (0x41, 0xA4): "Chip Authentication", (0x41, 0xA6): "Chip Authentication"}


@dataclass(frozen=True)
class Command:
    instruction: int
    p1: int = 0
    p2: int = 0
    data: bytes = field(default=b"", repr=False)
    # The most bytes wanted back.
    expected: int = 0
    cla: int = 0

    @property
    def header(self) -> bytes:
        return bytes([self.cla, self.instruction, self.p1, self.p2])

    @property
    def is_extended(self) -> bool:
        return len(self.data) > 255 or self.expected > 256

    def encode(self) -> bytes:
        size = 2 if self.is_extended else 1
        body = len(self.data).to_bytes(size) + self.data if self.data else b""
        expected = (self.expected % 256**size).to_bytes(size) if self.expected else b""
        return self.header + b"\0" * self.is_extended + body + expected

    @classmethod
    def decode(cls, raw: bytes) -> "Command":
        if len(raw) < 4:
            raise malformed("a command is too short")
        size = 2 if len(raw) > 6 and raw[4] == 0 else 1
        body, data = raw[3 + size :], b""
        if len(body) > size:
            length = int.from_bytes(body[:size])
            data, body = body[size : size + length], body[size + length :]
            if len(data) != length or len(body) not in (0, size):
                raise malformed("a command's length is wrong")
        return cls(raw[1], raw[2], raw[3], data, (int.from_bytes(body) or 256**size) if body else 0, raw[0])

    def describe(self) -> str:
        """Without the data, which may be personal."""
        name = _INSTRUCTIONS.get(self.instruction, f"command {self.instruction:02X}")
        if self.instruction == SELECT:
            files = [
                f"EF.{file}" for file, number in (FILE_IDS | CARD_FILE_IDS).items() if number.to_bytes(2) == self.data
            ]
            return f"{name} {' or '.join(files) or ('passport application' if self.p1 == 4 else 'master file')}"
        if self.instruction == READ:
            return f"{name} {self.expected} bytes at {self.p2 if self.p1 & 0x80 else self.p1 << 8 | self.p2}"
        purpose = f" for {_ENVIRONMENTS.get((self.p1, self.p2), 'something else')}" * (
            self.instruction == SET_ENVIRONMENT
        )
        return f"{name}{purpose}, {len(self.data)} bytes"


@dataclass(frozen=True)
class Response:
    data: bytes = field(default=b"", repr=False)
    status: int = OK

    @property
    def exact_length(self) -> int | None:
        """The length that the chip wants to be asked for, if it names one."""
        return (self.status & 0xFF or 256) if self.status & 0xFF00 == EXACT_LENGTH else None

    @property
    def is_about_length(self) -> bool:
        return self.status == WRONG_LENGTH or self.exact_length is not None

    def encode(self) -> bytes:
        return self.data + self.status.to_bytes(2)

    @classmethod
    def decode(cls, raw: bytes) -> "Response":
        if len(raw) < 2:
            raise malformed("a response has no status")
        return cls(raw[:-2], int.from_bytes(raw[-2:]))

    def describe(self) -> str:
        return f"{self.status:04X} {_STATUSES.get(self.status, 'refused')}" + f", {len(self.data)} bytes" * bool(
            self.data
        )

"""Passing the mediator's test to the chip, and nothing else that the mediator may ask."""

from typing import Any

from lethegate.base.encoding import b64, unb64
from lethegate.eid import genuineness
from lethegate.eid.apdu import PROTECTED, Command
from lethegate.eid.groups import read_dg14, read_dg15
from lethegate.eid.messaging import SUITES
from lethegate.eid.reading import OpenChip
from lethegate.errors import Refusal

Json = dict[str, Any]


def relay(chip: OpenChip, files: dict[str, bytes], test: Json) -> Json:
    infos = read_dg14(files.get("DG14"))
    chip_keys = infos.chip_keys
    if test.get("method") != ("chip" if chip_keys else "active" if "DG15" in files else "none"):
        raise _overreach()
    if chip_keys:
        ephemeral = chip_keys[0].key.group.checked(unb64(test.get("key"), "The mediator's key"))
        commands = test["commands"] if isinstance(test.get("commands"), dict) else {}
        cipher, reply = genuineness.challenge_key(
            chip.channel,
            chip_keys[0],
            ephemeral,
            lambda cipher: _harmless(unb64(commands.get(cipher), "The mediator's command"), cipher),
        )
        # A status and a MAC. Anything longer would be data that the mediator can decrypt.
        if len(reply.data) > 14:
            raise _overreach()
        return {"cipher": cipher, "answer": b64(reply.encode())}
    if "DG15" not in files:
        return {}
    if len(challenge := unb64(test.get("challenge"), "The mediator's challenge")) != genuineness.CHALLENGE_BYTES:
        raise _overreach()
    signature = genuineness.sign_challenge(chip.channel, read_dg15(files["DG15"]), infos.active_hash, challenge)
    return {"answer": b64(signature)}


def _harmless(raw: bytes, cipher: str) -> Command:
    """The mediator holds the session keys now. The header travels in clear, and must be SELECT with no answer."""
    command, block = Command.decode(raw), SUITES[cipher].block
    shape = bytes([0x87, block + 1, 1]), b"\x8e\x08", 3 + block + 10
    same_header = command.header == bytes([PROTECTED]) + genuineness.HARMLESS.header[1:]
    if not same_header or (command.data[:3], command.data[-10:-8], len(command.data)) != shape:
        raise _overreach()
    return command


def _overreach() -> Refusal:
    return Refusal("mediator_overreach", "The mediator asked the chip for more than it may, and was stopped. Avoid it.")

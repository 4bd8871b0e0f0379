"""Is this the original chip? Active Authentication (part 11, section 6.1) and Chip Authentication (6.2).

Each is split in what is said to the chip and what is checked, so that another party can do the checking.
"""

import contextlib
import hmac
from collections.abc import Callable

from lethegate.eid import apdu, keys
from lethegate.eid.apdu import Command, Response
from lethegate.eid.channel import READ_BYTES, Channel, SessionLost, select_file
from lethegate.eid.groups import FILE_IDS
from lethegate.eid.messaging import SUITES, Session
from lethegate.eid.security_infos import ChipKey
from lethegate.eid.tlv import encode, oid_value, unsigned
from lethegate.errors import Refusal

CHALLENGE_BYTES = 8
# ISO 9796-2: a trailer names the hash.
TRAILERS = {
    b"\xbc": "sha1",
    b"\x33\xcc": "sha1",
    b"\x38\xcc": "sha224",
    b"\x34\xcc": "sha256",
    b"\x36\xcc": "sha384",
    b"\x35\xcc": "sha512",
}
# Changes nothing, returns no data, and names a file that such a chip must have. The MAC on its answer is the proof.
HARMLESS = select_file(FILE_IDS["DG14"])


def copied() -> Refusal:
    return Refusal("copied_chip", "The chip does not hold the document's private key, so it is a copy.")


def sign_challenge(channel: Channel, key: keys.PublicKey, ecdsa_hash: str | None, challenge: bytes) -> bytes:
    """Return the chip's signature, verified. The short form comes first, because some chips fail on the extended."""

    def ask(expected: int) -> Response:
        try:
            return channel.send(Command(apdu.INTERNAL_AUTHENTICATE, data=challenge, expected=expected))
        except SessionLost as lost:
            return lost.answer  # It has no data, so it can only lead to another try.

    def verifies(answer: Response) -> bool:
        try:
            verify_active(key, ecdsa_hash, challenge, answer.data)
        except Refusal:
            return False
        return True

    short = ask(256)
    if short.exact_length:
        short = ask(short.exact_length)
    if verifies(short):
        return short.data
    # Australian chips cut the signature to what fits, and report success.
    is_cut = not isinstance(key, keys.GroupKey) and 0 < len(short.data) < key.key_size // 8
    if is_cut or not short.data:
        if verifies(extended := ask(65536)):
            return extended.data
        if is_cut and not extended.data:
            advice = "Try a reader that takes extended-length commands."
            raise Refusal("copied_chip", f"The chip gave only part of its signature, so it may be a copy. {advice}")
    raise copied()


def verify_active(key: keys.PublicKey, ecdsa_hash: str | None, challenge: bytes, signature: bytes) -> None:
    if not isinstance(key, keys.GroupKey):
        _verify_9796(key.public_numbers().n, key.public_numbers().e, challenge, signature)
        return
    for name in [ecdsa_hash] if ecdsa_hash else keys.HASHES:
        try:
            keys.verify_ecdsa(key, name, signature, challenge)
        except Refusal:
            continue
        return
    raise copied()


def _verify_9796(modulus: int, exponent: int, challenge: bytes, signature: bytes) -> None:
    """Scheme 1 with partial recovery, which no library at hand offers. All its values are public."""
    if (value := int.from_bytes(signature)) >= modulus:
        raise copied()
    opened = pow(value, exponent, modulus)
    message = unsigned(opened if opened % 16 == 12 else modulus - opened)
    for trailer, name in TRAILERS.items():
        if message[:1] == b"\x6a" and message.endswith(trailer) and len(message) >= modulus.bit_length() // 8:
            body, size = message[1 : -len(trailer)], keys.HASHES[name].digest_size
            if hmac.compare_digest(body[-size:], keys.digest(name, body[:-size] + challenge)):
                return
    raise copied()


def challenge_key(
    channel: Channel, chip_key: ChipKey, ephemeral: bytes, command_for: Callable[[str], Command]
) -> tuple[str, Response]:
    """Give the chip an ephemeral key, then `command_for` the cipher that it took. Return that, and its answer.

    The answer shows nothing until `confirm` has passed it.
    """
    ways = [(_set_at, cipher) for cipher in chip_key.ciphers]
    if "3des" in chip_key.ciphers:
        # Section 6.2.4 orders Set KAT for 3DES, yet some chips want Set AT. A long key makes Set KAT an extended
        # command, which not every reader takes, so then it comes last.
        place = len(ways) if len(ephemeral) > READ_BYTES else chip_key.ciphers.index("3des")
        ways.insert(place, (_set_kat, "3des"))
    for offer, cipher in ways:
        with contextlib.suppress(SessionLost):
            if offer(channel, chip_key, cipher, ephemeral):
                return cipher, channel.relay_protected(command_for(cipher))
    raise copied()


def _set_kat(channel: Channel, chip_key: ChipKey, cipher: str, ephemeral: bytes) -> bool:
    template = encode(0x91, ephemeral) + _reference(chip_key)
    return channel.send(Command(apdu.SET_ENVIRONMENT, 0x41, 0xA6, template)).status == apdu.OK


def _set_at(channel: Channel, chip_key: ChipKey, cipher: str, ephemeral: bytes) -> bool:
    template = encode(0x80, oid_value(chip_key.protocol(cipher))) + _reference(chip_key)
    commands, body = [Command(apdu.SET_ENVIRONMENT, 0x41, 0xA4, template)], encode(0x7C, encode(0x80, ephemeral))
    for start in range(0, len(body), READ_BYTES):
        chained = apdu.CHAINED if start + READ_BYTES < len(body) else 0
        commands.append(Command(apdu.GENERAL_AUTHENTICATE, 0, 0, body[start : start + READ_BYTES], 256, chained))
    return all(channel.send(command).status == apdu.OK for command in commands)


def _reference(chip_key: ChipKey) -> bytes:
    return b"" if chip_key.key_id is None else encode(0x84, unsigned(chip_key.key_id))


def harmless_command(chip_key: ChipKey, secret: int, cipher: str) -> Command:
    return _chip_session(chip_key, secret, cipher).protect_command(HARMLESS)


def confirm(chip_key: ChipKey, secret: int, cipher: str, answer: Response) -> Session:
    """`answer` is the chip's to `harmless_command`. Return the session that the chip now expects."""
    session = _chip_session(chip_key, secret, cipher)
    session.protect_command(HARMLESS)
    try:
        session.open_response(answer)
    except Refusal:
        raise copied() from None
    return session


def _chip_session(chip_key: ChipKey, secret: int, cipher: str) -> Session:
    return Session(SUITES[cipher], chip_key.key.group.agree(secret, chip_key.key.element))

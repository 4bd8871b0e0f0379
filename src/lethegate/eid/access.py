"""Opening a chip: Basic Access Control (part 11, section 4.3) and PACE (section 4.4)."""

import hmac
from dataclasses import dataclass

from lethegate.eid import apdu
from lethegate.eid.apdu import Command
from lethegate.eid.arithmetic import Group, Randomness, draw, invalid_element
from lethegate.eid.channel import Channel
from lethegate.eid.keys import GroupKey
from lethegate.eid.messaging import ENCRYPTION, MAC, PASSWORD, SUITES, Session, Suite, broken, unpad
from lethegate.eid.mrz import AccessKey
from lethegate.eid.security_infos import PaceOffer
from lethegate.eid.tlv import OID, Tlv, encode, oid_value, unsigned
from lethegate.errors import Refusal

DES = SUITES["3des"]
# Section 4.4.3.3.2: the constants c0 and c1, by the nonce's length.
_MAPPING_CONSTANTS = {
    16: ("a668892a7c41e3ca739f40b057d85904", "a4e136ac725f738b01c1f60217c188ad"),
    32: (
        "d463d65234124ef7897054986dca0a174e28df758cbaa03f240616414d5a1676",
        "54bd7255f0aaf831bec3423fcf39d69b6cbf066677d0faae5aadd99df8e53517",
    ),
}


def wrong_key(key: AccessKey) -> Refusal:
    what = "document number, date of birth and expiry date" if key.reference == 1 else "card access number"
    return Refusal("wrong_access_key", f"The chip did not accept the {what}. Compare with the printed page.")


def seal_bac(key: AccessKey, message: bytes) -> bytes:
    cryptogram = DES.encrypt(DES.derive(key.secret[:16], ENCRYPTION), message)
    return cryptogram + DES.mac(DES.derive(key.secret[:16], MAC), DES.pad(cryptogram))


def open_bac(key: AccessKey, sealed: bytes) -> bytes:
    message = DES.decrypt(DES.derive(key.secret[:16], ENCRYPTION), sealed[:32])
    if len(sealed) != 40 or not hmac.compare_digest(seal_bac(key, message), sealed):
        raise wrong_key(key)
    return message


def bac_session(chip_nonce: bytes, our_nonce: bytes, chip_key: bytes, our_key: bytes) -> Session:
    seed = bytes(a ^ b for a, b in zip(chip_key, our_key, strict=True))
    return Session(DES, seed, int.from_bytes(chip_nonce[4:] + our_nonce[4:]))


def bac(channel: Channel, key: AccessKey, random: Randomness) -> None:
    theirs = channel.demand(Command(apdu.GET_CHALLENGE, expected=8), "Basic Access Control")
    if len(theirs) != 8:
        raise broken("the challenge has the wrong length")
    ours, our_key = random(8), random(16)
    sealed = seal_bac(key, ours + theirs + our_key)
    response = channel.send(Command(apdu.EXTERNAL_AUTHENTICATE, data=sealed, expected=40))
    if response.status == apdu.WRONG_LENGTH:  # Some chips want no length here.
        response = channel.send(Command(apdu.EXTERNAL_AUTHENTICATE, data=sealed, expected=256))
    if response.status == apdu.UNKNOWN_INSTRUCTION:
        raise Refusal("chip_refused", "The chip has no Basic Access Control, and offered no PACE that works here.")
    if response.status != apdu.OK:
        raise wrong_key(key)
    message = open_bac(key, response.data)
    if message[:16] != theirs + ours:
        raise broken("the chip answered another challenge")
    channel.session = bac_session(theirs, ours, message[16:], our_key)


@dataclass(frozen=True, repr=False)
class MappingProof:
    """What chip-authentication mapping shows: that the chip's mapping key is a multiple of its static key."""

    group: Group
    mapping_key: bytes
    factor: int

    def fits(self, key: GroupKey) -> bool:
        return key.group == self.group and self.group.times(self.factor, key.element) == self.mapping_key


def generic_mapping(group: Group, nonce: bytes, secret: int, their_key: bytes) -> bytes:
    return group.plus(group.times(int.from_bytes(nonce), group.generator), group.times(secret, their_key))


def integrated_mapping(group: Group, suite: Suite, chip_nonce: bytes, our_nonce: bytes) -> bytes:
    if (
        len(chip_nonce) not in _MAPPING_CONSTANTS
        or len(chip_nonce) < suite.key_size
        or len(our_nonce) != suite.key_size
    ):
        raise broken("a nonce has the wrong length")
    first, second = map(bytes.fromhex, _MAPPING_CONSTANTS[len(chip_nonce)])
    key, output = suite.encrypt(our_nonce, chip_nonce), b""
    while 8 * len(output) < group.p.bit_length() + 64:
        key, output = suite.encrypt(key[: suite.key_size], first), output + suite.encrypt(key[: suite.key_size], second)
    return group.element_for(int.from_bytes(output) % group.p)


def token(session: Session, offer: PaceOffer, key: bytes) -> bytes:
    data = encode(0x7F49, encode(OID, oid_value(offer.oid)), encode(offer.group.key_tag, key))
    return session.suite.mac(session.mac_key, DES.pad(data) if session.suite is DES else data)


def mapping_proof_iv(session: Session) -> bytes:
    return session.suite.encrypt(session.encryption_key, b"\xff" * 16)


def pace(channel: Channel, offer: PaceOffer, key: AccessKey, random: Randomness) -> MappingProof | None:
    suite, group = SUITES[offer.cipher], offer.group

    def step(data: bytes, last: bool = False) -> Tlv:
        body = encode(0x7C, data)
        expected = 65536 if len(body) > 255 else 256
        command = Command(apdu.GENERAL_AUTHENTICATE, data=body, expected=expected, cla=0 if last else apdu.CHAINED)
        if not last:
            return Tlv(channel.demand(command, "PACE")).expect(0x7C)
        if (response := channel.send(command)).status != apdu.OK:
            raise wrong_key(key)
        return Tlv(response.data).expect(0x7C)

    # 1. The protocol, and the chip's nonce under the password.
    choice = encode(0x80, oid_value(offer.oid)) + encode(0x83, bytes([key.reference]))
    choice += b"" if offer.parameter_id is None else encode(0x84, unsigned(offer.parameter_id))
    channel.demand(Command(apdu.SET_ENVIRONMENT, 0xC1, 0xA4, choice), "PACE")
    nonce = suite.decrypt(suite.derive(key.secret, PASSWORD), step(b"").need(0x80).value[:64])
    # 2. A generator that only those who know the nonce share.
    mapping_key = b""
    if offer.mapping == "im":
        step(encode(0x81, ours := random(suite.key_size)))
        generator = integrated_mapping(group, suite, nonce, ours)
    else:
        secret = draw(group.order, random)
        mapping_key = group.checked(step(encode(0x81, group.times(secret, group.generator))).need(0x82).value)
        generator = generic_mapping(group, nonce, secret, mapping_key)
    # 3. Diffie-Hellman on that generator.
    secret = draw(group.order, random)
    ours = group.times(secret, generator)
    if (theirs := group.checked(step(encode(0x83, ours)).need(0x84).value)) == ours:
        raise invalid_element()
    session = Session(suite, group.agree(secret, theirs))
    # 4. Each side shows that it has the keys.
    answer = step(encode(0x85, token(session, offer, theirs)), last=True)
    if not hmac.compare_digest(answer.need(0x86).value, token(session, offer, ours)):
        raise broken("the chip's token is wrong")
    channel.session = session
    if offer.mapping != "cam":
        return None
    factor = unpad(suite.decrypt(session.encryption_key, answer.need(0x8A).value, mapping_proof_iv(session)))
    return MappingProof(group, mapping_key, int.from_bytes(factor))

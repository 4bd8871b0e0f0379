"""The chip's side of BAC, PACE, Active Authentication and Chip Authentication."""

import hmac
import os
from collections.abc import Generator

import gmpy2
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa, utils

from lethegate.eid import access, apdu, genuineness, keys
from lethegate.eid.apdu import Command, Response
from lethegate.eid.arithmetic import draw
from lethegate.eid.groups import read_dg14
from lethegate.eid.messaging import PASSWORD, SUITES, Session
from lethegate.eid.mrz import AccessKey, parse_mrz
from lethegate.eid.security_infos import PaceOffer
from lethegate.eid.tlv import Tlv, decode_oid, elements, encode, malformed, unsigned
from lethegate.eid.virtual.issuing import VirtualDocument
from lethegate.errors import Refusal

# A protocol of several steps: it yields each answer, and is sent the next command's content.
_Steps = Generator[Response, Tlv, Response]
# What fits a short response under 3DES secure messaging.
_CUT_SIGNATURE_BYTES = 231


class Security:
    def __init__(self, virtual: VirtualDocument) -> None:
        self.session: Session | None = None
        self._virtual, self._wanted = virtual, virtual.description
        self._infos = read_dg14(virtual.document.files.get("DG14"))
        self._passwords = {1: AccessKey.from_mrz(parse_mrz(self._wanted.zone)), 2: AccessKey.from_can(self._wanted.can)}
        self._challenge = self._chained = b""
        self._steps: _Steps | None = None

    def answer(self, command: Command) -> Response:
        match command.instruction:
            case apdu.GET_CHALLENGE:
                self._challenge = os.urandom(8)
                return Response(self._challenge)
            case apdu.EXTERNAL_AUTHENTICATE:
                return self._bac(command.data)
            case apdu.SET_ENVIRONMENT:
                return self._choose(command, elements(command.data))
            case apdu.GENERAL_AUTHENTICATE if self._steps:
                return self._step(self._steps, command)
            case apdu.INTERNAL_AUTHENTICATE if self.session and self._virtual.active_key:
                return self._deliver(self._sign(self._virtual.active_key, command.data), command)
        return Response(status=apdu.UNKNOWN_INSTRUCTION)

    def _deliver(self, signature: bytes, command: Command) -> Response:
        quirks = self._wanted.quirks
        if command.is_extended:
            return Response(signature)
        # A chip that takes no extended length has to send a long answer in parts.
        if "cut_signature" in quirks and "no_extended_length" not in quirks:
            signature = signature[:_CUT_SIGNATURE_BYTES]
        # Only a plain or RSA signature's length is known before it is made.
        exact = "exact_signature_length" in quirks and "der_ecdsa" not in quirks
        if exact and len(signature) < _CUT_SIGNATURE_BYTES and command.expected != len(signature):
            return Response(status=apdu.EXACT_LENGTH | len(signature))
        return Response(signature)

    def _bac(self, sealed: bytes) -> Response:
        challenge, self._challenge = self._challenge, b""
        if "select_mf_without_data" in self._wanted.quirks and self._wanted.access != "bac":
            return Response(status=apdu.DENIED)
        try:
            message = access.open_bac(self._passwords[1], sealed)
        except Refusal:
            return Response(status=apdu.FAILED)
        if message[8:16] != challenge:
            return Response(status=apdu.FAILED)
        own_key = os.urandom(16)
        self.session = access.bac_session(challenge, message[:8], own_key, message[16:])
        return Response(access.seal_bac(self._passwords[1], challenge + message[:8] + own_key))

    def _choose(self, command: Command, choice: Tlv) -> Response:
        self._chained = b""
        if command.p1 == 0xC1:
            offer = next((each for each in self._infos.pace if each.oid == decode_oid(choice.need(0x80).value)), None)
            if offer is None or choice.need(0x83).number not in self._passwords:
                return Response(status=apdu.WRONG_DATA)
            self._steps = self._pace(offer, self._passwords[choice.need(0x83).number])
            return next(self._steps)
        named = reference.number if (reference := choice.find(0x84)) else None
        position = next((n for n, each in enumerate(self._infos.chip_keys) if each.key_id == named), None)
        if position is None or self.session is None:
            return Response(status=apdu.WRONG_DATA)
        if command.p2 == 0xA6:
            if self._wanted.cipher != "3des" or "no_set_kat" in self._wanted.quirks:
                return Response(status=apdu.WRONG_DATA)
            self._agree(position, choice.need(0x91).value)
            return Response()
        if decode_oid(choice.need(0x80).value) != self._infos.chip_keys[position].protocol(self._wanted.cipher):
            return Response(status=apdu.WRONG_DATA)
        self._steps = self._chip_authentication(position)
        return next(self._steps)

    def _step(self, steps: _Steps, command: Command) -> Response:
        self._chained += command.data
        try:
            content = Tlv(self._chained).expect(0x7C)
        except Refusal:
            if command.cla & apdu.CHAINED and len(self._chained) < 1024:
                return Response()
            raise
        self._chained, self._steps = b"", None
        try:
            response = steps.send(content)
        except StopIteration as end:
            return Response(end.value.data, end.value.status)
        self._steps = steps
        return response

    def _agree(self, position: int, their_key: bytes) -> None:
        secret = self._infos.chip_keys[position].key.group.agree(self._virtual.chip_secrets[position], their_key)
        self.session = Session(SUITES[self._wanted.cipher], secret)

    def _chip_authentication(self, position: int) -> _Steps:
        self._agree(position, (yield Response()).need(0x80).value)
        return _dynamic()

    def _pace(self, offer: PaceOffer, password: AccessKey) -> _Steps:
        suite, group = SUITES[offer.cipher], offer.group
        yield Response()
        nonce = os.urandom(16 if suite.key_size == 16 else 32)
        theirs = (
            (yield _dynamic(encode(0x80, suite.encrypt(suite.derive(password.secret, PASSWORD), nonce))))
            .need(0x81)
            .value
        )
        mapping_secret = draw(group.order, os.urandom)
        if offer.mapping == "im":
            generator, ours = access.integrated_mapping(group, suite, nonce, theirs), b""
        else:
            generator, ours = (
                access.generic_mapping(group, nonce, mapping_secret, theirs),
                group.times(mapping_secret, group.generator),
            )
        theirs = group.checked((yield _dynamic(encode(0x82, ours))).need(0x83).value)
        while (shared := group.agree(secret := draw(group.order, os.urandom), theirs))[
            0
        ] and "leading_zeros" in self._wanted.quirks:
            pass
        session, ours = Session(suite, shared), group.times(secret, generator)
        shown = ours[:-1] + bytes([ours[-1] ^ 1]) if "off_curve" in self._wanted.faults else ours
        if not hmac.compare_digest(
            (yield _dynamic(encode(0x84, shown))).need(0x85).value, access.token(session, offer, ours)
        ):
            return Response(status=apdu.FAILED)
        self.session, proof = session, b""
        if offer.mapping == "cam":
            factor = unsigned(pow(self._virtual.chip_secrets[0], -1, group.order) * mapping_secret % group.order)
            proof = encode(
                0x8A, suite.encrypt(session.encryption_key, suite.pad(factor), access.mapping_proof_iv(session))
            )
        return _dynamic(encode(0x86, access.token(session, offer, theirs)), proof)

    def _sign(self, pem: str, challenge: bytes) -> bytes:
        key, name = serialization.load_pem_private_key(pem.encode(), None), self._wanted.hash
        if isinstance(key, ec.EllipticCurvePrivateKey):
            signature, size = key.sign(challenge, ec.ECDSA(keys.HASHES[name])), (key.curve.key_size + 7) // 8
            plain = b"".join(part.to_bytes(size) for part in utils.decode_dss_signature(signature))
            return signature if "der_ecdsa" in self._wanted.quirks else plain
        if not isinstance(key, rsa.RSAPrivateKey):
            raise malformed("the chip's key is of an unknown kind")
        numbers, size = key.private_numbers(), key.key_size // 8
        trailer = next(each for each, hashed in genuineness.TRAILERS.items() if hashed == name)
        while True:
            filler = os.urandom(size - 1 - keys.HASHES[name].digest_size - len(trailer))
            message = int.from_bytes(b"\x6a" + filler + keys.digest(name, filler + challenge) + trailer)
            signature = int(gmpy2.powmod(message, numbers.d, numbers.public_numbers.n)).to_bytes(size)
            if "leading_zeros" not in self._wanted.quirks:
                return signature
            if signature[0] == 0:
                return signature[1:]


def _dynamic(*parts: bytes) -> Response:
    return Response(encode(0x7C, *parts))

"""Reading a whole document: the inspection procedure of Doc 9303 part 11, section 4.2."""

import functools
import os
from collections.abc import Callable, Collection
from dataclasses import dataclass

from lethegate.eid import access, apdu, genuineness, keys
from lethegate.eid.apdu import Command
from lethegate.eid.arithmetic import Randomness, draw
from lethegate.eid.channel import Channel, SessionLost, Transport
from lethegate.eid.cms import SignedData
from lethegate.eid.groups import CARD_FILE_IDS, FILE_IDS, GROUP_TAGS, PROTECTED_GROUPS, read_dg14, read_dg15
from lethegate.eid.mrz import AccessKey
from lethegate.eid.passive import Document, SecurityObject
from lethegate.eid.security_infos import PaceOffer, read_security_infos
from lethegate.eid.tlv import Tlv
from lethegate.errors import Refusal

# A file's name, the bytes read so far, and its size.
Progress = Callable[[str, int, int], None]

# A chip that could hide these could pass for one that has no way to prove itself.
_ALWAYS = (1, 14, 15)
# ISO 7816-4 has two ways to select the master file, and some chips know only one.
_SELECT_MASTER = (Command(apdu.SELECT, 0x00, 0x0C, b"\x3f\x00"), Command(apdu.SELECT, 0x00, 0x0C))


@dataclass(frozen=True, repr=False)
class Reading:
    """`authenticate(reading.document, ...)` must still show that a state signed it, keys included."""

    document: Document
    # Such as "BAC" or "PACE-GM".
    access: str
    # How the chip proved that it holds the document's key. Empty: it has none, and may be a copy.
    chip_proofs: tuple[str, ...]
    protected_groups: tuple[int, ...]


class OpenChip:
    """A chip under secure messaging, with its passport application selected."""

    def __init__(self, channel: Channel, key: AccessKey, random: Randomness, progress: Progress) -> None:
        self.channel = channel
        self.files: dict[str, bytes] = {}
        self._key, self._random, self._progress = key, random, progress
        self._offer: PaceOffer | None = None
        self._in_application = False
        self.mapping_proof: access.MappingProof | None = None
        self._select_master = self._find_card_access()
        offers = read_security_infos(Tlv(data)).pace if (data := self.files.get("CardAccess")) else ()
        for offer in sorted(offers, key=lambda each: (each.mapping == "cam", each.cipher), reverse=True):
            try:
                self.mapping_proof, self._offer = access.pace(channel, offer, key, random), offer
                break
            except Refusal as refusal:
                if refusal.code not in ("chip_refused", "unsupported"):
                    raise
        channel.reopen = self._reopen
        if self.mapping_proof:
            self.read("CardSecurity")
        self._enter_application()

    def _find_card_access(self) -> Command:
        """Return the SELECT that led to it. Its status says little: a chip may refuse and be there, or the reverse."""
        for command in _SELECT_MASTER:
            self.channel.send(command)
            if self.read("CardAccess"):
                return command
        return _SELECT_MASTER[0]

    def _enter_application(self) -> None:
        if self.channel.send(Command(apdu.SELECT, 0x04, 0x0C, apdu.PASSPORT_APPLICATION)).status != apdu.OK:
            raise Refusal(
                "not_a_passport", "This chip has no passport application. Take other cards away from the reader."
            )
        self._in_application = True
        if self._offer is None:
            if self._key.reference != 1:
                raise Refusal("needs_mrz", "This chip does not take a card access number. Give the MRZ instead.")
            access.bac(self.channel, self._key, self._random)

    def _reopen(self) -> None:
        """By the same protocol as at first, so that a forged error cannot lead to a weaker one."""
        if self.channel.send(self._select_master).status != apdu.OK:
            self.channel.send(self._select_master)  # The first plain command may only have ended the old session.
        if self._offer:
            self.mapping_proof = access.pace(self.channel, self._offer, self._key, self._random)
        if self._in_application:
            self._enter_application()

    @property
    def access(self) -> str:
        return f"PACE-{self._offer.mapping.upper()}" if self._offer else "BAC"

    def read(self, name: str) -> bytes | None:
        """For a file that can be done without. None if the chip does not give it."""
        try:
            return self._fetch(name)
        except SessionLost:
            return None

    def _fetch(self, name: str) -> bytes | None:
        file_id = CARD_FILE_IDS.get(name) or FILE_IDS[name]
        if data := self.channel.read_file(file_id, functools.partial(self._progress, name)):
            self.files[name] = data
        return data

    def read_groups(self, wanted: Collection[int]) -> SecurityObject:
        sod = SecurityObject(self._demand("SOD"))
        for number in sorted(set(sod.hashes) & {*wanted, *_ALWAYS} - set(PROTECTED_GROUPS)):
            data = self._demand(f"DG{number}") if number in _ALWAYS else self.read(f"DG{number}")
            if data and keys.digest(sod.hash_algorithm, data) != sod.hashes[number]:
                raise Refusal("altered_group", f"DG{number} is not what the issuing state signed.")
        # Section 4.2.1: EF.CardAccess is not signed, so the choice made from it is checked against DG14.
        signed = read_dg14(self.files.get("DG14")).pace
        if self._offer and signed and self._offer not in signed:
            raise Refusal("altered_group", "EF.CardAccess offers a protocol that the issuing state did not sign.")
        return sod

    def _demand(self, name: str) -> bytes:
        if (data := self._fetch(name)) is None:
            raise Refusal(
                "withheld_group", f"The chip withholds EF.{name}, which the document must have. It may be a copy."
            )
        return data


def read_document(
    transport: Transport,
    key: AccessKey,
    *,
    groups: Collection[int] = tuple(GROUP_TAGS),
    progress: Progress = lambda _name, _done, _size: None,
    trace: Callable[[str], None] | None = None,
    random: Randomness = os.urandom,
) -> Reading:
    """Open a chip, read its files, and make it prove itself in every way that it can."""
    chip = OpenChip(Channel(transport, trace), key, random, progress)
    chip.read("COM")
    sod = chip.read_groups(groups)
    infos, proofs = read_dg14(chip.files.get("DG14")), []
    if proof := chip.mapping_proof:
        # EF.CardSecurity is not tied to the holder's data, so only a key in DG14 counts.
        apart = (
            read_security_infos(Tlv(SignedData(Tlv(data)).content))
            if (data := chip.files.get("CardSecurity"))
            else infos
        )
        if any(proof.fits(each.key) for each in infos.chip_keys):
            proofs.append("PACE-CAM")
        elif not any(proof.fits(each.key) for each in apart.chip_keys):
            raise genuineness.copied()
    if infos.chip_keys:
        chip_key = infos.chip_keys[0]
        secret, group = draw(chip_key.key.group.order, random), chip_key.key.group
        command_for = functools.partial(genuineness.harmless_command, chip_key, secret)
        cipher, answer = genuineness.challenge_key(
            chip.channel, chip_key, group.times(secret, group.generator), command_for
        )
        chip.channel.session = genuineness.confirm(chip_key, secret, cipher, answer)
        proofs.append("Chip Authentication")
    if "DG15" in chip.files:
        active, challenge = read_dg15(chip.files["DG15"]), random(genuineness.CHALLENGE_BYTES)
        genuineness.sign_challenge(chip.channel, active, infos.active_hash, challenge)
        proofs.append("Active Authentication")
    return Reading(
        Document(chip.files), chip.access, tuple(proofs), tuple(n for n in PROTECTED_GROUPS if n in sod.hashes)
    )

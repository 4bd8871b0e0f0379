"""What kind of document to make."""

import re
from dataclasses import dataclass

from lethegate.eid import arithmetic, constants, keys, states
from lethegate.eid.mrz import DATE, LAYOUTS, check_digit
from lethegate.errors import Refusal, suggest

QUIRKS = {
    "indefinite_length": "EF.SOD is in indefinite-length BER",
    "id_data": "EF.SOD's content type is id-data",
    "legacy_content_type": "EF.SOD's content type is the one from before ICAO's",
    "signer_by_key_id": "the signer is named by key id",
    "reordered_issuer": "the signer's issuer is named in another order",
    "misspelt_issuer": "the signer's issuer is named with one character missing",
    "lower_case_country": "certificates spell the country in lower case",
    "negative_serial": "certificates have negative serial numbers",
    "named_curves": "keys name their curve instead of spelling it out",
    "select_mf_refused": "the chip refuses SELECT MF",
    "select_mf_without_data": "the chip starts outside the master file, selects it only without data, and refuses BAC "
    "if it has PACE",
    "short_reads": "the chip refuses to read over 64 bytes at once",
    "unprotected_length_error": "the chip answers a read of over 100 bytes with a bare 6700, and ends the session",
    "unprotected_file_error": "the chip answers a read of DG11 with a bare 6982, and ends the session",
    "no_extended_length": "the chip takes only short APDUs",
    "unreadable_ef_dir": "the chip denies access to EF.DIR",
    "several_chip_keys": "DG14 has two Chip Authentication keys",
    "no_chip_authentication_info": "DG14 has a key, but does not say with which cipher",
    "no_set_kat": "Chip Authentication with 3DES goes by Set AT, and Set KAT is refused",
    "cut_signature": "Active Authentication by RSA gives 231 of 256 bytes, unless asked with extended length",
    "exact_signature_length": "Active Authentication names a short signature's length, and wants to be asked for that",
    "der_ecdsa": "Active Authentication answers in DER",
    "leading_zeros": "shared secrets begin with a zero, and RSA signatures drop theirs",
    "large_portrait": "DG2 is over 32 KiB",
    "fingerprints": "EF.SOD lists DG3, which the chip protects",
}
FAULTS = {
    "copy": "the files are genuine, and the chip lacks their private keys",
    "altered_group": "DG1 was changed after signing",
    "removal": "the document is lifted in mid-read",
    "withheld_keys": "the chip hides DG14 and DG15",
    "unprotected_reply": "the chip answers a read outside secure messaging",
    "off_curve": "the chip's PACE key is not on the curve",
}
SIGNERS = ("rsa", "rsa-pss", *constants.CURVES)
CHOICES = {
    "format": tuple(LAYOUTS),
    "hash": tuple(keys.HASHES),
    "signer": SIGNERS,
    "access": ("bac", "pace-gm", "pace-im", "pace-cam"),
    "group": tuple(arithmetic.STANDARD.values()),
    "cipher": ("3des", "aes128", "aes192", "aes256"),
    "active": ("none", "rsa", *constants.CURVES),
    "chip": ("none", *arithmetic.STANDARD.values()),
}


@dataclass(frozen=True)
class Description:
    """The default person is ICAO's specimen."""

    surname: str = "ERIKSSON"
    given_names: str = "ANNA MARIA"
    document_type: str = "P"
    document_number: str = "L898902C3"
    issuing_state: str = "UTO"
    nationality: str = "UTO"
    birth_date: str = "740812"
    expiry_date: str = "391231"
    sex: str = "F"
    can: str = "123456"
    # The signer's country, if it is not the issuing state's.
    signer_country: str = ""
    format: str = "TD3"
    hash: str = "sha256"
    signer: str = "secp256r1"
    access: str = "pace-gm"
    group: str = "brainpoolP256r1"
    cipher: str = "aes128"
    active: str = "none"
    chip: str = "brainpoolP256r1"
    quirks: tuple[str, ...] = ()
    faults: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        chosen = [(name, getattr(self, name), known) for name, known in CHOICES.items()]
        chosen += [("quirk", each, tuple(QUIRKS)) for each in self.quirks] + [
            ("fault", each, tuple(FAULTS)) for each in self.faults
        ]
        for name, value, known in chosen:
            if value not in known:
                raise Refusal("bad_description", f"{value!r} is no {name}. {suggest(value, known)}")
        if self.access == "pace-cam" and (self.chip != self.group or self.cipher == "3des" or "modp" in self.group):
            raise Refusal("bad_description", "pace-cam needs AES, and the same curve for group and chip.")
        if self.access == "pace-im" and self.group == "secp224r1":
            raise Refusal("bad_description", "Integrated mapping is not defined on secp224r1. Choose another group.")
        if not all(DATE.fullmatch(date.upper()) for date in (self.birth_date, self.expiry_date)):
            raise Refusal("bad_description", "Write each date as YYMMDD, with <<, 00 or XX for an unknown part.")
        if not re.fullmatch(r"[A-Za-z]{2}", self.country) or len(self.zone) not in (72, 88, 90):
            raise Refusal("bad_description", "Check the state codes, and the length of the document number.")
        if not re.fullmatch(r"[A-Z0-9<]+", self.zone):
            raise Refusal("bad_description", "An MRZ holds only A to Z and digits.")

    @property
    def country(self) -> str:
        return self.signer_country or states.ALPHA_2.get(self.issuing_state.upper().rstrip("<"), "")

    @property
    def zone(self) -> str:
        """The MRZ, on one line."""

        def fill(text: str, size: int) -> str:
            return re.sub(r"[ -]", "<", text.upper()).ljust(size, "<")

        def checked(text: str) -> str:
            return text + (check_digit(text) if re.fullmatch(r"[A-Z0-9<]+", text) else "?")

        at, number = LAYOUTS[self.format], checked(fill(self.document_number, 9))
        number, overflow = (number, "") if len(number) == 10 else (number[:9] + "<", number[9:])
        birth, expiry = checked(self.birth_date.upper()), checked(self.expiry_date.upper())
        dates = birth + fill(self.sex, 1)[0].replace("X", "<") + expiry
        start, nationality = (
            fill(self.document_type, 2)[:2] + fill(self.issuing_state, 3)[:3],
            fill(self.nationality, 3)[:3],
        )
        size = at.name.stop - at.name.start
        name = fill(f"{self.surname}  {self.given_names}", size)[:size]
        zone = {
            "TD1": f"{start}{number}{fill(overflow, 15)}{dates}{nationality}{fill('', 11)}?{name}",
            "TD2": f"{start}{name}{number}{nationality}{dates}{fill(overflow, 7)}?",
            "TD3": f"{start}{name}{number}{overflow}{nationality}{dates}{fill('', 14)}0?",
        }[self.format]
        return zone[: at.last] + checked("".join(zone[part] for part in at.composite))[-1] + zone[at.last + 1 :]

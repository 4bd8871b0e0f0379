"""Making a virtual document, and keeping one in a folder."""

import json
import os
from dataclasses import asdict, dataclass
from pathlib import Path

from asn1crypto import pem

from lethegate.base import files
from lethegate.base.encoding import load_json
from lethegate.bundles import Kind, read_bundle
from lethegate.ca.authority import private_pem
from lethegate.eid import arithmetic, keys
from lethegate.eid.files import load_dump, save_dump
from lethegate.eid.groups import GROUP_TAGS
from lethegate.eid.passive import Document
from lethegate.eid.security_infos import ACTIVE_AUTHENTICATION, BSI, CIPHERS
from lethegate.eid.tlv import OCTET_STRING, SEQUENCE, SET, encode
from lethegate.eid.virtual.description import Description
from lethegate.eid.virtual.state import State, group_key_info, hash_algorithm, integer, key_info, new_key, oid
from lethegate.errors import Refusal

VERSION = 1
CHIP_FILE, ROOT_FILE, MRZ_FILE = "chip.json", "csca.pem", "mrz.txt"
GROUP_NUMBERS = {name: number for number, name in arithmetic.STANDARD.items()}

# A grey JPEG of one pixel: one table of ones, one frame, two one-code Huffman tables, one scan.
_PORTRAIT = bytes.fromhex(
    "ffd8ffdb004300" + "01" * 64 + "ffc0000b080001000101011100"
    "ffc400140001" + "00" * 16 + "ffc400141001" + "00" * 16 + "ffda0008010100003f003fffd9"
)


@dataclass(frozen=True, repr=False)
class VirtualDocument:
    description: Description
    document: Document
    # In DG14's order.
    chip_secrets: tuple[int, ...]
    active_key: str | None
    root: bytes

    def save(self, folder: Path) -> None:
        save_dump(self.document, folder)
        chip = {"version": VERSION, "description": asdict(self.description), "active_key": self.active_key}
        files.write(
            folder / CHIP_FILE,
            json.dumps(chip | {"chip_secrets": list(map(hex, self.chip_secrets))}, indent=2).encode(),
        )
        files.write(folder / ROOT_FILE, pem.armor("CERTIFICATE", self.root))
        files.write(folder / MRZ_FILE, f"{self.description.zone}\n".encode())

    @classmethod
    def load(cls, folder: Path) -> "VirtualDocument":
        chip = load_json(files.read_bytes(folder / CHIP_FILE), str(folder / CHIP_FILE))
        try:
            if chip["version"] != VERSION:
                raise ValueError
            secrets = tuple(int(each, 16) for each in chip["chip_secrets"])
            path = folder / ROOT_FILE
            (root,) = (
                each.der
                for each in read_bundle(files.read_bytes(path), str(path), "bad_trust_file", [Kind.CERTIFICATE])
            )
            return cls(Description(**chip["description"]), load_dump(folder), secrets, chip["active_key"], root)
        except (KeyError, TypeError, ValueError):
            raise Refusal(
                "bad_dump", f"{folder} is damaged or newer. Make it again with `lethegate eid emulate`."
            ) from None


def issue(wanted: Description, state: State | None = None) -> VirtualDocument:
    state = state or State.create(wanted.country, wanted.signer, wanted.hash, wanted.quirks)
    named = "named_curves" in wanted.quirks
    cipher = next(arc for arc, name in CIPHERS.items() if name == wanted.cipher)
    contents = {1: encode(0x5F1F, wanted.zone.encode()), 2: _face(40_000 if "large_portrait" in wanted.quirks else 0)}
    contents[11] = encode(0x5C, b"\x5f\x0e") + encode(0x5F0E, f"{wanted.surname}<<{wanted.given_names}".encode())
    if "fingerprints" in wanted.quirks:
        contents[3] = encode(0x7F61, integer(0))
    others, infos, secrets, active = {}, [], [], None
    if wanted.access != "bac":
        elliptic = "modp" not in wanted.group
        mapping = {"pace-gm": 1 + elliptic, "pace-im": 3 + elliptic, "pace-cam": 6}[wanted.access]
        infos.append(
            encode(SEQUENCE, oid(f"{BSI}.4.{mapping}.{cipher}"), integer(2), integer(GROUP_NUMBERS[wanted.group]))
        )
        others["CardAccess"] = encode(SET, *infos)
    if wanted.chip != "none":
        group, family = arithmetic.standard(GROUP_NUMBERS[wanted.chip]), 1 if "modp" in wanted.chip else 2
        for key_id in [integer(1), integer(2)] if "several_chip_keys" in wanted.quirks else [b""]:
            secrets.append(arithmetic.draw(group.order, os.urandom))
            public = group_key_info(group, group.times(secrets[-1], group.generator), named)
            infos.append(encode(SEQUENCE, oid(f"{BSI}.1.{family}"), public, key_id))
            if "no_chip_authentication_info" not in wanted.quirks:
                infos.append(encode(SEQUENCE, oid(f"{BSI}.3.{family}.{cipher}"), integer(1), key_id))
    active_bits = 2048 if "cut_signature" in wanted.quirks else 1536
    if wanted.active != "none":
        active = new_key(wanted.active, active_bits)
        contents[15] = key_info(active, named)
        if wanted.active != "rsa":
            scheme = next(dotted for dotted, name in keys.PLAIN_ECDSA.items() if name == wanted.hash)
            infos.append(encode(SEQUENCE, oid(ACTIVE_AUTHENTICATION), integer(1), oid(scheme)))
    if infos:
        contents[14] = encode(SET, *infos)
    if wanted.access == "pace-cam":
        others["CardSecurity"] = state.signer.signed_data("0.4.0.127.0.7.3.2.1", contents[14])
    groups = {number: encode(GROUP_TAGS[number], content) for number, content in sorted(contents.items())}
    others["SOD"] = _security_object(wanted, state, groups)
    others["COM"] = encode(
        0x60, encode(0x5F01, b"0107"), encode(0x5F36, b"040000"), encode(0x5C, bytes(GROUP_TAGS[n] for n in groups))
    )
    if "altered_group" in wanted.faults:
        groups[1] = groups[1][:-1] + bytes([groups[1][-1] ^ 1])
    if "copy" in wanted.faults:
        secrets, active = [secret ^ 1 for secret in secrets], active and new_key(wanted.active, active_bits)
    document = Document(others | {f"DG{number}": data for number, data in groups.items() if number != 3})
    return VirtualDocument(wanted, document, tuple(secrets), private_pem(active) if active else None, state.root.der)


def _security_object(wanted: Description, state: State, groups: dict[int, bytes]) -> bytes:
    hashes = (
        encode(SEQUENCE, integer(n), encode(OCTET_STRING, keys.digest(wanted.hash, data))) for n, data in groups.items()
    )
    content = encode(SEQUENCE, integer(0), hash_algorithm(wanted.hash), encode(SEQUENCE, *hashes))
    types = {"id_data": "1.2.840.113549.1.7.1", "legacy_content_type": "1.3.27.1.1.1"}
    content_type = next((types[quirk] for quirk in wanted.quirks if quirk in types), "2.23.136.1.1.1")
    return encode(0x77, state.signer.signed_data(content_type, content))


def _face(padding: int) -> bytes:
    """One face in ISO 19794-5. Padding goes into a JPEG comment."""
    image = _PORTRAIT[:2] + b"\xff\xfe" + (padding + 2).to_bytes(2) + os.urandom(padding) + _PORTRAIT[2:]
    face = (32 + len(image)).to_bytes(4) + bytes(16) + bytes.fromhex("010000010001010200000000") + image
    record = b"FAC\x00010\x00" + (14 + len(face)).to_bytes(4) + b"\0\1" + face
    about = encode(0xA1, encode(0x81, b"\2"), encode(0x87, b"\1\1"), encode(0x88, b"\0\x08"))
    return encode(0x7F61, integer(1), encode(0x7F60, about, encode(0x5F2E, record)))

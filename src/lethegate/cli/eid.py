"""Commands for passports and identity cards."""

import contextlib
import dataclasses
import sys
from collections.abc import Iterator
from datetime import UTC, date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lethegate.base import files
from lethegate.base.encoding import decode_text
from lethegate.base.origins import Address
from lethegate.cli.terminal import AsJson, group, note, pairs, read_input, result, say
from lethegate.errors import Refusal

if TYPE_CHECKING:
    from lethegate.eid import AccessKey, Document, TrustStore
    from lethegate.eid.channel import Transport

PANEL = "Passports"
MAX_MRZ_BYTES = 16 * 1024

commands = group("Read, check and emulate passports and identity cards.")

Trust = Annotated[list[Path] | None, typer.Option(help="A master list, LDIF, certificate, CRL or folder of them.")]
Roots = Annotated[list[Path] | None, typer.Option("--root", help="Believe only master lists signed under this.")]
TestRoots = Annotated[bool, typer.Option("--accept-test-roots", help="Trust roots that `eid emulate` made.")]
At = Annotated[str | None, typer.Option(metavar="DATE", help="Check as on this day. Default: today.")]
Portrait = Annotated[Path | None, typer.Option(help="Save the portrait; the right ending is added.")]
Can = Annotated[bool, typer.Option("--can", help="Give the card access number instead of the MRZ.")]
Reader = Annotated[str, typer.Option(help="Part of a PC/SC reader's name.")]
Phone = Annotated[str | None, typer.Option(metavar="IP:PORT", help="Wait here for a phone, such as 0.0.0.0:35963.")]
Virtual = Annotated[Path | None, typer.Option(help="Use the virtual document in this folder.")]
Wait = Annotated[float, typer.Option(min=0, max=3600, help="Seconds to wait for the other side.")]


def ask_access_key(can: bool, virtual: Path | None) -> "AccessKey":
    """Never from an argument, which other users could see."""
    from lethegate.eid import AccessKey, parse_mrz

    if virtual and not can:
        return AccessKey.from_mrz(parse_mrz(files.read_text(virtual / "mrz.txt")))
    if not sys.stdin.isatty():
        text = decode_text(read_input("the MRZ", MAX_MRZ_BYTES), "The input")
        return AccessKey.from_can(text) if can else AccessKey.from_mrz(parse_mrz(text))
    if can:
        return AccessKey.from_can(typer.prompt("Card access number", err=True))
    questions = ("Document number", "Date of birth (YYMMDD)", "Expiry date (YYMMDD)")
    return AccessKey.from_fields(*(typer.prompt(question, err=True) for question in questions))


@contextlib.contextmanager
def open_transport(reader: str, phone: str | None, virtual: Path | None, wait: float) -> Iterator["Transport"]:
    from lethegate.eid import PcscTransport, PhoneTransport

    if virtual:
        from lethegate.eid.virtual.chip import VirtualChip
        from lethegate.eid.virtual.issuing import VirtualDocument

        yield VirtualChip(VirtualDocument.load(virtual))
        return
    note("Lay the document on the reader, and keep it still.")
    with PhoneTransport(phone, wait) if phone else PcscTransport(reader, wait) as transport:
        yield transport


def show_progress(name: str, done: int, size: int) -> None:
    if sys.stderr.isatty():
        print(f"\rReading EF.{name}: {100 * done // size}%", end="\n" * (done == size), file=sys.stderr, flush=True)
    elif done == size:
        note(f"Read EF.{name}")


def _day(text: str | None) -> date:
    try:
        return datetime.fromisoformat(text.strip()).date() if text else datetime.now(UTC).date()
    except ValueError:
        raise typer.BadParameter("write the date like 2030-01-31") from None


def _store(trust: list[Path] | None, roots: list[Path] | None, accept_test_roots: bool) -> "TrustStore | None":
    from lethegate.eid import load_trust

    store = load_trust(trust, roots=roots or [], accept_test_roots=accept_test_roots) if trust else None
    if store and store.unrooted_lists:
        note("A master list was taken on its own signature. Give --root to check who signed it.")
    return store


def _report(
    document: "Document", store: "TrustStore | None", at: date, portrait: Path | None, as_json: bool, **more: Any
) -> None:
    from lethegate.eid import groups, passive

    found = passive.inspect(document, store, at)
    sod = found.security_object
    states = {n: "protected" if n in groups.PROTECTED_GROUPS else "not read" for n in sod.hashes} | found.groups
    value: dict[str, Any] = {
        "country": found.signer.country if found.signer else None,
        "hash_algorithm": sod.hash_algorithm,
        "data_group_hashes": {str(number): digest.hex() for number, digest in sorted(sod.hashes.items())},
        "signature": found.signature,
        "chain": found.chain,
        "data_groups": {str(number): state for number, state in sorted(states.items())},
        **more,
    }
    if found.groups.get(1) == "valid":
        value["mrz"] = dataclasses.asdict(groups.read_mrz(document.files["DG1"]))
    if portrait and not found.problems:
        faces = groups.read_faces(document.files["DG2"]) if "DG2" in document.files else ()
        if not faces:
            raise Refusal("no_portrait", "There is no portrait among these files. Read DG2 too.")
        value["portrait"] = str(portrait.with_suffix(f".{faces[0].extension}"))
        files.write(Path(value["portrait"]), faces[0].data, replace=False)
    shown = {name: each for name, each in value.items() if name not in ("data_group_hashes", "mrz")} | value.get(
        "mrz", {}
    )
    shown["data_groups"] = ", ".join(f"DG{number} {state}" for number, state in value["data_groups"].items())
    if "chip_proofs" in shown:
        shown["chip_proofs"] = ", ".join(shown["chip_proofs"]) or "none: this kind of chip can be copied"
    result(value | (found.problems[0].to_json() if found.problems else {}), _table(shown), as_json)
    for problem in found.problems:
        note(f"error: {problem.message}")
    raise typer.Exit(1 if found.problems else 0)


def _table(values: dict[str, Any]) -> str:
    return "\n".join(
        f"{name.replace('_', ' ').capitalize():17}{value}" for name, value in values.items() if value != ""
    )


@commands.command()
def mrz(as_json: AsJson = False) -> None:
    """Parse a machine-readable zone from standard input."""
    from lethegate.eid import parse_mrz

    value = dataclasses.asdict(parse_mrz(decode_text(read_input("the MRZ", MAX_MRZ_BYTES), "The input")))
    result(value, _table(value), as_json)


@commands.command()
def inspect(
    dump: Annotated[Path, typer.Argument(help="A folder with EF.SOD, and perhaps EF.DG1 and others.")],
    trust: Trust = None,
    roots: Roots = None,
    at: At = None,
    portrait: Portrait = None,
    accept_test_roots: TestRoots = False,
    as_json: AsJson = False,
) -> None:
    """Check a dump's signature, hashes and chain. A dump cannot show that its chip was the original."""
    from lethegate.eid import load_dump

    _report(load_dump(dump), _store(trust, roots, accept_test_roots), _day(at), portrait, as_json)


@commands.command()
def read(
    can: Can = False,
    reader: Reader = "",
    phone: Phone = None,
    virtual: Virtual = None,
    wait: Wait = 60,
    out: Annotated[Path | None, typer.Option(help="Save the files in this new folder.")] = None,
    trace: Annotated[bool, typer.Option("--trace", help="Decode the exchange, without its data.")] = False,
    trust: Trust = None,
    roots: Roots = None,
    at: At = None,
    portrait: Portrait = None,
    accept_test_roots: TestRoots = False,
    as_json: AsJson = False,
) -> None:
    """Read a chip and check it. The MRZ is asked for, or comes on standard input."""
    from lethegate.eid import read_document, save_dump

    store, day, key = _store(trust, roots, accept_test_roots), _day(at), ask_access_key(can, virtual)
    with open_transport(reader, phone, virtual, wait) as transport:
        reading = read_document(transport, key, progress=show_progress, trace=note if trace else None)
    if out:
        save_dump(reading.document, out)
    _report(reading.document, store, day, portrait, as_json, access=reading.access, chip_proofs=reading.chip_proofs)


@commands.command()
def emulate(
    source: Annotated[Path | None, typer.Argument(help="A description in TOML, or a folder from --out.")] = None,
    setting: Annotated[
        list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Change the description.")
    ] = None,
    quirk: Annotated[list[str] | None, typer.Option(help="Behave like an untidy real document.")] = None,
    fault: Annotated[list[str] | None, typer.Option(help="Behave like a bad one.")] = None,
    out: Annotated[Path | None, typer.Option(help="Write it to this new folder, and do not run it.")] = None,
    connect: Annotated[str, typer.Option(metavar="IP:PORT", help="The vpcd to lie on.")] = "127.0.0.1:35963",
    wait: Wait = 60,
    choices: Annotated[bool, typer.Option("--list", help="List the settings, quirks and faults.")] = False,
) -> None:
    """Issue a test state, signer and chip, and run the chip as a card on a vpcd."""
    from lethegate.config.tables import Table
    from lethegate.eid import transports
    from lethegate.eid.virtual.chip import VirtualChip
    from lethegate.eid.virtual.description import CHOICES, FAULTS, QUIRKS, Description
    from lethegate.eid.virtual.issuing import VirtualDocument, issue

    defaults = {name: value for name, value in dataclasses.asdict(Description()).items() if isinstance(value, str)}
    if choices:
        say("\n".join(f"{name} = {value!r}  {' '.join(CHOICES.get(name, ()))}" for name, value in defaults.items()))
        say(
            "\n".join(
                f"--{kind} {name}: {text}"
                for kind, each in (("quirk", QUIRKS), ("fault", FAULTS))
                for name, text in each.items()
            )
        )
        return
    if source and source.is_dir():
        if setting or quirk or fault:
            raise typer.BadParameter("a document in a folder is signed, and cannot be changed")
        virtual = VirtualDocument.load(source)
    else:
        table = Table.read(source) if source else Table({}, Path("command line"))
        table.values |= pairs(setting)
        table.only(*defaults, "quirks", "faults")
        texts: dict[str, Any] = {name: table.get(name, str, value).strip() for name, value in defaults.items()}
        quirks, faults = (*table.each("quirks", str), *(quirk or [])), (*table.each("faults", str), *(fault or []))
        virtual = issue(Description(**texts, quirks=quirks, faults=faults))
    say(virtual.description.zone)
    if out:
        virtual.save(out)
        note(f"Wrote {out}. Try: lethegate eid read --virtual {out} --trust {out / 'csca.pem'} --accept-test-roots")
    else:
        note(f"That is its MRZ. The chip lies on the vpcd at {connect} until that hangs up.")
        chip = VirtualChip(virtual)
        transports.present(chip, chip.reset, Address.parse(connect), wait)

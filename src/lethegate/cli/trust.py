"""Commands for trust files."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lethegate.cli.eid import Roots
from lethegate.cli.terminal import AsJson, group, result
from lethegate.errors import Refusal

if TYPE_CHECKING:
    from lethegate.eid.certificates import Certificate

commands = group("Look at trust files.")


@commands.command("list")
def trust_list(
    file: Annotated[Path, typer.Argument(help="A master list, LDIF, certificate bundle, ETSI list, VICAL or folder.")],
    roots: Roots = None,
    as_json: AsJson = False,
) -> None:
    """List the certificates in a trust file."""
    from lethegate.base import files
    from lethegate.bundles.folders import MAX_TRUST_BYTES, trust_files
    from lethegate.eid import load_trust
    from lethegate.eid.files import load_roots
    from lethegate.eid.trust import count_idle_lists
    from lethegate.mdoc import lists
    from lethegate.mdoc.cose import read_certificate

    issuer_lists, others = [], []
    for path in trust_files([file], also=lists.is_list):
        if lists.is_list(data := files.read_bytes(path, MAX_TRUST_BYTES)):
            issuer_lists.append(found := lists.read_list(data, str(path)))
            if roots:
                found.require_signed_under(load_roots(roots), str(path))
        else:
            others.append(path)
    store = load_trust(others, roots=roots or [])
    listed = [(read_certificate(root.der), root.doctypes) for each in issuer_lists for root in each.roots]
    rows = list(map(_row, store.certificates))
    rows += [_row(certificate) | {"doctypes": sorted(doctypes)} for certificate, doctypes in listed]
    lines = [
        f"{row['country']:3} {row['sha256'][:16]}  {row.get('not_after', ''):10}  {row.get('problem', row['name'])}"
        for row in rows
    ]
    lines.append(
        f"{len(rows)} certificates, {sum(row['usable'] for row in rows)} usable; {len(store.revocation_lists)} CRLs."
    )
    of_listed = sum(any(crl.is_signed_by(each) for each, _ in listed) for crl in store.revocation_lists)
    if (idle := count_idle_lists(store) - of_listed) > 0:
        lines.append(f"{idle} of the CRLs revoke nothing: no trusted CA signed them.")
    if left_out := sum(each.left_out for each in issuer_lists):
        lines.append(f"{left_out} services are left out: their status is not one of those in force.")
    lines += [f"A list's next update is due on {each.next_update.date()}." for each in issuer_lists if each.next_update]
    in_xml = sum(not each.signers for each in issuer_lists)
    unrooted = store.unrooted_lists + (0 if roots else len(issuer_lists) - in_xml)
    lines += ["Who signed the list is unchecked: give --root."] * bool(unrooted)
    lines += ["The signature of a list in XML is unchecked: fetch it from its publisher, over https."] * bool(in_xml)
    value = {
        "certificates": rows,
        "revocation_lists": len(store.revocation_lists),
        "unchecked_lists": unrooted + in_xml,
    }
    result(value, "\n".join(lines), as_json)


def _row(certificate: "Certificate") -> dict[str, Any]:
    row = {"country": certificate.country, "sha256": certificate.sha256, "name": certificate.common_name}
    try:
        not_after = str(certificate.validity[1].date())
        return row | {"usable": bool(certificate.key), "not_after": not_after, "authority": certificate.is_authority}
    except Refusal as refusal:
        return row | {"usable": False, "problem": refusal.message}

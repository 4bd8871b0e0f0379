"""Commands for trust files."""

from pathlib import Path
from typing import Annotated, Any

import typer

from lethegate.cli.eid import Roots
from lethegate.cli.terminal import AsJson, group, result
from lethegate.errors import Refusal

commands = group("Look at trust files.")


@commands.command("list")
def trust_list(
    file: Annotated[Path, typer.Argument(help="A master list, LDIF, certificate bundle or folder.")],
    roots: Roots = None,
    as_json: AsJson = False,
) -> None:
    """List the certificates in a trust file."""
    from lethegate.eid import load_trust
    from lethegate.eid.trust import count_idle_lists

    store, rows = load_trust([file], roots=roots or []), []
    for each in store.certificates:
        row: dict[str, Any] = {
            "country": each.country,
            "sha256": each.sha256,
            "name": each.common_name,
            "usable": False,
        }
        try:
            row |= {"not_after": str(each.validity[1].date()), "authority": each.is_authority, "usable": bool(each.key)}
        except Refusal as refusal:
            row["problem"] = refusal.message
        rows.append(row)
    lines = [
        f"{row['country']:3} {row['sha256'][:16]}  {row.get('not_after', ''):10}  {row.get('problem', row['name'])}"
        for row in rows
    ]
    lines.append(
        f"{len(rows)} certificates, {sum(row['usable'] for row in rows)} usable; {len(store.revocation_lists)} CRLs."
    )
    if idle := count_idle_lists(store):
        lines.append(f"{idle} of the CRLs revoke nothing: no trusted CA signed them.")
    lines += ["Who signed the list is unchecked: give --root."] * bool(store.unrooted_lists)
    value = {
        "certificates": rows,
        "revocation_lists": len(store.revocation_lists),
        "unchecked_lists": store.unrooted_lists,
    }
    result(value, "\n".join(lines), as_json)

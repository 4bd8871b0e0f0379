"""Commands for policies, subject attributes and clients."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Any

import typer

from lethegate.cli.operator import PANEL, FormerApp, Subject, account_of, open_folder, read_attributes
from lethegate.cli.terminal import AsJson, GateFolder, group, note, pairs, result, say
from lethegate.errors import Refusal

commands = group()
policy_commands = group("Check, explain and test the policy.")
attribute_commands = group("Give accounts attributes, such as a role.")
commands.add_typer(policy_commands, name="policy", rich_help_panel=PANEL)
ostis_commands = group("Export the gate's model of itself.")
commands.add_typer(ostis_commands, name="ostis", rich_help_panel=PANEL)
commands.add_typer(attribute_commands, name="attribute", rich_help_panel=PANEL)

Pairs = Annotated[list[str] | None, typer.Option(metavar="NAME=VALUE", help="An attribute; may be repeated.")]
Draft = Annotated[Path | None, typer.Option("--policy", help="Use this file instead of the one in force.")]


@policy_commands.command()
def check(folder: GateFolder, policy: Draft = None, as_json: AsJson = False) -> None:
    """Check the configuration, and the policy against its schema."""
    gate = open_folder(folder)
    rules = gate.policy(gate.config(), policy).rules
    warning = "" if any(rule.permits for rule in rules) else " None of them permits, so every visitor is denied."
    result({"valid": True, "rules": [rule.name for rule in rules]}, f"Valid: {len(rules)} rules.{warning}", as_json)


@policy_commands.command()
def schema(folder: GateFolder) -> None:
    """Print the Cedar schema that the configuration makes."""
    say(open_folder(folder).config().policy.vocabulary.schema())


@policy_commands.command()
def explain(
    folder: GateFolder,
    request: Annotated[list[str] | None, typer.Argument(metavar="[METHOD] PATH", help="Such as GET /admin.")] = None,
    app: Annotated[str | None, typer.Option(help="Needed if there are several.")] = None,
    action: Annotated[str | None, typer.Option(help="Instead of a request: the action...")] = None,
    resource_type: Annotated[str | None, typer.Option("--type", help="...the resource's type...")] = None,
    resource_id: Annotated[str | None, typer.Option("--id", help="...and its id.")] = None,
    principal: Pairs = None,
    resource: Pairs = None,
    context: Pairs = None,
    at: Annotated[str | None, typer.Option(help="A time with its zone. Default: now.")] = None,
    policy: Draft = None,
    as_json: AsJson = False,
) -> None:
    """Show which rule decides a request, and what it lacks. Exits with 1 on a denial."""
    from lethegate.administration.explaining import explain_case
    from lethegate.config.cases import read_case
    from lethegate.config.tables import Table

    if not request and not (action and resource_type):
        raise typer.BadParameter("give a request such as GET /admin, or --action and --type")
    gate = open_folder(folder)
    config = gate.config()
    given = {"request": " ".join(request or []), "app": app, "action": action, "type": resource_type, "id": resource_id}
    values: dict[str, Any] = {name: value for name, value in (given | {"at": at}).items() if value}
    values |= {"principal": pairs(principal), "resource": pairs(resource), "context": pairs(context), "expect": "allow"}
    case = read_case(Table(values, Path("command line")), config, datetime.now(UTC), "")
    value, text = explain_case(gate.policy(config, policy), case)
    result(value if value["allowed"] else value | {"error": "denied"}, text, as_json)
    raise typer.Exit(0 if value["allowed"] else 1)


@policy_commands.command()
def test(
    folder: GateFolder,
    cases: Annotated[Path | None, typer.Argument(help="Default: DIR/policy-tests.toml.")] = None,
    policy: Draft = None,
    as_json: AsJson = False,
) -> None:
    """Run a table of cases against the policy."""
    from lethegate.administration.explaining import explain_case
    from lethegate.config.cases import read_cases

    gate = open_folder(folder)
    config = gate.config()
    rules, lines, failed = gate.policy(config, policy), [], []
    table = read_cases(cases or folder / "policy-tests.toml", config, datetime.now(UTC))
    for case in table:
        value, text = explain_case(rules, case)
        if value["allowed"] == case.expect_allowed:
            lines.append(f"ok    {case.name}")
        else:
            failed.append({"name": case.name, **value})
            lines.append(f"FAIL  {case.name}\n      " + text.replace("\n", "\n      "))
    lines.append(f"{len(table) - len(failed)} of {len(table)} cases hold.")
    summary = {"cases": len(table), "failed": failed} | ({"error": "cases_failed"} if failed else {})
    result(summary, "\n".join(lines), as_json)
    raise typer.Exit(1 if failed else 0)


@ostis_commands.command()
def export(
    folder: GateFolder, out: Annotated[Path, typer.Option(help="An empty folder, or an earlier export.")]
) -> None:
    """Write the knowledge base as SCs and GWF, its diagrams as SVG, and a report."""
    from lethegate.folder.model import knowledge_base, write_export
    from lethegate.ostis.export import files

    base = knowledge_base(open_folder(folder))
    write_export(files(base), out)
    for each in base.notes:
        note(each)
    say(f"Wrote {len(base.sheets)} sheets. Begin with {out / 'report.html'}")


def _attributes(folder: Path, subject: str, app: str | None) -> dict[str, Any]:
    from lethegate.store import accounts

    gate = open_folder(folder)
    account = account_of(gate, subject, app)
    with gate.database() as database, database.reading() as connection:
        return accounts.standing(connection, account).attributes


def _change_attributes(folder: Path, subject: str, app: str | None, changes: dict[str, Any]) -> None:
    from lethegate.store import accounts

    gate = open_folder(folder)
    account = account_of(gate, subject, app)
    with gate.database() as database:
        with database.writing() as connection:
            accounts.change_attributes(connection, account, changes)
        database.scrub()


@attribute_commands.command("set")
def attribute_set(
    folder: GateFolder,
    subject: Subject,
    values: Annotated[list[str], typer.Argument(metavar="NAME=VALUE...", help="A set's items are joined by commas.")],
    app: FormerApp = None,
) -> None:
    """Give the account behind a subject attributes. Its open sessions have them within 2 seconds."""
    _change_attributes(folder, subject, app, read_attributes(open_folder(folder), values))
    note("Set. The fewer accounts share an attribute, the more it says about who each one is.")


@attribute_commands.command("unset")
def attribute_unset(folder: GateFolder, subject: Subject, names: list[str], app: FormerApp = None) -> None:
    """Take attributes away."""
    from lethegate.errors import suggest

    held = _attributes(folder, subject, app)
    for name in set(names) - set(held):
        raise Refusal("undeclared", f"The account has no attribute {name!r}. {suggest(name, held)}")
    _change_attributes(folder, subject, app, dict.fromkeys(names))


@attribute_commands.command("show")
def attribute_show(folder: GateFolder, subject: Subject, app: FormerApp = None, as_json: AsJson = False) -> None:
    """Print an account's attributes."""
    held = _attributes(folder, subject, app)
    result(held, "\n".join(f"{name} = {value}" for name, value in held.items()) or "No attributes.", as_json)

import json
import string

import pytest

from lethegate.errors import Refusal
from lethegate.policy.engine import Policy
from tests.harness.gates import ROOT, cli
from tests.harness.policies import VOCABULARY

FINE = '// a comment; with "quotes"\npermit (principal, action, resource) when { resource.path == "a;//b" };\n'
RULE = "permit (principal, action, resource)\n"


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (RULE + 'when {\n principal.rol == "x" };', r"f:5: attribute `rol`.*Did you mean 'role'"),
        (RULE + 'when { principal.role == "x" };', r"f:4: .*test `... has role && ...` first"),
        (RULE + "when { resource.open };", r"f:4: .*Narrow the rule with `resource is Doc`"),
        (RULE + 'when { context.country == "IS" };', r"f:4: .*policy.geoip"),
        (RULE + 'when { context.hour == "9" };', r"f:3: the types .* are not compatible"),
        ('permit (principal,\n action == Action::"raed", resource);', r"f:4: .*Did you mean 'read'"),
        ("permit (principal, action, resource is doc);", r"f:3: .*Did you mean 'Doc'"),
        (RULE + "when { true }\nwhen { 1 + }\nwhen { true };", r"f:5: unexpected token `}`"),
        (RULE + RULE + ";", r"f:4: unexpected token"),
        (RULE, r"f:3: unexpected end of input.*missing semicolon"),
        (RULE + "when { “x” };", r"f:3: .*plain quote"),
        ("permit (principal == ?principal, action, resource);", r"f:3: nothing links templates"),
        (f'@id("a") {RULE};\n@id("a") {RULE};', r"f:5: the rule on line 3 has this @id too"),
        (RULE + "when { " + "(" * 100_000 + "};", r"f:3: the limit is"),
        (RULE + "when { " + "true || " * 100_000 + "true };", r"f:3: the limit is"),
    ],
    ids=range(15),
)
def test_a_problem_has_its_line_and_advice(text, problem):
    with pytest.raises(Refusal, match=problem):
        Policy(FINE + text, VOCABULARY, "f")


@pytest.fixture
def folder(tmp_path):
    for file in (ROOT / "src/lethegate/demo/settings").iterdir():
        values = dict.fromkeys(("gate", "board", "mediator", "phone"), "http://localhost:1") | dict.fromkeys(
            ("adult", "minor", "copy"), '""'
        )
        text = string.Template(file.read_text()).substitute(values, credential_keys="[]", keys=f'["{"A" * 43}"]')
        (tmp_path / file.name).write_text(text)
    return tmp_path


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_saved_on_windows_read_the_same(folder, encoding):
    before = cli("policy", "check", folder, "--json"), cli("policy", "test", folder)
    for file in folder.iterdir():
        file.write_bytes(file.read_text().replace("\n", "\r\n").encode(encoding))
    assert (cli("policy", "check", folder, "--json"), cli("policy", "test", folder)) == before
    assert before[1].endswith("4 of 4 cases hold.")


def test_explain_names_the_rule_or_what_is_missing(folder):
    def explain(*arguments, status=0):
        return json.loads(cli("policy", "explain", folder, *arguments, "--json", status=status))

    assert explain("GET", "/x/../office", "--at", "2030-01-07T18:00+02:00")["rules"] == ["pages"]
    assert explain("/office", "--at", "2030-01-07T18:00Z", status=1)["rules"] == ["office-hours"]
    post = ("--action", "delete", "--type", "Post")
    assert explain(*post, "--principal", "role=moderator")["allowed"] is True
    missing = explain(*post, "--principal", "role=reader", status=1)["missing"]
    assert missing == {"moderators-delete": ['(principal.role) == "moderator"']}
    failed = explain("--action", "update", "--type", "Post", status=1)
    assert (failed["outcome"], failed["rules"]) == ("error", ["owners-write"]) and "`owner`" in failed["errors"][0]
    assert "Did you mean 'role'" in explain(*post, "--principal", "rol=x", status=1)["message"]
    assert "with its zone" in explain("/", "--at", "2030-01-07T18:00", status=1)["message"]
    cli("policy", "explain", folder, status=2)


def test_a_failing_or_empty_table_of_cases_fails(folder):
    (folder / "draft.cedar").write_text(RULE + ";")
    report = json.loads(cli("policy", "test", folder, "--policy", folder / "draft.cedar", "--json", status=1))
    assert len(report["failed"]) == 3
    (folder / "policy-tests.toml").write_text("")
    assert "nothing to test" in cli("policy", "test", folder, status=1)

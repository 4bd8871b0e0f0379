import collections
import json
import random
from xml.etree import ElementTree

import cedarpy
import pytest

from lethegate.ostis import export, ontology, scs
from lethegate.ostis.deployment import build
from lethegate.ostis.export import flow_diagrams
from lethegate.ostis.graph import Base
from lethegate.policy.engine import Policy
from tests.harness.gates import ROOT, Gate, cli
from tests.harness.policies import VOCABULARY, cedar_allows, policy_text, question
from tests.harness.scs import Memory, Text, content

SUBJECT = "a" * 51 + "q"
HOSTILE = [
    "*];; x -> [y",
    "a\\]b\\",
    'file:///etc/passwd" ;; "file://x',
    "<script>alert(1)</script>]]>&amp;",
    "Врач",
    "*",
    "[*",
]
OVERLAPS = """svg => {
  const boxes = [...svg.querySelectorAll('text')].map((each) => each.getBoundingClientRect()), all = svg.getBoundingClientRect();
  const hit = (a, b) => a.left < b.right - 1 && b.left < a.right - 1 && a.top < b.bottom - 2 && b.top < a.bottom - 2;
  return boxes.filter((a, n) => !hit(a, all) || boxes.slice(0, n).some((b) => hit(a, b))).length;
}"""


def test_the_exported_rules_mean_what_the_policy_means():
    rng, outcomes, carried = random.Random(7), collections.Counter(), 0
    for _ in range(250):
        text = policy_text(rng, beyond_sql=True)
        base, plain = build(Policy(text, VOCABULARY), []), cedarpy.PolicySet.from_str(text)
        memory = Memory(
            scs.write(sheet, False) for sheet in base.sheets if sheet.name.startswith(("rule_", "decision"))
        )
        assert bool(base.notes) or "cedar_text" not in str(memory.structures)
        carried += bool(base.notes)
        for _ in range(25):
            request = question(rng)
            classes = memory.classes_of(request)
            assert ("concept_allowed_request" in classes) == cedar_allows(plain, request), text
            outcomes.update(classes)
    assert len(outcomes) == 5 and min(outcomes.values()) > 300 and 10 < carried < 220, (outcomes, carried)


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ostis")
    public = json.dumps(["/" + each.replace("*", "") for each in HOSTILE])
    gate = Gate(folder / "gate", f'[attributes]\nrole = "string"\n[apps.wiki]\nclaims = ["role"]\npublic = {public}')
    quoted = [json.dumps(each, ensure_ascii=False) for each in HOSTILE]
    rules = [
        f"@id({each}) permit (principal, action, resource) when {{ principal has role && principal.role == {each} }};"
        for each in quoted
    ]
    rules += [
        f'@id("named") forbid (principal == Visitor::"{SUBJECT}", action, resource) when {{ context.hour + 1 > 5 }};'
    ]
    rules += [
        '@id("elsewhere") permit (principal, action, resource) when { resource.app == "shop" && resource.path == "^\\"int:1\\"" };'
    ]
    gate.set_policy("\n".join(rules))
    secret = cli("client", "add", gate.folder, "shop", "--redirect-uri", "https://shop.example/back")
    cli("ostis", "export", gate.folder, "--out", folder / "out")
    return gate, folder / "out", secret


def gwf_texts(data):
    return [content(f"[{each.text or ''}]") for each in ElementTree.fromstring(data).iter("content")]


def test_a_text_that_begins_with_a_star_loads_as_it_was_meant():
    rules = (
        """@id("^\\"int:1\\"") permit (principal, action, resource == Doc::"*") when { resource.path like "*.php" };"""
    )
    files = {name: text.encode() for name, text in export.files(build(Policy(rules, VOCABULARY), [])).items()}
    memory, carried = (
        Memory([files["scs/rule_1.scs"].decode()], files),
        {'resource == Doc::"*"', '(resource.path) like "*.php"'},
    )
    assert memory.arcs["rule_1", "nrel_main_idtf"] == ['^"int:1"']
    assert carried <= {arc[2] for arcs in memory.structures.values() for arc in arcs}
    assert carried <= {text for name in files if name.endswith(".gwf") for text in gwf_texts(files[name])}


def test_names_stay_text_in_every_format(exported, page):
    files = contents(exported[1])
    memory = Memory((data.decode() for name, data in files.items() if name.endswith(".scs")), files)
    assert [memory.arcs[f"rule_{n}", "nrel_main_idtf"][0] for n in range(1, 8)] == HOSTILE
    assert not any("x" in key or "y" in key for key in memory.arcs) and b'[^"' not in files["scs/rule_9.scs"]
    for number, text in enumerate(HOSTILE, 1):
        if text.startswith("*"):  # No link can begin so.
            text = f"(principal.role) == {json.dumps(text)}"
        assert any(
            arc[2] == text and isinstance(arc[2], Text)
            for name, arcs in memory.structures.items()
            if f"rule_{number}_" in name
            for arc in arcs
        )
        assert text in gwf_texts(files[f"gwf/rule_{number}.gwf"])
        assert text.replace(" ", "") in "".join(
            ElementTree.fromstring(files[f"svg/rule_{number}.svg"]).itertext()
        ).replace(" ", "")
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto((exported[1] / "report.html").as_uri())
    assert [page.locator(f"#rule_{n}").inner_text() for n in range(1, 8)] == HOSTILE
    assert page.locator("script").count() == 0 and len(requests) == 1


def test_gwf_connectors_join_elements_that_exist(exported):
    for path in (exported[1] / "gwf").iterdir():
        elements = list(ElementTree.parse(path).find("staticSector"))
        numbers = {each.get("id") for each in elements}
        assert len(numbers) == len(elements) > 0
        assert {each.get(end, "0") for each in elements for end in ("id_b", "id_e", "parent")} <= numbers | {"0"}


def test_the_same_bytes_each_time_and_no_secret_or_account(exported, tmp_path):
    gate, out, secret = exported
    before = contents(out)
    (out / "scs/rule_99.scs").write_text("stale")
    cli("ostis", "export", gate.folder, "--out", out, env={"PYTHONHASHSEED": 5, "TZ": "Asia/Tokyo"})
    assert contents(out) == before
    keyring = json.loads((gate.folder / "keyring.json").read_text())
    everything = b"".join(before.values()).decode()
    assert not any(
        each in everything for each in (secret, SUBJECT, keyring["root"], keyring["token_secret"], "PRIVATE KEY")
    )
    assert "Rule named: carried as Cedar text" in before["report.html"].decode() and "visitor-1" in everything
    assert "Choose an empty folder" in cli("ostis", "export", gate.folder, "--out", gate.folder, status=1)
    memory = Memory((data.decode() for name, data in before.items() if name.endswith(".scs")), before)
    assert (
        "rule_9" not in memory.arcs["app_1", "nrel_governed_by"]
        and "rule_9" in memory.arcs["app_2", "nrel_governed_by"]
    )


def test_no_labels_overlap_with_a_hundred_rules(tmp_path, page):
    rng = random.Random(1)
    declared = '[attributes]\nrole = "string"\nteams = "set"\nlevel = "number"\n[apps.main]\n[resources.Doc]\n'
    gate = Gate(
        tmp_path / "gate",
        declared + "".join(f'{name} = "{kind}"\n' for name, kind in VOCABULARY.resources["Doc"].items()),
    )
    gate.set_policy("\n".join(policy_text(rng).partition("\n")[0] for _ in range(100)))
    cli("ostis", "export", gate.folder, "--out", tmp_path / "out")
    page.goto((tmp_path / "out/report.html").as_uri())
    page.evaluate("document.querySelectorAll('details').forEach((each) => { each.open = true; })")
    overlaps = page.locator("svg").evaluate_all(f"all => all.map({OVERLAPS})")
    assert len(overlaps) > 150 and not any(overlaps)
    assert page.evaluate("[...document.links].every((link) => document.querySelector(link.hash))")
    page.locator("svg text").first.evaluate("text => text.after(text.cloneNode(true))")
    assert page.locator("svg").first.evaluate(OVERLAPS) == 1


def test_the_manuals_diagrams_come_from_the_model():
    for name, text in flow_diagrams(Base(ontology.sheets(), [])).items():
        assert (ROOT / "docs/images" / f"{name}.svg").read_text() == text, "run scripts/draw_flows.py"

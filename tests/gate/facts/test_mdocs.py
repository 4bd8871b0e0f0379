"""Phones' own wallets at a running gate that has no mediator."""

import json
import os
import re
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import cbor2
import pytest

from lethegate.audit import needles
from lethegate.audit.search import Search, family
from lethegate.gate.facts.mdocs.answers import MAX_WAITING
from lethegate.mdoc.doctypes import DRIVING_LICENCE
from lethegate.mdoc.longfellow import CIRCUITS
from lethegate.mdoc.requests import Way
from tests.gate.fronts.test_proxy import seen
from tests.harness.gates import Gate, cli, eventually, web
from tests.harness.mdocs import AUTHORITY, SIGNER, STOLEN, Asked, ask_as_guest, issuer_config, proved
from tests.harness.mutants import mutant
from tests.harness.proving import Mediator
from tests.harness.visitors import Visitor, hidden_fields, submit, unb64

POLICY = """
permit (principal, action, resource);
forbid (principal, action, resource) when { resource.path == "/adult" } unless { principal.proved.contains("age_over_18") };
forbid (principal, action, resource) when { resource.path == "/older" } unless { principal.proved.contains("age_over_21") };
"""
WAYS = (Way.ISO, Way.OPENID, Way.LINK)


def new_gate(folder, echo, more=""):
    config = f'[apps.main]\nupstream = "{echo}"\nclaims = ["age_over_18"]\n[proofs]\nguests = true\n{more}\n{issuer_config(folder)}'
    return Gate(folder / "gate", config).set_policy(POLICY)


@pytest.fixture(scope="module")
def gate(tmp_path_factory, echo):
    with new_gate(tmp_path_factory.mktemp("mdocs"), echo) as gate:
        yield gate


def ask(gate):
    return ask_as_guest(f"{gate.url}/adult")


def enter(asked, reply):
    assert reply.status_code == 200, reply.text
    return seen(submit(asked.browser, asked.browser.get(reply.json()["redirect_uri"])))


def verifier_of(gate):
    (parent, *_) = (pid for pid in gate.pids if b"lethegate.verifier" in Path(f"/proc/{pid}/cmdline").read_bytes())
    return parent


@pytest.mark.parametrize("way", WAYS)
def test_an_answer_counts_once_for_its_own_site_and_request(gate, way):
    asked, other, document = ask(gate), ask(gate), SIGNER.issue()

    def error(answer, at=asked):
        return at.post(way, answer).json()["error"]

    assert asked.present(way, STOLEN.issue()).json()["error"] == "revoked_signer"
    assert (
        error(asked.wrap(way, document.present(asked.transcript(way, "https://elsewhere.example"))))
        == "bad_device_signature"
    )
    assert error(asked.wrap(way, document.present(other.transcript(way)))) == "bad_device_signature"
    answer = asked.wrap(way, document.present(asked.transcript(way)))
    assert error(answer, other) == ("bad_device_signature" if way is Way.LINK else "cannot_decrypt")
    if way is not Way.LINK:
        assert asked.post(way, answer, other.browser).json()["error"] == "another_session"
    assert "lethegate-subject" in enter(asked, asked.post(way, answer))
    assert error(answer) == "answered_already"


def test_one_age_is_asked_for_and_only_it_is_kept(gate):
    browser = Visitor(gate).browser()
    asked = Asked(browser, browser.get(f"{gate.url}/adult"))
    for each in cbor2.loads(unb64(asked.iso["deviceRequest"]))["docRequests"]:
        items = cbor2.loads(each["itemsRequest"].value)
        assert list(items["nameSpaces"].values()) == [{"age_over_18": False}]
        assert [spec["zkSystemId"] for spec in items["requestInfo"]["zkRequest"]["systemSpecs"]] == [
            circuit.id for circuit in CIRCUITS
        ]
    queries = asked.openid["dcql_query"]["credentials"]
    assert [(each["format"], *(claim["path"][1] for claim in each["claims"])) for each in queries] == [
        ("mso_mdoc_zk", "age_over_18")
    ] * 2 + [("mso_mdoc", "age_over_18")] * 2
    assert "This can be traced to you" in asked.page.text and "lethegate prove" not in asked.page.text
    reply = asked.present(
        Way.ISO, SIGNER.issue({"age_over_21": True, "family_name": "Specimen"}, doctype=DRIVING_LICENCE)
    )
    assert ask(gate).browser.get(reply.json()["redirect_uri"]).status_code == 403
    assert "Specimen" not in str(enter(asked, reply))
    assert browser.get(f"{gate.url}/older").url.path == "/.lethegate/prove"
    assert web().get(f"{gate.url}/.lethegate/proof?r={asked.link['state']}").json()["error"] == "no_mediator"


def test_where_any_document_will_do_a_guest_shows_an_age(gate):
    asked = ask_as_guest(gate.url)
    assert "at least 18" in asked.page.text
    assert "lethegate-subject" in enter(asked, asked.present(Way.ISO, SIGNER.issue()))


def test_a_scanned_code_comes_back_only_as_a_code_to_type(gate):
    asked = ask(gate)
    assert (
        web().post(asked.link["response_uri"], data={"state": asked.link["state"], "error": "access_denied"}).json()
        == {}
    )
    shown = web(html=True).get(back := asked.present(Way.LINK, SIGNER.issue()).json()["redirect_uri"]).text
    assert web(html=True).get(back).text == shown
    assert "they want your proof" in shown and asked.browser.get(f"{gate.url}/adult").status_code == 401
    typed = hidden_fields(asked.page) | {"code": re.search(r'id="code">([^<]+)', shown)[1]}
    assert "lethegate-subject" in seen(
        submit(asked.browser, asked.browser.post(f"{gate.url}/.lethegate/proof-code", data=typed))
    )


def test_a_proof_of_the_rust_back_end_passes_googles_in_a_gate_that_requires_one(tmp_path, echo):
    with new_gate(tmp_path, echo, 'require_zero_knowledge = true\nclient_metadata = { maker = "ours" }') as gate:
        assert ask(gate).openid["client_metadata"]["maker"] == "ours"
        for way in (Way.ISO, Way.OPENID):
            asked = ask(gate)
            assert asked.link is None and "traced to you" not in asked.page.text
            assert {each["format"] for each in asked.openid["dcql_query"]["credentials"]} == {"mso_mdoc_zk"}
            assert asked.present(way, SIGNER.issue()).json()["error"] == "zero_knowledge_required"
            by_link = {"state": asked.action.partition("=")[2], "vp_token": "{}"}
            assert (
                web().post(f"{gate.url}/.lethegate/mdoc-post", data=by_link).json()["error"]
                == "zero_knowledge_required"
            )
            proof = proved(SIGNER.issue(), asked.transcript(way), backend="isrg-rust")
            assert "lethegate-subject" in enter(asked, asked.post(way, asked.wrap(way, proof)))


def test_a_question_of_more_than_an_age_is_for_passports_alone(tmp_path, echo):
    gate = new_gate(tmp_path, echo, Mediator(tmp_path / "mediator").config)
    gate.set_policy(
        POLICY.replace('"age_over_21")', '"age_over_18") && principal.proved.contains("nationality_in_DE")')
    )
    with gate:
        browser = Visitor(gate).browser()
        asked, page = Asked(browser, browser.get(f"{gate.url}/adult")), browser.get(f"{gate.url}/older").text
        assert "lethegate prove" in asked.page.text and "data-requests" not in page
        for_token = web(Visitor(gate).token()).get(f"{gate.url}/.lethegate/prove", params={"app": f"{gate.url}/adult"})
        assert "av://" not in web(html=True).get(for_token.json()["link"]).text
        asked.action = "/.lethegate/mdoc?r=" + re.search(r"proof\?r=([\w-]+)", page)[1]
        assert asked.present(Way.ISO, SIGNER.issue()).json()["error"] == "not_offered"


def test_the_gate_forgets_a_hundred_presentations(tmp_path, echo):
    with new_gate(tmp_path, echo) as gate:
        encrypted, by_link = {}, {}
        for number in range(100):
            asked, way, document = ask(gate), WAYS[number % 3], (SIGNER if number % 10 else STOLEN).issue()
            reply = asked.present(way, document)
            assert "lethegate-subject" in enter(asked, reply) if number % 10 else reply.status_code == 403
            (by_link if way is Way.LINK else encrypted).update(needles.of_mdoc(document))
        eventually(lambda: len(family(verifier_of(gate))) == 1)
        in_memory, on_disk = Search(encrypted), Search(encrypted | by_link)
        on_disk.files([*in_memory.process_tree(gate.process.pid), *gate.folder.iterdir(), gate.log])
        assert in_memory.report.findings == on_disk.report.findings == set()
        assert in_memory.report.processes == 5
        assert "Nor is the device key" in cli("audit", gate.folder)


def test_the_audit_finds_an_answer_that_the_worker_opened(tmp_path, echo, monkeypatch):
    kept = "globals().setdefault('kept', []).append(__import__('lethegate.mdoc.answers').mdoc.answers.open_answer(job.exchange, job.way, job.answer))"
    monkeypatch.setenv("PYTHONPATH", str(mutant(tmp_path, "verifier/client.py", 'reply = b""', f'reply = b""; {kept}')))
    with new_gate(tmp_path, echo) as gate:
        message = json.loads(cli("audit", gate.folder, "--json", status=1))["message"]
        assert all(name in message for name in ("device key", "issuer's signature", "salt"))


def test_deep_huge_cut_and_declined_answers(gate):
    asked = ask(gate)
    good = SIGNER.issue().present(asked.transcript(Way.ISO))
    for way, answer, code in [
        (Way.ISO, asked.wrap(Way.ISO, b"\x81" * 1_000_000), "malformed_mdoc"),
        (Way.OPENID, asked.wrap(Way.OPENID, good[:-9]), "malformed_mdoc"),
        (Way.ISO, asked.wrap(Way.ISO, good)[:-9], "bad_json"),
        (Way.OPENID, b"[" * 1_000_000, "bad_json"),
        (Way.OPENID, b" " * (2**21 + 1), "too_large"),
        (Way.OPENID, b'{"error": "access_denied"}', "nothing_shared"),
        (Way.OPENID, b'{"vp_token": {}}', "not_encrypted"),
        (Way.OPENID, b'{"response": "e30.a.b.c.d"}', "cannot_decrypt"),
        (Way.LINK, b'{"proof_of_age": "oA"}', "malformed_mdoc"),
    ]:
        assert asked.post(way, answer).json()["error"] == code


FAULTS = """
    if job.answer == b"crash": os.abort()
    if job.answer == b"hang": __import__("time").sleep(999)
    if job.answer == b"grow": bytearray(2**31)
    if job.answer == b"read": open(__file__)
    if job.is_from_stranger:"""


def test_a_child_that_crashes_hangs_grows_or_opens_a_file_harms_no_other_request(tmp_path, echo, monkeypatch):
    folder = mutant(tmp_path, "verifier/child.py", "\n    if job.is_from_stranger:", FAULTS)
    messages = folder / "lethegate/verifier/messages.py"
    messages.write_text(messages.read_text().replace("DEADLINE_SECONDS = 30", "DEADLINE_SECONDS = 8"))
    monkeypatch.setenv("PYTHONPATH", str(folder))
    with new_gate(tmp_path, echo) as gate, ThreadPoolExecutor(2 * MAX_WAITING) as pool:
        asked, member = ask(gate), Visitor(gate).browser()
        for fault in (b"crash", b"grow", b"read"):
            assert asked.post(Way.ISO, fault).json()["error"] == "verifier_stopped"
        eventually(lambda: len(family(verifier_of(gate))) == 1)
        hung = pool.submit(asked.post, Way.ISO, b"hang")
        eventually(lambda: len(family(verifier_of(gate))) == 2)
        waiting = [pool.submit(asked.post, Way.ISO, b"{}") for _ in range(MAX_WAITING + 4)]
        signed_in = Asked(member, member.get(f"{gate.url}/adult"))
        assert "lethegate-subject" in enter(signed_in, signed_in.present(Way.ISO, SIGNER.issue())) and not hung.done()
        assert hung.result().json()["error"] == "verifier_stopped"
        assert {each.result().json()["error"] for each in waiting} == {"busy", "not_encrypted"}
        os.kill(dead := verifier_of(gate), signal.SIGKILL)
        eventually(lambda: not Path(f"/proc/{dead}/cmdline").read_bytes())
        assert "lethegate-subject" in enter(asked, asked.present(Way.ISO, SIGNER.issue()))


def test_a_reload_applies_a_new_crl_and_leaves_one_verifier(tmp_path, echo):
    with new_gate(tmp_path, echo) as gate:
        asked = ask(gate)
        (tmp_path / "roots.der").write_bytes(AUTHORITY.der + AUTHORITY.revoke(SIGNER))
        gate.reload()
        assert asked.present(Way.OPENID, SIGNER.issue()).json()["error"] == "revoked_signer"
        pids = eventually(lambda: len(found := gate.pids) == 5 and found)
        assert gate.stop() == 0
        eventually(lambda: not any(Path(f"/proc/{pid}/exe").exists() for pid in pids))

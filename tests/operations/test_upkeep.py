"""Metrics, credentials, renewals, a full disk and the unit file."""

import json
import os
import socket
import ssl
import subprocess
import sys
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
from prometheus_client.parser import text_string_to_metric_families

from lethegate.ca.authority import CA_LIFETIME, Authority, certificate_pem
from lethegate.folder.keyring import Keyring
from lethegate.folder.layout import Folder
from tests.harness.gates import ROOT, Gate, cli, eventually, need, web
from tests.harness.mutants import mutant
from tests.harness.visitors import Visitor

TOKEN = "a-token-for-the-scraper"


def scrape(gate):
    families = text_string_to_metric_families(web(TOKEN).get(f"{gate.url}/.lethegate/metrics").text)
    return {(each.name, *each.labels.values()): each.value for family in families for each in family.samples}


def with_metrics(folder, echo):
    gate = Gate(folder, f'workers = 2\n[apps.main]\nupstream = "{echo}"')
    (folder / "metrics.token").write_text(f"{TOKEN}\r\n", "utf-16")
    (folder / "metrics.token").chmod(0o600)
    return gate


def test_metrics_are_off_without_a_token(gate):
    assert web(TOKEN).get(f"{gate.url}/.lethegate/metrics").status_code == 404


def test_metrics_add_up_all_workers_in_coarse_steps_and_ignore_the_door(tmp_path, echo, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(mutant(tmp_path, "gate/web/metrics.py", "= 300", "= 0.2")))
    with with_metrics(tmp_path / "gate", echo) as gate:
        assert {web(each).get(f"{gate.url}/.lethegate/metrics").status_code for each in (None, TOKEN[1:])} == {401}
        before, tokens = scrape(gate), [Visitor(gate).token() for _ in range(12)]
        assert before[("lethegate_ready",)] == 1
        for token in [*tokens, *[None] * 25]:
            web(token).get(gate.url)
        after = before | {("lethegate_requests_total", "main"): 30, ("lethegate_admitted_total", "main"): 10}
        eventually(lambda: scrape(gate) == after)


def test_scraping_often_shows_no_visit(tmp_path, echo, monkeypatch):
    # A period that cannot end during the test.
    monkeypatch.setenv("PYTHONPATH", str(mutant(tmp_path, "gate/web/metrics.py", "= 300", "= 10**10")))
    with with_metrics(tmp_path / "gate", echo) as gate:
        before = scrape(gate)
        for _ in range(25):
            web().get(gate.url)
            assert scrape(gate) == before


def test_secrets_can_be_credentials_and_systemd_is_told_when_the_gate_is_ready(tmp_path, postgres, echo, monkeypatch):
    gate, credentials = with_metrics(tmp_path / "gate", echo).move_to(postgres), tmp_path / "credentials"
    visitor = Visitor(gate)
    credentials.mkdir()
    for name in ("keyring.json", "database.url", "metrics.token"):
        (gate.folder / name).rename(credentials / name)
    assert "is missing" in cli("serve", gate.folder, status=1)
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(credentials))
    monkeypatch.setenv("NOTIFY_SOCKET", f"@lethegate-test-{gate.port}")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(f"\0lethegate-test-{gate.port}")
        with gate:
            assert manager.recv(99) == b"READY=1"
            assert visitor.subject() and scrape(gate)
    assert "is a credential" in cli("ca", "renew", gate.folder, status=1)
    (tmp_path / "phrase").write_text("a passphrase\r\n", "utf-8-sig")
    cli("backup", gate.folder, tmp_path / "backup", env={"LETHEGATE_BACKUP_PASSPHRASE_FILE": tmp_path / "phrase"})
    cli("restore", tmp_path / "again", tmp_path / "backup", env={"LETHEGATE_BACKUP_PASSPHRASE": "a passphrase"})
    (credentials / "database.url").chmod(0o644)
    assert "chmod 600" in cli("serve", gate.folder, status=1)


@pytest.mark.parametrize("days_left", [30, -30])
def test_a_renewed_ca_locks_nobody_out_and_another_key_is_not_followed(tmp_path, days_left):
    gate, folder = Gate(tmp_path / "gate"), Folder(tmp_path / "gate")
    first = folder.keyring().authority
    old = Authority.create(first.key, datetime.now(UTC) - CA_LIFETIME + timedelta(days=days_left), os.urandom)
    with gate:
        wallet = gate.enrolled(tmp_path / "wallet")
        subject = cli("whoami", gate.url, "--wallet", wallet)

        def pin_the_old_one():
            value = json.loads((wallet / "wallet.json").read_text())
            value["memberships"][0]["ca"] = certificate_pem(old.certificate)
            (wallet / "wallet.json").write_text(json.dumps(value))

        def published():
            eventually(lambda: web().get(f"{gate.url}/.well-known/lethegate").json()["ca"] == ca.read_text())

        ca = gate.folder / "ca.pem"
        pin_the_old_one()
        cli("ca", "renew", gate.folder)
        published()
        assert ca.read_text() != certificate_pem(first.certificate)
        assert cli("whoami", gate.url, "--wallet", wallet) == subject
        assert json.loads((wallet / "wallet.json").read_text())["memberships"][0]["ca"] == ca.read_text()
        pin_the_old_one()
        folder.change_keyring(lambda keyring: replace(keyring, authority=Keyring.create("other").authority))
        published()
        assert "not the one that this wallet enrolled with" in cli("whoami", gate.url, "--wallet", wallet, status=1)


def test_the_door_renews_its_own_certificate(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(mutant(tmp_path, "door/parent.py", "= 24 * 3600", "= 1")))
    with Gate(tmp_path / "gate") as gate:
        visitor, door = Visitor(gate), ("127.0.0.1", gate.port + 1)
        subject, first = visitor.subject(), ssl.get_server_certificate(door)
        eventually(lambda: ssl.get_server_certificate(door) != first)
        assert visitor.subject() == subject


def test_a_full_disk_is_named_and_loses_nothing(tmp_path):
    script = """
        mount -t tmpfs -o size=2m small "$1" && cd "$1" && lethegate() { "$0" -m lethegate "$@"; }
        lethegate init gate > /dev/null && cp gate/keyring.json ../before
        lethegate invite gate --count 90000 2>&1
        cat /dev/zero > filler 2> /dev/null
        lethegate invite gate 2>&1
        lethegate secret change gate 2>&1
        rm filler && cmp gate/keyring.json ../before && lethegate invite gate
    """
    (tmp_path / "disk").mkdir()
    command = [need("unshare"), "-rm", "bash", "-c", script, sys.executable, tmp_path / "disk"]
    many, one, keyring, _invite = subprocess.check_output(command, text=True).splitlines()
    assert "database is full, and nothing was changed" in many and one == many
    assert "No space left on device" in keyring


def test_the_unit_is_valid_and_hardened(tmp_path):
    unit, analyse = tmp_path / "lethegate.service", need("systemd-analyze")
    text = (ROOT / "deploy/lethegate.service").read_text().replace("/opt/lethegate/bin/lethegate", sys.executable)
    unit.write_text(text)
    verdict = subprocess.run([analyse, "verify", unit], capture_output=True, text=True)
    assert verdict.returncode == 0 and unit.name not in verdict.stderr, verdict.stderr
    command = [analyse, "security", "--offline=true", "--threshold=20", unit]
    assert subprocess.call(command) == 0
    unit.write_text(text.replace("User=lethegate", "").replace("CapabilityBoundingSet=CAP_NET_BIND_SERVICE", ""))
    assert subprocess.call(command) != 0

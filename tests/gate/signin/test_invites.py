"""Invites as links, and revoking them."""

import pytest
import segno

from tests.gate.signin.test_account import click, device  # noqa: F401
from tests.harness.gates import Gate, cli
from tests.harness.visitors import enrol, new_key


@pytest.fixture(scope="module")
def gate(tmp_path_factory, echo):
    config = f'[apps.main]\nurl = "http://main.localhost:{{port}}"\nupstream = "{echo}"'
    with Gate(tmp_path_factory.mktemp("invites") / "gate", config) as running:
        yield running


@pytest.mark.usefixtures("device")
def test_a_link_signs_up_and_its_code_is_in_no_url_that_is_sent(gate, page):
    link, sent = gate.invite("--link"), []
    page.on("request", lambda request: sent.append(request.url.partition("#")[0] + request.headers.get("referer", "")))
    page.goto(link)
    assert "#" not in page.url
    click(page, "Create a passkey")
    click(page, "I have saved them", "link")
    assert page.url == gate.at("main") + "/" and "lethegate-subject" in page.content()
    assert link.partition("#")[2] not in str(sent)


def test_a_fragment_that_is_no_code_is_not_put_in_the_command(gate, page):
    page.goto(f"{gate.url}/.lethegate/invite#x;reboot")
    assert "reboot" not in page.locator("pre").inner_text()


def test_a_wallet_takes_the_link_in_either_place(gate, tmp_path):
    cli("enrol", gate.invite("--link"), "--wallet", tmp_path / "one")
    cli("enrol", gate.url, "--invite", gate.invite("--link"), "--wallet", tmp_path / "two")
    assert cli("whoami", gate.url, "--wallet", tmp_path / "one") != cli(
        "whoami", gate.url, "--wallet", tmp_path / "two"
    )


def test_the_qr_code_holds_the_link(gate, capsys):
    picture, _, link = gate.invite("--qr").rpartition("\n")
    segno.make_qr(link).terminal(compact=True)
    assert link.startswith(f"{gate.url}/.lethegate/invite#") and capsys.readouterr().out.strip() == picture


def test_one_invite_or_all_can_be_revoked(gate):
    first, second, *rest = gate.invite("--count", 4, "--link").split()
    assert gate.invite("--revoke", first) == "Revoked 1 invite."
    assert "revoked or unknown" in cli("invite", gate.folder, "--revoke", first, status=1)
    assert [enrol(gate, new_key(), each)[0] for each in (first, second)] == [403, 200]
    assert "Revoked" in gate.invite("--revoke-all") and {enrol(gate, new_key(), each)[0] for each in rest} == {403}

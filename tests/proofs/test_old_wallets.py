"""The real wallet of release 0.1 at today's gate and mediator, and today's wallet at the real ones of 0.1."""

import shutil
import sys
from datetime import UTC, datetime

import pytest

from lethegate.config.reader import read_config
from lethegate.doctor.services import examine
from tests.harness.gates import Gate, cli, server, web
from tests.harness.proving import Mediator, link_on, passport
from tests.harness.release import first_release
from tests.harness.visitors import Visitor, submit

# The first run compiles the old kernel.
pytestmark = pytest.mark.timeout(1200)

TODAYS = (sys.executable, "-m", "lethegate")
RULE = 'forbid (principal, action, resource) when {{ resource.path == "/{0}" }} unless {{ principal.proved.contains("{0}") }};'


@pytest.fixture(scope="module")
def old():
    return first_release()


@pytest.fixture(scope="module")
def mediator(tmp_path_factory):
    mediator = Mediator(tmp_path_factory.mktemp("mediator") / "home")
    with mediator.running():
        yield mediator


def prepared(gate, echo, proofs, facts=("age_over_18",)):
    """Each fact guards the path of its name."""
    app = f'[apps.main]\nurl = "http://main.localhost:{{port}}"\nupstream = "{echo}"\n'
    gate.configure(f'[enrolment]\nmode = "open"\n{app}[proofs]\n{proofs}')
    return gate.set_policy("\n".join(["permit (principal, action, resource);", *map(RULE.format, facts)]))


@pytest.fixture(scope="module")
def lenient(tmp_path_factory, mediator, echo):
    facts = ("age_over_18", "nationality_in_XK", "issuer_not_in_west")
    settings = f'sets = {{ west = ["XXK", "AL"] }}\n{mediator.config}'
    with prepared(Gate(tmp_path_factory.mktemp("lenient") / "gate"), echo, settings, facts) as gate:
        yield gate


@pytest.fixture(scope="module")
def strict(tmp_path_factory, mediator, echo):
    settings = f"accept_old_wallets = false\n{mediator.config}"
    with prepared(Gate(tmp_path_factory.mktemp("strict") / "gate"), echo, settings) as gate:
        yield gate


class Holder:
    def __init__(self, program, gate, folder, **document):
        self.program, self.gate, self.folder = program, gate, folder
        passport(**document).save(folder / "passport")
        self.run("enrol", gate.url)

    def run(self, *arguments, status=0):
        return cli(*arguments, "--wallet", self.folder / "wallet", program=self.program, status=status)

    def prove(self, link, status=0):
        consent = "--yes", "--accept-narrow", "--no-browser"
        return self.run("prove", link, "--virtual", self.folder / "passport", *consent, status=status)

    def browser(self):
        browser = web(html=True)
        submit(browser, browser.get(self.run("login", self.gate.url, "--no-browser")))
        return browser

    def proves_by_link(self, fact):
        browser = self.browser()
        link = link_on(browser.get(f"{self.gate.at('main')}/{fact}"))
        assert submit(browser, browser.get(self.prove(link))).json()["target"] == f"/{fact}"

    def proves_by_app_url(self, fact):
        url = f"{self.gate.at('main')}/{fact}"
        assert web(self.prove(url)).get(url).json()["target"] == f"/{fact}"


@pytest.mark.parametrize("way", [Holder.proves_by_link, Holder.proves_by_app_url])
def test_an_old_wallet_signs_in_and_proves(old, lenient, tmp_path, way):
    way(Holder(old, lenient, tmp_path), "age_over_18")


def test_an_old_wallet_answers_questions_that_name_kosovo_in_a_new_way(old, lenient, tmp_path):
    Holder(old, lenient, tmp_path / "outside").proves_by_link("issuer_not_in_west")
    Holder(old, lenient, tmp_path / "inside", issuing_state="RKS", nationality="RKS").proves_by_link(
        "nationality_in_XK"
    )


def test_todays_wallet_uses_the_new_circuit_where_both_are_taken(lenient, tmp_path):
    Holder(TODAYS, lenient, tmp_path, birth_date="74XXXX").proves_by_link("age_over_18")


def test_a_refused_old_wallet_still_signs_in_and_is_told_to_update(old, strict, tmp_path):
    # The first circuit takes this holder for 18 from the year's first day.
    holder = Holder(old, strict, tmp_path, birth_date=f"{(datetime.now(UTC).year - 18) % 100:02}0000")
    url = f"{strict.at('main')}/age_over_18"
    for link in (link_on(holder.browser().get(url)), url):
        assert "Update Lethegate" in holder.prove(link, status=1)
    holder.program = TODAYS
    assert "does not show the age" in holder.prove(link_on(Visitor(strict).browser().get(url)), status=1)


def test_todays_wallet_proves_at_an_old_gate_or_says_why_not(old, echo, tmp_path):
    mediator, gate = Mediator(tmp_path / "mediator"), Gate(tmp_path / "gate")
    shutil.rmtree(gate.folder)
    cli("init", gate.folder, "--url", gate.url, program=old)
    gate.program = old
    with server([*old, "mediator", "serve", mediator.folder], mediator.port), prepared(gate, echo, mediator.config):
        holder = Holder(TODAYS, gate, tmp_path / "first", birth_date="740000")
        holder.proves_by_link("age_over_18")
        assert "Ask its operator to upgrade" in holder.prove(f"{gate.at('main')}/age_over_18", status=1)
        holder = Holder(TODAYS, gate, tmp_path / "second", birth_date="74XXXX")
        link = link_on(holder.browser().get(f"{gate.at('main')}/age_over_18"))
        assert "Ask the site's operator to update" in holder.prove(link, status=1)


def test_a_new_gate_refuses_old_wallets_and_the_doctor_warns_of_any_other(tmp_path):
    cli("init", tmp_path / "gate", "--url", "http://localhost:8400")
    file = tmp_path / "gate/lethegate.toml"
    written, line = file.read_text(), "accept_old_wallets = false"
    for instead, accepted in ((line, False), ("accept_old_wallets = true", True), ("", True)):
        file.write_text(written.replace(line, instead))
        assert read_config(file).proofs.accept_old_wallets is accepted
        (finding,) = (each for each in examine(file.parent) if each.check == "old wallets")
        assert (finding.level, line in finding.message) == (("warn", True) if accepted else ("ok", False))

"""A mediator and passports of test states, and a wallet that runs in the test's process."""

import html
import re
import sys
from datetime import date

from lethegate.base.origins import parse_origin
from lethegate.eid import AccessKey, parse_mrz
from lethegate.eid.virtual.chip import VirtualChip
from lethegate.eid.virtual.description import Description
from lethegate.eid.virtual.issuing import issue
from lethegate.eid.virtual.state import State
from lethegate.mediator import home
from lethegate.proofs.facts import read_fact
from lethegate.proofs.question import Question
from lethegate.wallet import proving
from tests.harness.gates import free_port, server, web

STATES = {country: State.create(country) for country in ("UT", "DE", "CN", "KS")}


def question(*facts, today=date(2030, 6, 15), **options):
    return Question(
        "https://gate.example", "app", bytes(32), today, tuple(read_fact(each, {}) for each in facts), (), **options
    )


def passport(**settings):
    wanted = Description(**settings)
    return issue(wanted, STATES[wanted.country])


class Mediator:
    def __init__(self, folder, *more_trust):
        self.folder, self.port = folder, free_port()
        self.url = f"http://localhost:{self.port}"
        self.keys = home.initialise(folder, parse_origin(self.url), accept_test_roots=True)
        for number, data in enumerate([*(state.root.der for state in STATES.values()), *more_trust]):
            (folder / "trust" / f"{number}.der").write_bytes(data)
        self.config = f'[[proofs.mediators]]\nurl = "{self.url}"\nkeys = {self.keys.public}\n'
        self.config_with_credentials = f"{self.config}credential_keys = {[*self.keys.credential_keys]}\n"

    def running(self):
        log = self.folder.with_suffix(".log").open("wb")
        return server(
            [sys.executable, "-m", "lethegate", "mediator", "serve", self.folder], self.port, stdout=log, stderr=log
        )


def link_on(page):
    return html.unescape(re.search(r"lethegate prove (http[^<]+)", page.text)[1])


def submission(link, document, tap=lambda mediate: mediate, asked=None):
    asked = asked or proving.fetch_question(link, None)
    known = proving.Remembered(AccessKey.from_mrz(parse_mrz(document.description.zone)))
    mediate = tap(proving.remote_mediator(asked, None, None)[1])
    return proving.answer(asked, VirtualChip(document), known, mediate, lambda *_: None)[0]


def result_of(link, document):
    """The link that the wallet would open."""
    receipt = web().post(link, json=submission(link, document)).json()["receipt"]
    return f"{link.partition('/.lethegate')[0]}/.lethegate/proved?receipt={receipt}"

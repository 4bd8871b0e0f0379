"""The Java core in a process of its own, and a browser that asks for proofs."""

import html
import json
import re
import subprocess
import tempfile
from urllib.parse import urlencode

from android.assembly.libraries import classpath
from android.assembly.tools import jdk
from lethegate.eid.virtual.chip import VirtualChip
from lethegate.errors import Refusal
from tests.gate.facts.test_passports import POLICY
from tests.harness.gates import Gate, web
from tests.harness.visitors import hidden_fields, submit


class Core:
    def __init__(self, classes, kernel_folder, *options, without=()):
        self._log = tempfile.TemporaryFile("w+")  # noqa: SIM115
        java = [
            jdk() / "bin/java",
            "--enable-native-access=ALL-UNNAMED",
            f"-Djava.library.path={kernel_folder}",
            *options,
        ]
        command = [*java, "-cp", classpath(*classes), "org.lethegate.driver.Driver", *without]
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=self._log, text=True, bufsize=1
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.stdin.close()
        self._process.wait(30)

    @property
    def errors(self):
        self._log.seek(0)
        return self._log.read()

    def order(self, wallet, document=None, chip=None, **order):
        if document:
            printed, chip = document.description, chip or VirtualChip(document)
            order.setdefault("key", [printed.document_number, printed.birth_date, printed.expiry_date])
        print(json.dumps({"wallet": str(wallet), **order}), file=self._process.stdin)
        while (line := self._process.stdout.readline()).startswith("> "):
            print(transmit(chip, line[2:]), file=self._process.stdin)
        assert line, self.errors
        return json.loads(line)


def transmit(chip, command):
    """In hex. A lifted chip says nothing."""
    try:
        return chip.transmit(bytes.fromhex(command)).hex()
    except Refusal:
        return ""


def app_link(link):
    return f"lethegate://prove?{urlencode({'link': link})}"


class Guest:
    def __init__(self, gate, path="/adult"):
        self.gate, self.path, self.browser = gate, path, web(html=True)
        offer = re.search(r'href="([^"]+)"[^<]*Visit with a proof', self.browser.get(gate.url + path).text)[1]
        self.page = self.browser.get(gate.url + html.unescape(offer))
        self.link = html.unescape(re.search(r'href="(lethegate://[^"]+)">Open in the app', self.page.text)[1])

    def is_admitted_by(self, reply):
        """The reply has the `url` that the wallet opens, or the `code` that it shows."""
        if "code" in reply:
            proved = self.browser.post(
                f"{self.gate.url}/.lethegate/proof-code", data=hidden_fields(self.page) | {"code": reply["code"]}
            )
        else:
            assert "url" in reply, reply
            proved = self.browser.get(reply["url"])
        return submit(self.browser, proved).json()["target"] == self.path


NARROW = """
forbid (principal, action, resource) when { resource.path == "/narrow" }
unless { principal.proved.contains("age_over_50") && principal.proved.contains("age_under_54") && principal.proved.contains("issuer_not_in_nordic") };
"""


def new_gate(folder, mediator, upstream):
    config = (
        f'[apps.main]\nupstream = "{upstream}"\n[proofs]\nguests = true\nsets = {{ nordic = ["DK", "FI", "SE"] }}\n'
    )
    return Gate(folder / "gate", config + mediator.config_with_credentials).set_policy(POLICY + NARROW)

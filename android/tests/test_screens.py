"""Runs the app under Robolectric, and plays its gate, browser and passport."""

import contextlib
import os
import time

import pytest

from android.assembly.app import javac
from android.assembly.libraries import classpath
from android.assembly.tools import ROOT, SOURCES, jdk, run
from android.tests.driving import Guest, new_gate, transmit
from lethegate.eid.virtual.chip import VirtualChip
from tests.gate.facts.test_passports import ADULT, MINOR
from tests.harness.cases import answering
from tests.harness.gates import free_port
from tests.harness.proving import Mediator, passport

DOCUMENTS = {
    "adult": ADULT,
    "minor": MINOR,
    "copy": passport(faults=("copy",)),
    "lifted": passport(faults=("removal",)),
}


class Stage:
    """Each method answers one path of Stage.java."""

    def __init__(self, gate, mediator, running):
        self._gate, self._mediator, self._running = gate, mediator, running
        self.network("up")

    def respond(self, path, sent):
        return {"value": str(getattr(self, path[1:].replace("-", "_"))(sent["value"]))}

    def network(self, state):
        if state == "up":
            self._running.enter_context(self._mediator.running())
        else:
            self._running.close()

    def link(self, path):
        self._guest = Guest(self._gate, path)
        return self._guest.link

    def url(self, url):
        return self._guest.is_admitted_by({"url": url}) and "admitted"

    def code(self, code):
        return self._guest.is_admitted_by({"code": code}) and "admitted"

    def insert(self, name):
        self._chip, self._commands = VirtualChip(DOCUMENTS[name]), 0

    def chip(self, command):
        self._commands += 1
        return transmit(self._chip, command)

    def commands_once_quiet(self, _):
        time.sleep(1)
        return self._commands

    def mediator(self, _):
        return self._mediator.url

    def free_port(self, _):
        return free_port()


@pytest.mark.timeout(900)
def test_the_screens(tmp_path, built, libraries, host_kernel, echo):
    used = [built.jar, *libraries.for_tests, libraries.android]
    # That one lint is of Robolectric's jars, whose annotations' classes do not come with them.
    javac(classes := tmp_path / "classes", used, SOURCES / "tests/app", flags=["-Xlint:-classfile"])
    (settings := classes / "com/android/tools/test_config.properties").parent.mkdir(parents=True)
    settings.write_text(
        f"android_resource_apk={built.resources}\nandroid_merged_manifest={SOURCES}/app/AndroidManifest.xml\n"
    )
    mediator = Mediator(tmp_path / "mediator")
    with (
        new_gate(tmp_path, mediator, echo) as gate,
        contextlib.ExitStack() as running,
        answering(Stage(gate, mediator, running).respond) as url,
    ):
        values = {
            "stage": url,
            "pictures": os.environ.get("SCREENSHOTS", tmp_path),
            "formats": ROOT / "tests/formats",
            "java.library.path": host_kernel,
        }
        opened = (
            f"--add-opens=java.base/{each}=ALL-UNNAMED" for each in ("java.io", "java.lang", "jdk.internal.access")
        )
        java = (
            jdk() / "bin/java",
            "--enable-native-access=ALL-UNNAMED",
            *opened,
            *(f"-D{name}={value}" for name, value in values.items()),
        )
        said = run(
            *java, "-cp", classpath(classes, *used), "org.junit.runner.JUnitCore", "org.lethegate.app.ScreensTest"
        )
    assert "OK (10 tests)" in said and "org.jmrtd" not in said, said

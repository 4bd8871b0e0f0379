"""The Android wallet's core, in the cases that the Python wallet is held to as well."""

import json

import pytest

from android.tests.driving import app_link
from tests.harness.cases import CASES, Scene


@pytest.mark.parametrize("name", CASES)
def test_case(core, mediator, tmp_path, name):
    with Scene(CASES[name], mediator).running() as scene:
        if pin := scene.pin:
            pins = {scene.url: {"key": pin[0], "announced": pin[1] or "", "seen": pin[2]}}
            (tmp_path / "wallet").write_text(json.dumps({"version": 1, "proxy": "", "credentials": [], "pins": pins}))
        order = {"mediator": scene.url, "facts": []} if "do" in scene.case else {"link": app_link(scene.link)}
        scene.assert_outcome(core.order(tmp_path / "wallet", scene.document, **order).get("error"))

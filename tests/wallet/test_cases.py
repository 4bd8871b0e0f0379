"""The Python wallet, in the cases that the Android wallet is held to as well."""

import pytest

from lethegate.base.encoding import unb64
from lethegate.base.origins import parse_origin
from lethegate.cli import consent
from lethegate.credentials.keys import Pin
from lethegate.wallet import credentials, file, proving
from tests.harness.cases import CASES, Scene
from tests.harness.credentials import code_of, tapped
from tests.harness.gates import web
from tests.harness.proving import Mediator, submission


@pytest.fixture(scope="module")
def mediator(tmp_path_factory):
    return Mediator(tmp_path_factory.mktemp("mediator") / "home")


def prove(scene, _wallet):
    question = proving.fetch_question(scene.link, None)
    consent.to_prove(question, "", yes=True, accept_narrow=False, by_credential=False)
    web().post(scene.link, json=submission(scene.link, scene.document, asked=question))


def get(scene, wallet):
    origin = parse_origin(scene.url)
    wallet.pins |= {scene.url: Pin(*pin)} if (pin := scene.pin) else {}
    key = unb64(credentials.fetch_pin(wallet, origin).key, "")
    credentials.obtain(tapped(scene.document), origin, key, proving.mediator_at(origin, None), [])


@pytest.mark.parametrize("name", CASES)
def test_case(mediator, tmp_path, name):
    with Scene(CASES[name], mediator).running() as scene, file.opened(tmp_path / "wallet", str) as wallet:
        scene.assert_outcome(code_of(get if "do" in scene.case else prove, scene, wallet))

from concurrent.futures import ThreadPoolExecutor

import pytest

from lethegate.base import files
from lethegate.mediator import home
from tests.harness.gates import cli
from tests.harness.proving import Mediator


def test_rotation_waits_for_the_lock(tmp_path):
    mediator = Mediator(tmp_path / "mediator")
    with ThreadPoolExecutor() as pool:
        with files.locked(mediator.folder):
            waiting = pool.submit(home.rotate, mediator.folder, 10, 10)
            with pytest.raises(TimeoutError):
                waiting.result(0.3)
            (other := mediator.keys.rotated(5, 0)).save(mediator.folder, replace=True)
        assert waiting.result().public[1:] == other.public


def test_keys_that_came_as_a_credential_are_not_rotated(tmp_path):
    folder = Mediator(tmp_path / "mediator").folder
    (folder / home.KEYS).rename(tmp_path / home.KEYS)
    assert "a credential" in cli("mediator", "rotate", folder, env={"CREDENTIALS_DIRECTORY": tmp_path}, status=1)
    assert not (folder / home.KEYS).exists()

"""These run on what `python -m android.assembly` has built. `scripts/android` does both."""

import pytest

# First, so that pytest can explain the harness's assertions.
from tests.conftest import _no_real_wallet, echo, pytest_sessionfinish  # noqa: F401  # isort: skip

from android.assembly import kernel
from android.assembly import libraries as maven
from android.assembly.app import javac
from android.assembly.build import Built
from android.assembly.tools import SOURCES, WORK
from android.tests.driving import Core, new_gate
from tests.harness.proving import Mediator


@pytest.fixture(scope="session")
def built():
    assert Built(WORK / "build").unsigned.exists(), "Run scripts/android."
    return Built(WORK / "build")


@pytest.fixture(scope="session")
def libraries():
    return maven.fetch()


@pytest.fixture(scope="session")
def host_kernel():
    return kernel.for_this_machine().parent


@pytest.fixture(scope="session")
def start_core(tmp_path_factory, built, host_kernel):
    javac(classes := tmp_path_factory.mktemp("driver"), [built.jar], SOURCES / "tests/core")
    return lambda *options, **more: Core([built.jar, classes], host_kernel, *options, **more)


@pytest.fixture(scope="session")
def core(start_core):
    """With no cipher or curve but those that the app brings."""
    with start_core(without=("SunJCE", "SunEC", "SunPKCS11")) as running:
        yield running
    assert running.errors == "", "the core must log nothing"


@pytest.fixture(scope="session")
def mediator(tmp_path_factory):
    with (made := Mediator(tmp_path_factory.mktemp("mediator") / "home")).running():
        yield made


@pytest.fixture(scope="session")
def gate(tmp_path_factory, mediator, echo):  # noqa: F811
    with new_gate(tmp_path_factory.mktemp("gate"), mediator, echo) as running:
        yield running

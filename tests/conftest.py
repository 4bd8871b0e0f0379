import os
import sys

import pytest
from hypothesis import settings

from tests.harness.gates import ROOT, Gate, free_port, need, server
from tests.harness.postgres import Postgres

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=300)
settings.load_profile("seeded")
pytest.register_assert_rewrite("tests.harness.cases", "tests.harness.visitors")


def pytest_sessionfinish(session):
    skipped = session.config.pluginmanager.get_plugin("terminalreporter").stats.get("skipped")
    if os.environ.get("CI") and skipped:
        print("\nCI allows no skipped test.")
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


@pytest.fixture(scope="session", autouse=True)
def _no_real_wallet(tmp_path_factory):
    for name in [name for name in os.environ if name.startswith("LETHEGATE_")]:
        del os.environ[name]
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # The tests start hundreds of interpreters.
    os.environ["XDG_DATA_HOME"] = str(tmp_path_factory.mktemp("home"))


@pytest.fixture(scope="session")
def echo():
    port = free_port()
    with server([sys.executable, ROOT / "tests/harness/echo.py", port], port):
        yield f"http://127.0.0.1:{port}"


@pytest.fixture(scope="session")
def gate(tmp_path_factory, echo):
    """Shared by every test that leaves the gate as it found it."""
    config = f"""
        [apps.main]
        upstream = "{echo}"
        public = ["/open", "/static/*"]
        [apps.other]
        url = "http://other.localhost:{{port}}"
        upstream = "{echo}"
        idle_seconds = 2
        [apps.down]
        url = "http://down.localhost:{{port}}"
        upstream = "http://127.0.0.1:{free_port()}"
    """
    with Gate(tmp_path_factory.mktemp("shared") / "gate", config) as running:
        yield running


@pytest.fixture(scope="session")
def postgres():
    with Postgres() as running:
        yield running


@pytest.fixture(scope="session")
def chromium():
    from playwright.sync_api import sync_playwright

    program = need("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def page(chromium):
    with chromium.new_context() as context:
        context.set_default_timeout(30_000)
        yield context.new_page()

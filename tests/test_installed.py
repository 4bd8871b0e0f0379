"""The wheel, built from the sdist, and a git URL, each installed outside the checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.harness.gates import ROOT, Gate, cli, free_port, need, server
from tests.harness.recipes import recipe

pytestmark = pytest.mark.timeout(1200)


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder, uv = tmp_path_factory.mktemp("installed"), need("uv")

    def run(*arguments, cwd=folder):
        subprocess.run([uv, "--quiet", *arguments], cwd=cwd, check=True, stdout=subprocess.DEVNULL)

    # Reuses what Cargo has compiled of the kernel's dependencies.
    os.environ["CARGO_TARGET_DIR"] = str(ROOT / "kernel/target")
    run("build", "--out-dir", folder, cwd=ROOT)
    run("export", "--frozen", "--no-emit-project", "--no-hashes", "-o", folder / "pins.txt", cwd=ROOT)
    run("venv", "--python", sys.executable, "venv")
    run("pip", "install", "--python", "venv", "--constraint", "pins.txt", next(folder.glob("*.whl")))
    return ["env", "--chdir", folder, folder / "venv/bin/lethegate"]


def test_the_demo_checks_every_flow(installed):
    output = cli("demo", "--check", "--port", free_port(), program=installed)
    assert output.count("ok  ") >= 12 and output.endswith("Done.")


def fresh_clone(folder):
    built = shutil.ignore_patterns(".venv", ".git", ".tools", "target", "node_modules", ".*_cache", "*.so")
    return shutil.copytree(ROOT, folder, ignore=built)


@pytest.mark.usefixtures("installed")
def test_the_readmes_first_command_needs_no_uv_and_installs_little(tmp_path):
    clone = fresh_clone(tmp_path / "a clone")
    path = [each for each in os.environ["PATH"].split(":") if not Path(each, "uv").exists()]
    environment = os.environ | {"PATH": ":".join([*path, str(Path(sys.executable).resolve().parent)])}
    command = [clone / "scripts/demo", "--check", "--port", str(free_port())]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.stdout.endswith("Done.\n") and "Compiling the proof kernel" in done.stderr, done.stderr
    assert 20 < len(list(clone.glob(".tools/demo/lib/*/site-packages/*.dist-info"))) < 60
    assert (
        "Installing"
        not in subprocess.run([command[0], "--help"], env=environment, capture_output=True, text=True).stderr
    )


def test_it_installs_from_a_git_url(installed, tmp_path):
    source, uv = fresh_clone(tmp_path / "source"), need("uv")
    git = [need("git"), "-C", source, "-c", "user.name=Test", "-c", "user.email=test@example.org"]
    for command in (
        [*git, "init", "-q"],
        [*git, "add", "."],
        [*git, "commit", "-qm", "All"],
        [uv, "venv", "-q", "--python", sys.executable, "venv"],
        [uv, "pip", "install", "-q", "--python", "venv", "-c", installed[2] / "pins.txt", f"git+{source.as_uri()}"],
    ):
        subprocess.run(command, cwd=tmp_path, check=True)
    test_the_demo_checks_every_flow(["env", "--chdir", tmp_path, tmp_path / "venv/bin/lethegate"])


def test_unchanged_jupyterlab_runs_code_through_the_gate(installed, page, tmp_path):
    port = free_port()
    changes = {"8888": port, "https://lab.example.org": "http://lab.localhost:{port}"}
    options = ["--allow-root", *recipe("JupyterLab", "sh", changes).split()[2:]]
    offline = [
        "--LabApp.news_url=",
        "--LabApp.extension_manager=readonly",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    home = {name: str(tmp_path / "home") for name in ("HOME", "XDG_DATA_HOME")}
    (tmp_path / "notebooks").mkdir()
    gate = Gate(tmp_path / "gate", recipe("JupyterLab", "toml", changes))
    gate.program, lab, sockets = installed, gate.at("lab"), []
    command = [sys.executable, "-m", "jupyterlab", *options, *offline]
    with server(command, port, cwd=tmp_path / "notebooks", env=os.environ | home), gate:
        page.on("websocket", lambda socket: sockets.append(socket.url))
        assert page.goto(f"{lab}/lab").status == 401
        cli("enrol", lab, "--invite", gate.invite(), "--wallet", tmp_path / "wallet", program=installed)
        page.goto(cli("login", f"{lab}/lab", "--wallet", tmp_path / "wallet", "--no-browser", program=installed))
        page.get_by_role("button", name="Sign in").click()
        page.locator('.jp-LauncherCard[data-category="Notebook"]').first.click(timeout=90_000)
        expect(page.get_by_text("| Idle")).to_be_visible(timeout=90_000)
        page.locator(".jp-Notebook .cm-content").first.fill("print(1234 * 5678)")
        page.keyboard.press("Shift+Enter")
        expect(page.locator(".jp-OutputArea-output")).to_have_text("7006652", timeout=60_000)
        assert any(url.startswith(f"ws://lab.localhost:{gate.port}/api/kernels/") for url in sockets)

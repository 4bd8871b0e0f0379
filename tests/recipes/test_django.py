import os
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import expect

from tests.harness import pki
from tests.harness.gates import Gate, eventually
from tests.harness.recipes import recipe
from tests.harness.visitors import Visitor


def test_djangos_admin_logs_in_over_https(tmp_path, chromium):
    def python(*arguments):
        subprocess.run(
            [sys.executable, *arguments], cwd=tmp_path, env=os.environ | {"DJANGO_SUPERUSER_PASSWORD": "pw"}, check=True
        )

    (
        pki.authority(tmp_path),
        pki.issue(tmp_path, "site", extensions="subjectAltName=DNS:gate.localhost,DNS:site.localhost"),
    )
    python("-m", "django", "startproject", "mysite", ".")
    with (tmp_path / "mysite/settings.py").open("a") as settings:
        settings.write(recipe("Django", "python", {"site.example.org": "site.localhost"}))
    python("manage.py", "migrate")
    python("manage.py", "createsuperuser", "--noinput", "--username=admin", "--email=admin@example.org")
    with tempfile.TemporaryDirectory() as short:
        changes = {"/run/site": short, "site.example.org": "site.localhost:{port}"}
        config = recipe("Django", "toml", changes) + '[tls]\ncertificate = "../site.pem"\nkey = "../site.key"'
        command = [sys.executable, "-m", *recipe("Django", "sh", changes).split()]
        with (
            subprocess.Popen(command, cwd=tmp_path, env=os.environ | {"HOME": short}) as app,
            Gate(tmp_path / "gate", config, scheme="https") as gate,
            chromium.new_context(ignore_https_errors=True) as context,
        ):
            try:
                eventually(Path(short, "app.sock").exists)
                page = context.new_page()
                page.goto(f"{Visitor(gate).sign_in()['ticket']}&next=https://site.localhost:{gate.port}/admin/")
                page.get_by_role("button", name="Sign in").click()
                page.get_by_label("Username").fill("admin")
                page.get_by_label("Password").fill("pw")
                page.get_by_role("button", name="Log in").click()
                expect(page.get_by_role("heading", name="Site administration")).to_be_visible(timeout=30_000)
            finally:
                app.terminate()

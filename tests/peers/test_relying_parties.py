"""Two OpenID Connect clients that we did not write, with a passkey in Chromium."""

import json
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.gate.signin.test_account import click, device  # noqa: F401
from tests.harness.gates import Gate, cli, eventually, free_port, need, server, web

MODULES = Path("/usr/lib/apache2/modules")
APACHE = """
ServerName 127.0.0.1
Listen 127.0.0.1:{port}
PidFile pid
ErrorLog error.log
User #65534
Group #65534
OIDCProviderMetadataURL {gate}/.well-known/openid-configuration
OIDCClientID apache
OIDCClientSecret {secret}
OIDCRedirectURI {url}/private/callback
OIDCCryptoPassphrase only-a-test
OIDCPKCEMethod S256
OIDCInfoHook id_token access_token userinfo
<Location /private>
  AuthType openid-connect
  Require valid-user
</Location>
ProxyPass /private/callback !
ProxyPass / {echo}/
"""


@pytest.fixture(scope="module")
def gate(tmp_path_factory):
    with Gate(tmp_path_factory.mktemp("peers") / "gate", '[enrolment]\nmode = "open"') as running:
        yield running


def register(gate, name, back, bye, *more):
    secret = cli("client", "add", gate.folder, name, "--redirect-uri", back, "--logout-uri", bye, *more)
    eventually(
        lambda: web().post(f"{gate.url}/.lethegate/oidc/revoke", data={"token": "x"}, auth=(name, secret)).is_success
    )
    return secret


def sign_up(page, url):
    page.goto(url)
    click(page, "Create a passkey")
    click(page, "I have saved them", "link")


def shown(page, url=None):
    if url:
        page.goto(url)
    return json.loads(page.locator("pre").first.inner_text())


@pytest.mark.usefixtures("device")
def test_openid_client(gate, page, tmp_path):
    port, folder = free_port(), shutil.copytree(Path(__file__).with_name("openid-client"), tmp_path / "app")
    url = f"http://127.0.0.1:{port}"
    subprocess.run([need("npm"), "ci", "--silent", "--no-audit", "--ignore-scripts"], cwd=folder, check=True)
    secret = register(gate, "node", f"{url}/callback", f"{url}/bye", "--made-up-names")
    with server([need("node"), "app.js", gate.url, secret, url], port, cwd=folder):
        sign_up(page, f"{url}/login")
        first = shown(page)
        assert first["claims"]["amr"] == ["pop", "user", "mfa"] and first["userinfo"]["email"].endswith(".invalid")
        refreshed = shown(page, f"{url}/refresh")
        assert refreshed["claims"]["sub"] == refreshed["introspection"]["sub"] == first["claims"]["sub"]
        assert "auth_time" in shown(page, f"{url}/login?max_age=600&prompt=none")["claims"]
        page.goto(f"{url}/login?max_age=0&prompt=consent")
        click(page, "Use my passkey")
        click(page, "Continue", "link")
        assert shown(page)["claims"]["sub"] == first["claims"]["sub"]
        assert shown(page, f"{url}/logout") == {"bye": True}
        assert shown(page, f"{url}/refresh") == {"error": "invalid_grant"}
        assert shown(page, f"{url}/login?prompt=none") == {"error": "login_required"}


@pytest.mark.usefixtures("device")
def test_mod_auth_openidc(gate, page, echo):
    if not (MODULES / "mod_auth_openidc.so").exists():
        pytest.skip("mod_auth_openidc is not installed")
    port = free_port()
    url = f"http://127.0.0.1:{port}"
    secret = register(gate, "apache", f"{url}/private/callback", f"{url}/bye")
    names = ("mpm_event", "authn_core", "authz_core", "authz_user", "proxy", "proxy_http", "auth_openidc")
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o755)  # noqa: PTH101
        modules = "".join(f"LoadModule {name}_module {MODULES}/mod_{name}.so\n" for name in names)
        Path(folder, "conf").write_text(
            modules + APACHE.format(port=port, gate=gate.url, secret=secret, url=url, echo=echo)
        )
        with server([need("apache2"), "-d", folder, "-f", "conf", "-DFOREGROUND"], port):
            sign_up(page, f"{url}/private/page")
            subject = dict(shown(page)["headers"])["oidc_claim_sub"]
            info = f"{url}/private/callback?info=json"
            before, after = shown(page, info), shown(page, f"{info}&access_token_refresh_interval=0")
            assert before["access_token"] != after["access_token"] and after["userinfo"]["sub"] == subject
            assert shown(page, f"{url}/private/callback?logout={url}/bye")["target"] == "/bye"
            page.goto(f"{url}/private/page")
            expect(page.get_by_role("button", name="Use my passkey")).to_be_visible()

import contextlib
import os
import re
import shlex
import subprocess

import pytest

from tests.harness.gates import Gate, cli, eventually, free_port, need, server, web
from tests.harness.recipes import recipe
from tests.harness.visitors import Visitor

INSTALLED = """I_AM_BEING_UNSAFE_RUNNING_AS_ROOT = true
[database]
DB_TYPE = sqlite3
[security]
INSTALL_LOCK = true
[server]
HTTP_ADDR = 127.0.0.1
[repository]
ENABLE_PUSH_CREATE_USER = true
[cron.update_checker]
ENABLED = false
[log]
LEVEL = error
"""


class Gitea:
    def __init__(self, folder, settings):
        (folder / "app.ini").write_text(INSTALLED + settings)
        self.command = [need("gitea"), "--config", folder / "app.ini", "--work-path", folder]
        self.environment = os.environ | {
            "HOME": str(folder),
            "USER": "root" if os.getuid() == 0 else os.environ["USER"],
        }
        self.run("migrate")

    def run(self, *arguments):
        return subprocess.check_output([*self.command, *arguments], env=self.environment, text=True).strip()

    def running(self, port):
        return server([*self.command, "web"], port, env=self.environment)


@pytest.fixture
def git(tmp_path):
    def git(*arguments, check=True):
        who = ["-c", "user.name=Someone", "-c", "user.email=someone@example.org"]
        environment = os.environ | {"GIT_TERMINAL_PROMPT": "0", "HOME": str(tmp_path)}
        done = subprocess.run(
            [need("git"), *who, *arguments], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert (done.returncode == 0) is check, done.stderr

    return git


def test_sign_up_push_clone_and_the_api_behind_the_proxy(tmp_path, git):
    title, inner, port = "Gitea, behind the proxy", free_port(), free_port()
    url = f"http://git.localhost:{port}"
    changes = {"https://git.example.org": url, "3000": inner}
    gitea, gate = (
        Gitea(tmp_path, recipe(title, "ini", changes)),
        Gate(tmp_path / "gate", recipe(title, "toml", changes), port=port),
    )
    with gitea.running(inner), gate:
        visitor = Visitor(gate)
        token, home = visitor.token(origin=url), visitor.browser().get(url).text
        name = re.search(r"(?:[a-z]{5}-){3}[a-z]{5}", home)[0]
        remote = url.replace("//", "//x:{}@") + f"/{name}/notes.git"
        git("init", "-q", "-b", "main", "one")
        (tmp_path / "one/large").write_bytes(content := os.urandom(3 << 20))  # git sends this much in chunks.
        git("-C", "one", "add", ".")
        git("-C", "one", "commit", "-m", "First")
        git("-C", "one", "push", remote.format(token), "main")
        git("clone", remote.format(token), "two")
        assert (tmp_path / "two/large").read_bytes() == content
        for other in ("wrong", Visitor(gate).token(origin=url)):
            git("clone", remote.format(other), "three", check=False)
        own = gitea.run(
            "admin", "user", "generate-access-token", "--username", name, "--scopes", "all", "--raw"
        ).split()[-1]
        both = {"Lethegate-Authorization": f"Bearer {token}", "Authorization": f"token {own}"}
        account = web().get(f"{url}/api/v1/user", headers=both).json()
        assert (account["login"], account["full_name"]) == (name, visitor.subject(url))
        assert (
            web().get(f"{url}/api/v1/user", headers={"Authorization": both["Authorization"]}).json()["error"]
            == "sign_in_required"
        )


def test_sign_up_by_openid_connect(tmp_path):
    title, port = "Gitea, by OpenID Connect", free_port()
    with Gate(tmp_path / "gate") as gate, contextlib.ExitStack() as running:
        changes = {
            "https://git.example.org": f"http://127.0.0.1:{port}",
            "https://gate.example.org": gate.url,
            "3000": port,
        }
        register, add_source = map(shlex.split, recipe(title, "sh", changes).splitlines())
        secret, gitea = cli(*register[1:3], gate.folder, *register[4:]), Gitea(tmp_path, recipe(title, "ini", changes))
        gitea.run(*(secret if each == "SECRET" else each for each in add_source[1:]))
        running.enter_context(gitea.running(port))
        browser = Visitor(gate).browser()
        eventually(
            lambda: re.search(r"\bu[a-z2-7]{20}\b", browser.get(f"http://127.0.0.1:{port}/user/oauth2/gate").text)
        )
        assert "@anonymous.invalid" in gitea.run("admin", "user", "list")

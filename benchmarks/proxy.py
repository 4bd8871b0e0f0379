"""Authenticated proxying beside oauth2-proxy and plain Caddy: one core each, one nginx behind, 1,000 sessions."""

import asyncio
import base64
import contextlib
import hashlib
import http.client
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import aiohttp
import uvloop

from benchmarks.forward_auth import CONFIG, SESSIONS, cookies, policy
from benchmarks.measure import interleaved, pin, report, wrk_load
from lethegate.folder.layout import Folder
from lethegate.identity.sessions import Seals, Session
from tests.harness.gates import ROOT, Gate, free_port, need, server, web

PEER = "github.com/oauth2-proxy/oauth2-proxy/v7@v7.15.6"
NGINX = f"""daemon off; user root; pid nginx.pid; error_log stderr; events {{}}
http {{ access_log off; keepalive_requests 10000000; sendfile on; server {{ listen 127.0.0.1:%d;
  location / {{ return 200 '{"x" * 1024}'; }}
  location /area0/large {{ root .; try_files /large =404; }}
  location /area0/socket {{
    proxy_pass http://127.0.0.1:%d/socket; proxy_http_version 1.1;
    proxy_set_header Upgrade websocket; proxy_set_header Connection upgrade;
  }}
}} }}"""
SCRIPT = """
local requests, n = {}, 0
function init(args)
  for cookie in io.lines(args[1]) do
    requests[#requests + 1] = wrk.format("GET", args[2] .. #requests % 50,
      {["Host"] = "app.localhost:8080", ["Cookie"] = cookie, ["Accept"] = "*/*"})
  end
end
function request()
  n = n + 1
  return requests[n % #requests + 1]
end
"""
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


def app_server(folder, port, sockets=1):
    (folder / "nginx.conf").write_text(NGINX % (port, sockets))
    (folder / "large").write_bytes(os.urandom(1 << 20))
    return server([need("nginx"), "-p", folder, "-c", "nginx.conf"], port)


def proxying_gate(folder, upstream):
    return Gate(folder / "gate", f'{CONFIG}\nupstream = "http://127.0.0.1:{upstream}"').set_policy(policy(10))


def load(folder, port, sessions):
    """A function that puts load on the port for some seconds, and returns how it was borne."""
    script, jar = folder / "load.lua", folder / f"cookies-{port}"
    script.write_text(SCRIPT)
    jar.write_text("\n".join(sessions))
    url = f"http://127.0.0.1:{port}/"
    return lambda seconds=2, path="/area0/page": wrk_load(url, "-s", script, seconds=seconds, arguments=[jar, path])


async def echoes(port, cookie):
    """Round trips a second of 1 KiB, over 32 WebSockets."""

    async def talk(client):
        async with client.ws_connect(f"http://127.0.0.1:{port}/area0/socket") as socket:
            await socket.receive()
            count = 0
            while time.monotonic() < end:
                await socket.send_bytes(bytes(1024))
                count += len(await socket.receive_bytes()) == 1024
            return count

    async with aiohttp.ClientSession(headers={"Host": "app.localhost:8080", "Cookie": cookie}) as client:
        end = time.monotonic() + 2
        return sum(await asyncio.gather(*(talk(client) for _ in range(32)))) / 2


def during_sign_outs(gate, measure):
    """Ten a second, each of another account, through the gate's own route."""
    seal, now = Seals(Folder(gate.folder).keyring().token_secret).bearer, int(time.time())
    with ThreadPoolExecutor() as pool, contextlib.closing(http.client.HTTPConnection("localhost", gate.port)) as client:
        running, began, count = pool.submit(measure), time.monotonic(), 0
        while not running.done():
            token = seal.close(Session(os.urandom(16), os.urandom(16), 0, "certificate", now, now + 60), now + 60)
            client.request("POST", "/.lethegate/sign-out", headers={"Authorization": f"Bearer {token}"})
            assert b"signed_out" in client.getresponse().read()
            count += 1
            time.sleep(max(0, began + count / 10 - time.monotonic()))
        assert count >= 9 * (time.monotonic() - began) - 1
        return running.result()


def oauth2_proxy(folder, port, upstream):
    program = ROOT / ".tools/bin/oauth2-proxy"
    if not program.exists():
        subprocess.run([need("go"), "install", PEER], env=os.environ | {"GOBIN": str(program.parent)}, check=True)
    (folder / "users").write_text(f"user:{{SHA}}{base64.b64encode(hashlib.sha1(b'secret').digest()).decode()}")
    # Sessions come from its password form, so its provider is never contacted. They hold no tokens, which favours it.
    return [
        program, f"--http-address=127.0.0.1:{port}", f"--upstream=http://127.0.0.1:{upstream}", "--provider=github",
        "--client-id=unused", "--client-secret=unused", f"--cookie-secret={os.urandom(16).hex()}", "--email-domain=*",
        "--cookie-secure=false", f"--htpasswd-file={folder / 'users'}", "--request-logging=false", "--auth-logging=false",
    ]  # fmt: skip


def oauth2_cookies(port):
    url, form = f"http://127.0.0.1:{port}/oauth2/sign_in", {"username": "user", "password": "secret"}
    with web() as client:
        answers = [client.post(url, data=form, headers={"Host": "app.localhost:8080"}) for _ in range(SESSIONS)]
    sessions = [each.headers.get_list("set-cookie")[-1].partition(";")[0] for each in answers]
    assert web().get(f"http://127.0.0.1:{port}/", headers={"Cookie": sessions[0]}).text == "x" * 1024
    return sessions


def main():
    upstream, theirs, plain, sockets = (free_port() for _ in range(4))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        options = {"env": os.environ | {"GOMAXPROCS": "1", "XDG_DATA_HOME": name, "XDG_CONFIG_HOME": name}, **QUIET}
        (folder / "Caddyfile").write_text(
            f"{{\nadmin off\n}}\n:{plain} {{\nbind 127.0.0.1\nreverse_proxy 127.0.0.1:{upstream}\n}}\n"
        )
        with (
            app_server(folder, upstream, sockets) as app,
            server([sys.executable, ROOT / "tests/harness/echo.py", sockets], sockets) as echo,
            proxying_gate(folder, upstream) as gate,
            server(oauth2_proxy(folder, theirs, upstream), theirs, **options) as peer,
            server([need("caddy"), "run", "--config", folder / "Caddyfile"], plain, **options) as caddy,
        ):
            sessions, their_sessions = cookies(gate, "http://app.localhost:8080"), oauth2_cookies(theirs)
            ours, oauth2 = load(folder, gate.port, sessions), load(folder, theirs, their_sessions)
            pin([gate.process.pid, peer.pid, caddy.pid], [app.pid, echo.pid])
            ours()
            small = interleaved(
                7,
                ours=ours,
                signing_out=lambda: during_sign_outs(gate, ours),
                oauth2=oauth2,
                caddy=load(folder, plain, sessions),
            )
            large = interleaved(
                ours=lambda: ours(2, "/area0/large").rate, oauth2=lambda: oauth2(2, "/area0/large").rate
            )
            trips = interleaved(
                ours=lambda: uvloop.run(echoes(gate.port, sessions[0])),
                oauth2=lambda: uvloop.run(echoes(theirs, their_sessions[0])),
            )
    rate = small["ours"].rate
    report("Authenticated proxying beside oauth2-proxy", rate, small["oauth2"].rate, "a second", 2)
    report(
        "  its 99th percentile beside ours", small["oauth2"].p99_milliseconds, small["ours"].p99_milliseconds, "ms", 1
    )
    report("  beside Caddy, which checks nothing", rate, small["caddy"].rate, "a second")
    report("  with 10 sign-outs a second, beside none", small["signing_out"].rate, rate, "a second", 0.9)
    report("Answers of 1 MiB beside oauth2-proxy", large["ours"], large["oauth2"], "a second")
    report("WebSocket echo beside oauth2-proxy", trips["ours"], trips["oauth2"], "round trips a second")


if __name__ == "__main__":
    main()

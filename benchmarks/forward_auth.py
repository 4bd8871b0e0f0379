"""Forward-auth over 1,000 sessions beside an empty granian handler, one core each, with the same requests."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.measure import interleaved, pin, report, wrk
from lethegate.folder.layout import Folder
from lethegate.identity.sessions import Seals, Session
from lethegate.store import accounts
from tests.harness.gates import Gate, free_port, server

SESSIONS = 1000
FORWARD_AUTH = "/.lethegate/forward-auth"
APP = "http://app.localhost:8080"
CONFIG = f'trusted_proxies = ["127.0.0.1"]\n[attributes]\nrole = "string"\n[apps.app]\nurl = "{APP}"'
SCRIPT = """
local cookies, requests, n = {%s}, {}, 0
local function build(i, path)
  return wrk.format("GET", nil, {["Host"] = "app.localhost:8080", ["Cookie"] = cookies[i], ["Accept"] = "*/*",
    ["X-Forwarded-Method"] = "GET", ["X-Forwarded-Proto"] = "http", ["X-Forwarded-Host"] = "app.localhost:8080",
    ["X-Forwarded-For"] = "192.0.2.1", ["X-Forwarded-Uri"] = path})
end
function init(args)
  fresh = args[1]
  for i = 1, #cookies do requests[i] = build(i, "/area0/page" .. i %% 50) end
end
function request()
  n = n + 1
  if fresh then return build(n %% #cookies + 1, "/area0/" .. fresh .. "-" .. n) end
  return requests[n %% #cookies + 1]
end
"""


def policy(count):
    rules = [
        f'permit (principal, action == Action::"read", resource) when {{ resource.path like "/area{n}/*" && '
        f'principal has role && ["role0", "role1", "role2", "extra{n}"].contains(principal.role) }};'
        for n in range(count - 1)
    ]
    return "\n".join([*rules, "forbid (principal, action, resource) when { context.session_age > 86400 };"])


def cookies(gate, url, count=SESSIONS):
    """Sessions of distinct accounts, each with a row in the database."""
    folder, now, made = Folder(gate.folder), int(time.time()), []
    seal = Seals(folder.keyring().token_secret).cookie
    with folder.database() as database, database.writing() as connection:
        for number in range(count):
            session = Session(os.urandom(16), os.urandom(16), 0, "certificate", now - number, now + 3600, url)
            accounts.change_attributes(connection, session.account, {"role": f"role{number % 3}"})
            made.append(f"lethegate-session-{url.rpartition(':')[2]}={seal.close(session, session.expires)}")
    return made


def main():
    port = free_port()
    with (
        tempfile.TemporaryDirectory() as name,
        Gate(Path(name, "gate"), CONFIG) as gate,
        server(
            [sys.executable, "-m", "benchmarks.empty", port], port, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL
        ) as empty,
    ):
        script = Path(name, "load.lua")
        script.write_text(SCRIPT % ",".join(f'"{each}"' for each in cookies(gate, APP)))
        route = f"http://127.0.0.1:{gate.port}{FORWARD_AUTH}"
        pin([gate.process.pid, empty.pid], [])

        def uncached(count):
            gate.set_policy(policy(count))
            wrk(route, "-s", script, seconds=1)
            return wrk(route, "-s", script, seconds=2, arguments=[time.monotonic_ns()])

        for count in (10, 1000):
            gate.set_policy(policy(count))
            wrk(route, "-s", script, seconds=2)
            rates = interleaved(
                7,
                empty=lambda: wrk(f"http://127.0.0.1:{port}{FORWARD_AUTH}", "-s", script, seconds=2),
                cached=lambda: wrk(route, "-s", script, seconds=2),
            )
            report(f"Cached forward-auth, {count} rules", rates["cached"], rates["empty"], "a second", 0.7)
        rates = interleaved(long=lambda: uncached(1000), short=lambda: uncached(10))
        report("Uncached, 1,000 rules beside 10", rates["long"], rates["short"], "a second", 0.5)


if __name__ == "__main__":
    main()

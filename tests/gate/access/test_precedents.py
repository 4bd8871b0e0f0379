"""A worker that uses precedents answers every forward-auth request as one that has none."""

import asyncio
import collections
import contextlib
import os
import random
import time
from concurrent.futures import ThreadPoolExecutor

import jwt

from lethegate.folder.layout import Folder
from lethegate.gate.access.precedents import Precedents
from lethegate.gate.application import Application
from lethegate.gate.web.metrics import Metrics
from lethegate.identity.sessions import Seals, Session
from lethegate.store import accounts, clients
from tests.harness.gates import Gate
from tests.harness.proving import Mediator

CONFIG = """trusted_proxies = ["127.0.0.1"]
[attributes]
role = "string"
[apps.one]
url = "http://one.localhost"
claims = ["role", "age_over_18"]
public = ["/open"]
[apps.two]
url = "http://two.localhost"
"""
CONDITIONS = [
    "context.session_age > 70", "context.session_age + 1 == 33", "context.minute < 30", 'context.device == "mobile"',
    'principal has role && principal.role == "a"', '!principal.proved.contains("age_over_18")', 'resource.app == "two"',
    'context.protocol == "ws"', 'action == Action::"create"', 'principal.method == "passkey"',
]  # fmt: skip
ODDITIES = [
    {b"user-agent": b"Mobi"}, {b"origin": b"http://evil.example"}, {b"upgrade": b"websocket"}, {b"x-forwarded-proto": b"ws"},
    {b"x-forwarded-method": b"POST"}, {b"x-forwarded-host": b"two.localhost"}, {b"lethegate-subject": b"x"},
    {b"authorization": b"Bearer lg1.x"}, {b"authorization": b"Basic YTpi"}, {b"x-forwarded-uri": b"/a?_method=DELETE"},
    {b"x-forwarded-uri": b"/a?" + b"q" * 20_000}, {b"x-forwarded-uri": b"/b/../a"}, {b"peer": "192.0.2.1"},
]  # fmt: skip


@contextlib.asynccontextmanager
async def worker(folder):
    application = Application(folder, folder.config(), Metrics(folder), lambda: application)
    await application.start()
    yield application
    await application.stop()


async def outcome(application, headers):
    headers, sent = dict(headers), asyncio.Queue()
    scope = {"type": "http", "raw_path": b"/.lethegate/forward-auth", "client": (headers.pop(b"peer", "127.0.0.1"), 1)}
    await application.answer(scope | {"headers": list(headers.items())}, None, sent.put)
    start = sent.get_nowait()
    told = {name: value for name, value in start["headers"] if start["status"] == 200}
    if assertion := told.get(b"lethegate-assertion"):
        told[b"lethegate-assertion"] = jwt.decode(assertion, options={"verify_signature": False})
    return start["status"], told, application._metrics.admitted["one"]


def test_precedents_change_no_answer(tmp_path, monkeypatch):
    rng, now, hits, statuses = random.Random(5), [1_900_000_000.5], [], collections.Counter()
    gate = Gate(tmp_path / "gate", CONFIG + Mediator(tmp_path / "mediator").config)
    folder, admit = Folder(gate.folder), Precedents.admit
    seal = Seals(folder.keyring().token_secret).cookie
    monkeypatch.setattr(time, "time", lambda: now[0])

    def signed_in():
        start, method = int(now[0]), rng.choice(["certificate", "certificate", "passkey", "guest"])
        proved = {"age_over_18": start + rng.randrange(90)} if rng.random() < 0.6 else {}
        return Session(
            os.urandom(16),
            os.urandom(16),
            0,
            method,
            start,
            start + rng.randrange(60, 200),
            "http://one.localhost",
            {},
            proved,
        )

    async def compare(quick, plain):
        async def change(work, *arguments):
            await quick._parts.storage.write(lambda connection: work(connection, *arguments))
            await plain._parts.storage.refresh()

        def counted(self, *arguments):
            hits.append(admit(self, *arguments) if self is quick._parts.forward_auth.precedents else None)
            return hits[-1]

        monkeypatch.setattr(Precedents, "admit", counted)
        for turn in range(60):
            if turn % 2 == 0:
                sessions = [signed_in() for _ in range(4)]
            scope = rng.choice(['resource.path == "/a"', 'resource.path != "/b"'])
            rules = (
                f"forbid (principal, action, resource) when {{ {scope} && ({each}) }};"
                for each in rng.sample(CONDITIONS, 2)
            )
            gate.set_policy("\n".join(["permit (principal, action, resource);", *rules]))
            for each in (quick, plain):
                each._parts.rulebook._load()
            for step in range(200):
                now[0] += rng.choice([0, 0.25, 1])
                session = rng.choice(sessions)
                if step % 70 == 69:
                    await change(accounts.change_attributes, session.account, {"role": rng.choice("ab")})
                if step == 150 and turn % 4 == 1:
                    await change(accounts.set_banned, session.account, True)
                if step == 100 and turn == 58:
                    await change(lambda connection: clients.add(connection, "one", {}, replace=False))
                headers = {
                    b"cookie": b"a=%d; lethegate-session-80=%b" % (step, seal.close(session, session.expires).encode()),
                    b"x-forwarded-method": b"GET",
                    b"x-forwarded-proto": b"http",
                    b"x-forwarded-host": b"one.localhost",
                    b"x-forwarded-uri": rng.choice([b"/a", b"/a?q=1", b"/b", b"/open"]),
                } | (rng.choice(ODDITIES) if rng.random() < 0.25 else {})
                expected = await outcome(plain, headers)
                assert await outcome(quick, headers) == expected, (turn, step)
                statuses[expected[0]] += 1

    async def run():
        async with worker(folder) as quick, worker(folder) as plain:
            await compare(quick, plain)

    with ThreadPoolExecutor() as pool:  # Playwright may hold this thread's event loop.
        pool.submit(asyncio.run, run()).result()
    assert sum(map(bool, hits)) > 1500 and min(statuses[each] for each in (200, 400, 401, 403)) > 200, statuses

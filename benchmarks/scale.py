"""Latency with 1,000,000 accounts beside 100,000. Each request has a new session, so each reads the database."""

import contextlib
import http.client
import os
import random
import statistics
import tempfile
import time
from pathlib import Path

from benchmarks.forward_auth import APP, CONFIG, policy
from benchmarks.measure import interleaved
from lethegate.folder.layout import Folder
from lethegate.identity.sessions import Seals, Session
from tests.harness.gates import Gate
from tests.harness.postgres import Postgres

SIZES = {"small": 100_000, "large": 1_000_000}
REQUESTS = 1000
FILL = """WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < {count})
INSERT INTO accounts (id, epoch, banned, attributes) SELECT {random}, 0, false, '{{"role": "role0"}}' FROM n ORDER BY 1"""
ENGINES = {
    "SQLite": ("randomblob(16)", "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"),
    "PostgreSQL": ("uuid_send(gen_random_uuid())", "SELECT pg_total_relation_size('accounts')"),
}


def fill(gate, count, engine):
    """Return some of the accounts, and the bytes for each."""
    fresh, size = ENGINES[engine]
    with Folder(gate.folder).database() as database, database.writing() as connection:
        connection.exec_driver_sql(FILL.format(count=count, random=fresh))
        some = connection.exec_driver_sql("SELECT id FROM accounts ORDER BY random() LIMIT 20000").scalars().all()
        return some, connection.exec_driver_sql(size).scalar() / count


def latency(gate, accounts):
    seal, now, times = Seals(Folder(gate.folder).keyring().token_secret).bearer, int(time.time()), []
    asked = {"Host": "app.localhost:8080", "X-Forwarded-Host": "app.localhost:8080", "X-Forwarded-Proto": "http"}
    asked |= {"X-Forwarded-Method": "GET", "X-Forwarded-Uri": "/area0/page"}
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", gate.port)) as client:
        for account in random.sample(accounts, REQUESTS):
            session = Session(os.urandom(16), account, 0, "certificate", now, now + 60, APP)
            headers = asked | {"Authorization": f"Bearer {seal.close(session, session.expires)}"}
            began = time.perf_counter()
            client.request("GET", "/.lethegate/forward-auth", headers=headers)
            answer = client.getresponse()
            body = answer.read()
            times.append(time.perf_counter() - began)
            assert answer.status < 300, body
    return statistics.median(times) * 1000


def main():
    for engine in ENGINES:
        with tempfile.TemporaryDirectory() as folder, Postgres() as postgres, contextlib.ExitStack() as running:
            contenders = {}
            for name, count in SIZES.items():
                gate = Gate(Path(folder, name), CONFIG).set_policy(policy(10))
                if engine == "PostgreSQL":
                    gate.move_to(postgres)
                accounts, size = fill(gate, count, engine)
                running.enter_context(gate)
                contenders[name] = lambda gate=gate, accounts=accounts: latency(gate, accounts)
            times = interleaved(**contenders)
        growth = times["large"] / times["small"] - 1
        print(
            f"{engine}: {times['large']:.2f} ms with 1,000,000 accounts against {times['small']:.2f} with 100,000, "
            f"{growth:+.0%}; target under 20%: {'met' if growth < 0.2 else 'MISSED'}; {size:.0f} bytes an account"
        )


if __name__ == "__main__":
    main()

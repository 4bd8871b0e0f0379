"""Whole sign-ins beside nginx's full mutual-TLS handshakes: the same keys, CA and client."""

import functools
import multiprocessing
import os
import tempfile
import time
from datetime import UTC, datetime
from pathlib import Path

from cryptography.hazmat.primitives.asymmetric import ec

from benchmarks.measure import cpu_seconds, interleaved, report
from lethegate.folder.keyring import Keyring
from tests.harness.gates import Gate, free_port, need, server
from tests.harness.visitors import PEM, Visitor, key_pem, new_key, post

SECONDS = 5
CLIENTS = 2 * os.cpu_count()
NGINX = """daemon off; worker_processes auto; pid nginx.pid; error_log stderr; events {}
http { access_log off; server { listen 127.0.0.1:%d ssl; ssl_protocols TLSv1.3;
  ssl_certificate door.pem; ssl_certificate_key door.pem; ssl_session_tickets off; ssl_session_cache off;
  ssl_client_certificate gate/ca.pem; ssl_verify_client on; return 200 '{}'; } }"""


def handshake(visitor, port):
    with visitor.connect() as door:
        door.port = port
        assert post(door, "/")[0] == 200


def rate(visitors, action, pid, costs):
    def client(visitor):
        end = time.monotonic() + SECONDS
        while time.monotonic() < end:
            action(visitor)
            with done.get_lock():
                done.value += 1

    fork = multiprocessing.get_context("fork")
    done, before, start = fork.Value("i"), cpu_seconds(pid), time.monotonic()
    clients = [fork.Process(target=client, args=(visitor,)) for visitor in visitors]
    for each in clients:
        each.start()
    for each in clients:
        each.join()
        assert each.exitcode == 0
    elapsed = time.monotonic() - start
    time.sleep(0.3)
    costs.append(done.value / (cpu_seconds(pid) - before))
    return done.value / elapsed


def main():
    with tempfile.TemporaryDirectory() as name, Gate(Path(name, "gate")) as gate:
        folder, port, key = Path(name), free_port(), ec.generate_private_key(ec.SECP256R1())
        authority = Keyring.load(gate.folder / "keyring.json").authority
        certificate = authority.issue_door(key.public_key(), "localhost", datetime.now(UTC), os.urandom)
        (folder / "door.pem").write_bytes(certificate.public_bytes(PEM) + key_pem(key))
        (folder / "nginx.conf").write_text(NGINX % port)
        visitors = [Visitor(gate, new_key(3072)) for _ in range(CLIENTS)]
        ours, theirs = [], []
        with server([need("nginx"), "-p", folder, "-c", "nginx.conf"], port) as nginx:
            rates = interleaved(
                gate=lambda: rate(visitors, Visitor.sign_in, gate.process.pid, ours),
                nginx=lambda: rate(visitors, functools.partial(handshake, port=port), nginx.pid, theirs),
            )
    report("Sign-ins beside nginx's handshakes", rates["gate"], rates["nginx"], "a second", 0.25)
    report("The same, by the server's CPU alone", sorted(ours)[1], sorted(theirs)[1], "a CPU second")


if __name__ == "__main__":
    main()

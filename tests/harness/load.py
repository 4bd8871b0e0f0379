"""Steady requests from threads, over kept and over new connections."""

import collections
import contextlib
import http.client
import socket
import threading


@contextlib.contextmanager
def steady_load(gate, token, tls=None):
    """Yields a count of statuses and errors. No request is sent twice."""
    outcomes, ended, host = collections.Counter(), threading.Event(), gate.url.partition("//")[2]

    class Connection(http.client.HTTPConnection):
        def connect(self):
            self.sock = socket.create_connection(("127.0.0.1", gate.port), 30)
            if tls:
                self.sock = tls.wrap_socket(self.sock, server_hostname=host.partition(":")[0])

    def work(keeps_alive):
        with contextlib.closing(Connection(host)) as connection:
            while not ended.wait(0.005):
                try:
                    connection.request("POST", "/", b"a", {"Authorization": f"Bearer {token}"})
                    with connection.getresponse() as answer:
                        answer.read()
                    outcome = answer.status
                except (OSError, http.client.HTTPException) as error:
                    outcome = repr(error)
                outcomes[outcome] += 1
                if outcome != 200 or not keeps_alive:
                    connection.close()

    threads = [threading.Thread(target=work, args=[number % 2]) for number in range(4)]
    for thread in threads:
        thread.start()
    try:
        yield outcomes
    finally:
        ended.set()
        for thread in threads:
            thread.join()

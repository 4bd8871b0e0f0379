"""Why the proxy has its own pool: three clients as bare proxies under granian, in requests for each second of CPU."""

import contextlib
import functools
import subprocess
import sys
import tempfile
from pathlib import Path

import aiohttp
from pyreqwest.client import ClientBuilder

from benchmarks.measure import cpu_seconds, interleaved, pin, report, wrk
from benchmarks.proxy import app_server
from lethegate.base.origins import Address, parse_origin
from lethegate.gate.fronts.upstream.pool import Pool
from lethegate.serving.asgi import serve_asgi
from tests.harness.gates import free_port, server

SECONDS = 2


def own_pool(url):
    pool = Pool("app", parse_origin(url), None, 60)

    async def fetch(headers):
        connection = pool.take("") or await pool.connect()
        connection.send_request(b"GET / HTTP/1.1\r\n%b\r\n\r\n" % b"\r\n".join(map(b": ".join, headers)), False)
        await connection.progress()
        answer = connection.headers, connection.take_body()
        pool.put_back(connection, "", may_share=True)
        return answer

    return fetch


def with_aiohttp(url):
    client = aiohttp.ClientSession(cookie_jar=aiohttp.DummyCookieJar(), auto_decompress=False)

    async def fetch(headers):
        async with client.get(url, headers=[(name.decode(), value.decode()) for name, value in headers]) as answer:
            return list(answer.raw_headers), await answer.read()

    return fetch


def with_pyreqwest(url):
    client = ClientBuilder().no_proxy().build()

    async def fetch(headers):
        answer = (
            await client.get(url).headers([(name.decode(), value.decode()) for name, value in headers]).build().send()
        )
        return [(name.encode(), value.encode()) for name, value in answer.headers.items()], bytes(await answer.bytes())

    return fetch


CLIENTS = {"own": own_pool, "aiohttp": with_aiohttp, "pyreqwest": with_pyreqwest}


def serve(name, port, url):
    client = functools.cache(lambda: CLIENTS[name](url))

    async def proxy(scope, _receive, send):
        if scope["type"] == "http":
            headers, body = await client()(scope["headers"])
            await send({"type": "http.response.start", "status": 200, "headers": headers})
            await send({"type": "http.response.body", "body": body})

    serve_asgi(lambda: proxy, Address("127.0.0.1", int(port)))


def efficiency(process, port):
    before = cpu_seconds(process.pid)
    return wrk(f"http://127.0.0.1:{port}/", seconds=SECONDS) * SECONDS / (cpu_seconds(process.pid) - before)


def main():
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as running:
        upstream, proxies = free_port(), {}
        app = running.enter_context(app_server(Path(folder), upstream))
        for name in CLIENTS:
            command = [sys.executable, "-m", __spec__.name, name, port := free_port(), f"http://127.0.0.1:{upstream}"]
            proxies[name] = (
                running.enter_context(server(command, port, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL)),
                port,
            )
        pin([process.pid for process, _ in proxies.values()], [app.pid])
        rates = interleaved(**{name: functools.partial(efficiency, *each) for name, each in proxies.items()})
    for name in ("aiohttp", "pyreqwest"):
        report(f"Our pool on llhttp beside {name}", rates["own"], rates[name], "for each second of CPU")


if __name__ == "__main__":
    serve(*sys.argv[1:]) if sys.argv[1:] else main()

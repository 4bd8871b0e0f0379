"""The mediator over HTTP. It writes no file and no line about a request."""

import asyncio
import contextlib
import time
from pathlib import Path

from starlette.requests import Request
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from lethegate.base import files, processes
from lethegate.base.encoding import load_json
from lethegate.base.logs import log
from lethegate.errors import Refusal
from lethegate.mediator.checks import Checks
from lethegate.mediator.home import KEYS, Keys, Settings
from lethegate.mediator.issuing import Issuer
from lethegate.proofs.statement import MAX_PROOF_BYTES
from lethegate.serving.asgi import Queue, read_body, serve_asgi

# EF.SOD, DG14 and DG15 together are under 10 KiB.
MAX_BODY_BYTES = 128 * 1024
# A check takes milliseconds.
MAX_WAITING = 64
MAX_APPLICATION_BYTES = MAX_PROOF_BYTES * 4 // 3 + 8192
# Each takes a tenth of a second, so they wait apart from the checks.
MAX_APPLICATIONS_WAITING = 16


def serve(folder: Path, settings: Settings, *, with_parent: bool = False) -> None:
    processes.set_limits()
    processes.listen(settings.listen, "mediator").close()
    checks = Checks(Keys.load(folder), settings.trust)
    serve_asgi(lambda: _application(folder, checks), settings.listen, tls=settings.tls, with_parent=with_parent)


def _application(folder: Path, checks: Checks) -> ASGIApp:
    queue, seen = Queue(MAX_WAITING), [files.fingerprint(folder / KEYS)]
    issuer, applications = Issuer(), Queue(MAX_APPLICATIONS_WAITING)

    async def answer(request: Request) -> dict[str, object]:
        if seen != [files.fingerprint(folder / KEYS)]:
            with contextlib.suppress(Refusal):
                checks.keys, seen[0] = await asyncio.to_thread(Keys.load, folder), files.fingerprint(folder / KEYS)
        path = request.scope["path"]
        if (request.method, path) == ("GET", "/v1/keys"):
            keys, current = checks.keys, next(iter(checks.keys.credential_seeds(time.time())), None)
            return {"keys": keys.public, "credential_keys": [*keys.credential_keys], "current_credential_key": current}
        if (request.method, path) == ("POST", "/v1/credential"):
            sent = load_json(await read_body(request, MAX_APPLICATION_BYTES), "The body")
            return await applications.run(lambda: issuer.issue(checks.keys, sent, time.time()))
        if request.method != "POST" or path not in ("/v1/begin", "/v1/attest"):
            raise Refusal("not_found", "This is a Lethegate mediator. Use it through `lethegate prove`.", 404)
        body = load_json(await read_body(request, MAX_BODY_BYTES), "The body")
        return await queue.run(lambda: checks.respond(path, body))

    async def application(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            for _ in range(2):
                await send({"type": f"{(await receive())['type']}.complete"})
        if scope["type"] != "http":
            return
        try:
            response = JSONResponse(await answer(Request(scope, receive)))
        except Refusal as refusal:
            response = JSONResponse(refusal.to_json(), refusal.status)
        except Exception as error:
            log.error("a request failed", exc_info=error)
            response = JSONResponse({"error": "fault", "message": "The mediator failed. Tell its operator."}, 500)
        await response(scope, receive, send)

    return application

"""An app that tells what reached it."""

import asyncio
import hashlib
import sys

from aiohttp import WSMsgType, web

MIB = 1 << 20
streams = set()


async def echo(request):
    digest, size = hashlib.sha256(), 0
    async for piece in request.content.iter_any():
        digest.update(piece)
        size += len(piece)
    headers = [[name.decode().lower(), value.decode(errors="replace")] for name, value in request.raw_headers]
    seen = {"method": request.method, "target": request.raw_path, "headers": headers}
    return web.json_response(seen | {"size": size, "sha256": digest.hexdigest()})


async def reply(request):
    response = web.Response(status=int(request.query.get("status", 200)), text="set")
    for header in request.query.getall("header", []):
        response.headers.add(*header.split(": ", 1))
    return response


async def shared(request):
    allowed = {"origin": request.headers["origin"], "credentials": "true", "headers": "content-type"}
    response = await echo(request)
    response.headers["access-control-body-size"] = str(request.content.total_bytes)
    response.headers.update({f"access-control-allow-{name}": value for name, value in allowed.items()})
    return response


async def download(request):
    response = web.StreamResponse()
    await response.prepare(request)
    for number in range(int(request.query["mib"])):
        await response.write(bytes([number % 256]) * MIB)
    if "break" in request.query:
        await asyncio.sleep(0.2)
        request.transport.abort()
    return response


async def events(request):
    response = web.StreamResponse(headers={"content-type": "text/event-stream"})
    await response.prepare(request)
    streams.add(response)
    try:
        await response.write(b"data: first\n\n")
        await asyncio.sleep(600)
    finally:
        streams.discard(response)


async def open_streams(_request):
    return web.json_response(len(streams))


async def slow(request):
    await asyncio.sleep(float(request.query["seconds"]))
    return web.Response(text="at last")


async def socket(request):
    peer = web.WebSocketResponse(protocols=["chat"], max_msg_size=0)
    await peer.prepare(request)
    await peer.send_json(dict(request.headers))
    async for message in peer:
        if message.data == "close":
            await peer.close(code=4001, message=b"as asked")
        else:
            await (peer.send_str if message.type is WSMsgType.TEXT else peer.send_bytes)(message.data)
    return peer


if __name__ == "__main__":
    app = web.Application(handler_args={"max_line_size": 65536, "max_field_size": 65536})
    for handler in (reply, download, events, open_streams, slow, socket):
        app.router.add_get(f"/{handler.__name__}", handler)
    app.router.add_route("*", "/shared", shared)
    app.router.add_route("*", r"/{rest:[\s\S]*}", echo)
    web.run_app(
        app, host="127.0.0.1", port=int(sys.argv[1]), path=sys.argv[2:] or None, print=None, handler_cancellation=True
    )

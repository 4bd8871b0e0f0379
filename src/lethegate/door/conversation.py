"""HTTP/1.1 at the door: bytes in, bytes out, within fixed limits."""

from collections.abc import Callable
from http import HTTPStatus

import h11

from lethegate.base.encoding import dump_json
from lethegate.door.exchange import Exchange
from lethegate.errors import Refusal

# A change between two 8192-bit keys, the largest request, is 14 KiB.
MAX_BODY_BYTES = 32 * 1024
MAX_HEAD_BYTES = 8 * 1024
# All that one connection may send, chunk framing included.
MAX_CONNECTION_BYTES = 128 * 1024
# Every flow takes two.
MAX_REQUESTS = 4


class Conversation:
    def __init__(self, exchange: Exchange, receive: Callable[[int], bytes], send: Callable[[bytes], object]) -> None:
        self._exchange = exchange
        self._receive = receive
        self._send = send
        self._parser = h11.Connection(h11.SERVER, MAX_HEAD_BYTES)
        self._received = 0

    def run(self) -> None:
        """Answer requests until one ends the flow. Any refusal ends it."""
        try:
            for _ in range(MAX_REQUESTS):
                request = self._next()
                if not isinstance(request, h11.Request):
                    return
                reply = self._exchange.respond(request.method, request.target, self._body(request))
                goes_on = self._exchange.awaits_answers
                self._reply(200, reply, close=not goes_on)
                if not goes_on or self._parser.our_state is not h11.DONE:
                    return
                self._parser.start_next_cycle()
            raise Refusal("too_many_requests", f"One connection takes {MAX_REQUESTS} requests. Connect again.", 429)
        except Refusal as refusal:
            self._reply(refusal.status, refusal.to_json(), close=True)

    def _next(self) -> object:
        try:
            while (event := self._parser.next_event()) is h11.NEED_DATA:
                data = self._receive(16384)
                self._received += len(data)
                if self._received > MAX_CONNECTION_BYTES:
                    raise _too_large()
                self._parser.receive_data(data)
        except h11.RemoteProtocolError:
            raise Refusal("bad_http", f"Send HTTP/1.1, with at most {MAX_HEAD_BYTES} bytes of headers.") from None
        return event

    def _body(self, request: h11.Request) -> bytes:
        if int(dict(request.headers).get(b"content-length", b"0")[:20]) > MAX_BODY_BYTES:
            raise _too_large()
        if self._parser.they_are_waiting_for_100_continue:
            self._send(self._parser.send(h11.InformationalResponse(status_code=100, headers=[])))
        body = bytearray()
        while isinstance(event := self._next(), h11.Data):
            body += event.data
            if len(body) > MAX_BODY_BYTES:
                raise _too_large()
        return bytes(body)

    def _reply(self, status: int, value: object, *, close: bool) -> None:
        body = dump_json(value)
        headers = [("Content-Type", "application/json"), ("Content-Length", str(len(body)))]
        headers += [("Connection", "close")] * close
        head = self._parser.send(h11.Response(status_code=status, headers=headers, reason=HTTPStatus(status).phrase))
        try:
            rest = self._parser.send(h11.Data(data=body)) + self._parser.send(h11.EndOfMessage())
        except h11.LocalProtocolError:  # The reply to a HEAD has no body.
            rest = b""
        self._send(head + rest)


def _too_large() -> Refusal:
    return Refusal("too_large", f"A request to the door is at most {MAX_BODY_BYTES // 1024} KiB.", 413)

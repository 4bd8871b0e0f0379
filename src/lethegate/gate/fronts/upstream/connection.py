"""One connection to an app, which carries one request and its answer at a time."""

import asyncio
import re
import ssl
import time
from collections.abc import Callable
from typing import cast

import httptools

from lethegate.gate.fronts.upstream.failures import AppFailed, Cause
from lethegate.gate.web.headers import Pairs

# For an answer's head with its interim answers, and again for its trailers. Browsers stop at 256 KiB too.
MAX_HEAD_BYTES = 256 * 1024
MAX_INTERIM_ANSWERS = 100
# Past this, the app waits until the visitor has taken what is here.
MAX_BUFFERED_BYTES = 512 * 1024


_CONTROL = re.compile(rb"[\x00-\x1f\x7f]")


class _PastTheEnd(Exception):
    """Stops the parser."""


class AppConnection(asyncio.Protocol):
    _transport: asyncio.Transport
    # The same, or what lies under its TLS. Paused TLS would drop what it holds when the app closes.
    _socket: asyncio.Transport

    def __init__(self, on_surplus: Callable[[], None], on_lost: Callable[["AppConnection"], None]) -> None:
        # The answer so far. The status is 0 until the final head is whole.
        self.status = 0
        self.headers: Pairs = []
        self.is_complete = True
        self.has_begun = False
        self.failure: Exception | None = None
        # Whether both sides may go on to another request.
        self.is_reusable = False
        self.is_closed = False
        # Once set, it stays with its visitor: its answers may be one behind its requests.
        self.is_private = False
        self.awaits_upload = False
        self.active_at = time.monotonic()
        # Whose request it carried last, and how many it has carried.
        self.visitor = ""
        self.requests = 0
        self._on_surplus, self._on_lost = on_surplus, on_lost
        self._loop = asyncio.get_running_loop()
        self._parser = self._new_parser(is_lenient=False)
        # What has come of the head, in case it must be parsed again.
        self._head: list[bytes] = []
        self._pieces: list[bytes] = []
        self._buffered = self._head_bytes = self._interim_answers = 0
        self._answers_head = self._is_paused = False
        self._waiter: asyncio.Future[None] | None = None
        self._writable: asyncio.Future[None] | None = None

    def _new_parser(self, *, is_lenient: bool) -> httptools.HttpResponseParser:
        """Small or old servers need these leniencies, and none can move the end of an answer."""
        self._is_lenient, parser = is_lenient, httptools.HttpResponseParser(self)
        parser.set_dangerous_leniencies(
            lenient_headers=is_lenient, lenient_optional_cr_before_lf=True, lenient_spaces_after_chunk_size=True
        )
        return parser

    async def start_tls(self, context: ssl.SSLContext, host: str) -> None:
        try:
            self._transport = cast(
                asyncio.Transport, await self._loop.start_tls(self._socket, self, context, server_hostname=host)
            )
        except BaseException:
            self._socket.abort()
            raise

    def send_request(self, data: bytes, is_head: bool) -> None:
        self.headers, self._answers_head = [], is_head
        self.status = self._head_bytes = self._interim_answers = 0
        self.is_complete = self.has_begun = self.is_reusable = False
        self.requests += 1
        if self.is_closed:
            self.fail(AppFailed(Cause.CLOSED))
        else:
            self._transport.write(data)

    async def send_more(self, data: bytes) -> None:
        self.active_at = time.monotonic()
        if not self.is_closed:
            self._transport.write(data)
        if self._writable:
            await self._writable

    def progress(self) -> "asyncio.Future[None]":
        """Done once the head is whole, more of the body is here, or the answer has ended or failed."""
        self.active_at = time.monotonic()
        waiter = self._waiter = self._loop.create_future()
        if self._pieces or self.is_complete or self.failure:
            self._wake()
        return waiter

    def take_body(self) -> bytes:
        body = b"".join(self._pieces)
        self._pieces.clear()
        self._buffered = 0
        if self._is_paused and not self.is_closed:
            self._is_paused = False
            self._socket.resume_reading()
        return body

    def is_silent_since(self, moment: float) -> bool:
        """Time spent on a slow visitor does not count against the app."""
        return self._waiter is not None and not self.awaits_upload and self.active_at < moment

    def fail(self, failure: Exception) -> None:
        if not self.is_complete and self.failure is None:
            self.failure = failure
        self.close()
        self._wake()

    def close(self) -> None:
        if not self.is_closed:
            self.is_closed = True
            self._on_lost(self)
            # An orderly close would wait for an app that does not read.
            (self._transport.abort if self._transport.get_write_buffer_size() else self._transport.close)()

    def _wake(self) -> None:
        waiter, self._waiter = self._waiter, None
        if waiter and not waiter.done():
            waiter.set_result(None)

    # Called by asyncio.

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = self._socket = cast(asyncio.Transport, transport)

    def data_received(self, data: bytes) -> None:
        if self.is_closed:
            return
        if self.is_complete:
            self._refuse_surplus()
            return
        self.has_begun = True
        self._head_bytes += len(data)
        if not self.status:
            self._head.append(data)
        try:
            self._parser.feed_data(data)
        except (httptools.HttpParserError, httptools.HttpParserUpgrade) as error:
            if self.is_complete:
                self._refuse_surplus()
            elif self._head and not self._is_lenient:  # Looking for untidy values in every head would be slow.
                head, self._head, self.headers = b"".join(self._head), [], []
                self._parser, self._head_bytes = self._new_parser(is_lenient=True), 0
                self.data_received(head)
            else:
                self.fail(
                    AppFailed(error.__context__.cause if isinstance(error.__context__, AppFailed) else Cause.MALFORMED)
                )
        if self._head_bytes > MAX_HEAD_BYTES:
            self.fail(AppFailed(Cause.HEAD_TOO_LARGE))
        if self._buffered > MAX_BUFFERED_BYTES and not (self.is_complete or self.is_closed or self._is_paused):
            self._is_paused = True
            self._socket.pause_reading()
        if self.status:
            self._wake()
        else:
            self.active_at = time.monotonic()

    def eof_received(self) -> None:
        self.is_reusable = False
        self._on_lost(self)
        if self._socket.get_write_buffer_size():  # An orderly close would wait for it to empty.
            self._socket.abort()

    def connection_lost(self, error: Exception | None) -> None:
        # RFC 9112, section 6.3: an answer that names no length ends with its connection. A reset cuts it, unless it
        # is a refusal: an app that closes on an upload which it has not read causes one.
        has_no_length = not any(name in (b"content-length", b"transfer-encoding") for name, _ in self.headers)
        if self.status and has_no_length and not self.is_closed and (error is None or self.status >= 400):
            self.is_complete = True
        if not self.is_closed:
            self.is_closed = True
            self._on_lost(self)
        self.fail(AppFailed(Cause.CLOSED))
        self.resume_writing()
        del self._parser  # It holds this object, which would leave both to the garbage collector.

    def pause_writing(self) -> None:
        self._writable = self._loop.create_future()

    def resume_writing(self) -> None:
        writable, self._writable = self._writable, None
        if writable and not writable.done():
            writable.set_result(None)

    def _refuse_surplus(self) -> None:
        self._on_surplus()
        self.close()

    # Called by the parser.

    def on_message_begin(self) -> None:
        if self.is_complete:
            raise _PastTheEnd

    def on_header(self, name: bytes, value: bytes) -> None:
        if not self.status:  # Trailers are dropped.
            self.headers.append((name.lower(), value))

    def on_headers_complete(self) -> None:
        status = self._parser.get_status_code()
        if status < 200:
            self._interim_answers += 1
            if status < 100 or status == 101 or self._interim_answers > MAX_INTERIM_ANSWERS:
                raise AppFailed(Cause.MALFORMED)
            self.headers = []
            return
        self._head.clear()
        if self._is_lenient:  # RFC 9112, section 5.2: a proxy unfolds lines.
            if any(name != name.strip() for name, _ in self.headers):
                raise AppFailed(Cause.MALFORMED)
            self.headers = [(name, _CONTROL.sub(b" ", value).strip()) for name, value in self.headers]
        if self._answers_head or status in (204, 304):
            self.is_complete = True
        elif [value.strip().lower() for name, value in self.headers if name == b"transfer-encoding"] not in (
            [],
            [b"chunked"],
        ):
            raise AppFailed(Cause.TRANSFER_CODING)
        self.status, self._head_bytes = status, 0

    def on_body(self, piece: bytes) -> None:
        if self.is_complete or not self.status:
            raise _PastTheEnd
        self._pieces.append(piece)
        self._buffered += len(piece)
        self._head_bytes = 0

    def on_message_complete(self) -> None:
        """After HEAD it is not called if the head names a length, so such a connection is never used again."""
        if self.status:
            self.is_complete, self.is_reusable = True, self._parser.should_keep_alive()

"""The one way out of a child: a datagram to the registrar, carrying a socket for the reply.

It is an unnamed socket pair, so no other program can reach the registrar.
"""

import contextlib
import json
import socket
from collections.abc import Callable, Sequence
from typing import Any

from lethegate.base.encoding import dump_json
from lethegate.errors import Refusal
from lethegate.identity.signin import UserId

MAX_MESSAGE_BYTES = 65536

Message = dict[str, Any]


def pair() -> tuple[socket.socket, socket.socket]:
    return socket.socketpair(socket.AF_UNIX, socket.SOCK_DGRAM)


def ask(channel: socket.socket, question: Message) -> Message:
    mine, theirs = socket.socketpair()
    with mine:
        with theirs:
            socket.send_fds(channel, [dump_json(question)], [theirs.fileno()])
        data = mine.recv(MAX_MESSAGE_BYTES, socket.MSG_WAITALL)
    if not data:
        raise Refusal("unavailable", "The gate is restarting. Try again in a moment.", 503)
    reply: Message = json.loads(data)
    if "error" in reply:
        raise Refusal(reply["error"], reply["message"], reply["status"])
    return reply


def answer(channel: socket.socket, decide: Callable[[Message], Message]) -> None:
    data, descriptors, _, _ = socket.recv_fds(channel, MAX_MESSAGE_BYTES, 1)
    for descriptor in descriptors:
        with socket.socket(fileno=descriptor) as back:
            try:
                reply = decide(json.loads(data))
            except Refusal as refusal:
                reply = {**refusal.to_json(), "status": refusal.status}
            with contextlib.suppress(OSError):  # The child may have met its deadline.
                back.sendall(dump_json(reply))


def pack(key: Sequence[UserId]) -> list[tuple[int, str]]:
    return [(user.generation, user.value.hex()) for user in key]


def unpack(key: list[tuple[int, str]]) -> list[UserId]:
    return [UserId(generation, bytes.fromhex(value)) for generation, value in key]

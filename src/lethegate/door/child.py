"""The whole life of a child: one connection. What it learned goes with its memory."""

import contextlib
import os
import select
import socket
import ssl
import time
from collections.abc import Callable

from lethegate.door import channel
from lethegate.door.conversation import Conversation
from lethegate.door.exchange import Exchange
from lethegate.door.settings import Settings

# Closing with unread input resets the connection, and the visitor would lose our reason for refusing.
LINGER_SECONDS = 1.0


def serve(
    descriptor: int, context: ssl.SSLContext, settings: Settings, registrar: socket.socket, vouch: Callable[[], None]
) -> None:
    """`vouch` tells the parent that this visitor is not idle, and should be the last to be cut off."""

    def ask(question: channel.Message) -> channel.Message:
        vouch()
        return channel.ask(registrar, question)

    with (
        contextlib.suppress(OSError),
        context.wrap_socket(socket.socket(fileno=descriptor), server_side=True, do_handshake_on_connect=False) as peer,
    ):
        peer.setblocking(True)
        peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        with contextlib.suppress(ssl.SSLError):
            peer.do_handshake()
            certificate = peer.getpeercert(binary_form=True)
            if certificate:
                vouch()
            Conversation(Exchange(settings, certificate, ask), peer.recv, peer.sendall).run()
            peer.setblocking(False)
            peer.unwrap()  # Sends close_notify, and does not wait for the visitor's.
        _linger(peer)


def _linger(peer: socket.socket) -> None:
    peer.shutdown(socket.SHUT_WR)
    poll = select.poll()
    poll.register(peer, select.POLLIN)
    end = time.monotonic() + LINGER_SECONDS
    while (left := end - time.monotonic()) > 0 and poll.poll(left * 1000) and os.read(peer.fileno(), 65536):
        pass

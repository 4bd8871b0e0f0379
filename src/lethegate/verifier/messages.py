"""What passes between a web worker and its verifier.

The worker sends pickles. A child has read a stranger's bytes with native code, so it may answer only in JSON.
"""

import pickle
import socket
from dataclasses import dataclass
from typing import TypeVar

from lethegate.base.encoding import dump_json, load_json
from lethegate.errors import Refusal
from lethegate.mdoc.longfellow import Circuit
from lethegate.mdoc.requests import Exchange, Way
from lethegate.mdoc.trust import Root

# A proof takes one or two seconds of an idle core.
DEADLINE_SECONDS = 30
MAX_VERDICT_BYTES = 1024

T = TypeVar("T")


@dataclass(frozen=True)
class Setup:
    roots: tuple[Root, ...]
    revocation_lists: tuple[bytes, ...]
    circuits: dict[Circuit, bytes]
    requires_zero_knowledge: bool


@dataclass(frozen=True, repr=False)
class Job:
    exchange: Exchange
    way: Way
    years: int
    answer: bytes
    is_from_stranger: bool


def send(peer: socket.socket, message: Setup | Job) -> None:
    peer.sendall(pickle.dumps(message))


def receive(peer: socket.socket, kind: type[T]) -> T:
    with peer.makefile("rb") as stream:
        message = pickle.load(stream)  # noqa: S301
    if not isinstance(message, kind):
        raise TypeError
    return message


def verdict(refusal: Refusal | None) -> bytes:
    return dump_json(refusal.to_json() | {"status": refusal.status} if refusal else {"is_proved": True})


def require_proved(reply: bytes) -> None:
    """A child that crashed, or was killed at its deadline or its memory cap, has said nothing."""
    if not reply:
        raise stopped()
    value = load_json(reply, "The verifier's reply")
    if value.get("is_proved") is not True:
        raise Refusal(
            str(value["error"]), str(value["message"]), value["status"] if value["status"] in (400, 413) else 403
        )


def stopped() -> Refusal:
    message = "The wallet's answer could not be checked to its end. Reload the page, and try again."
    return Refusal("verifier_stopped", message, 503)

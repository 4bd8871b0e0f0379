"""The whole life of a child: one answer. What it learned goes with its memory."""

import os
import resource
import socket
from datetime import UTC, datetime

from lethegate.base import processes
from lethegate.errors import Refusal
from lethegate.mdoc.answers import open_answer
from lethegate.mdoc.responses import Verifier
from lethegate.verifier import messages

# Of address space. Checking a proof takes about 400 MiB of it.
MAX_MEMORY_BYTES = 1024 * 1024 * 1024
# Anyone can send junk that costs as much as a proof. On a busy core it then gets a tenth of the time.
STRANGER_NICENESS = 10


def confine() -> None:
    """No dump, no word on the gate's log, and no file or socket but the one that it has."""
    processes.forbid_dumps()
    nowhere = os.open(os.devnull, os.O_RDWR)
    for stream in (0, 1, 2):
        os.dup2(nowhere, stream)
    os.close(nowhere)
    for limit, most in ((resource.RLIMIT_AS, MAX_MEMORY_BYTES), (resource.RLIMIT_NOFILE, 0)):
        hard = resource.getrlimit(limit)[1]
        most = most if hard == resource.RLIM_INFINITY else min(most, hard)
        resource.setrlimit(limit, (most, most))


def serve(peer: socket.socket, verifier: Verifier) -> None:
    job = messages.receive(peer, messages.Job)
    if job.is_from_stranger:
        os.nice(STRANGER_NICENESS)
    peer.sendall(messages.verdict(judge(job, verifier)))


def judge(job: messages.Job, verifier: Verifier) -> Refusal | None:
    try:
        responses = open_answer(job.exchange, job.way, job.answer)
        verifier.verify(responses, job.years, job.exchange.transcript(job.way), datetime.now(UTC))
    except Refusal as refusal:
        return refusal
    return None

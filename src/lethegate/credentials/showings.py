"""Showing a credential, and the gate's check of that."""

import contextlib
from collections.abc import Iterator

from lethegate._kernel import SHOWINGS_A_DAY, Credential
from lethegate.errors import Refusal
from lethegate.proofs.question import Question

# By the kernel's name for each.
_REFUSALS = {
    "NoSlot": ("needs_tap", "No credential can answer this question. It needs the document itself."),
    "UnlistedKey": ("unknown_mediator", "This gate does not list the key that signed the credential."),
    "NotCertified": ("not_certified", "The credential does not certify what is asked."),
    "Ended": ("credential_ended", "The credential does not cover this month. Get a new one."),
    "Copyable": ("copyable_document", "The credential is from a chip that could be a copy, which is refused here."),
    "UsedUp": ("used_up", f"The credential has been shown {SHOWINGS_A_DAY} times at this gate today."),
    "BadCounter": ("bad_counter", f"A showing's counter is below {SHOWINGS_A_DAY}."),
    "AnotherStatement": ("another_challenge", "The showing was made for another request, gate or day."),
    "Unreadable": ("unreadable_showing", "The showing cannot be read. Update the wallet, and try again."),
}
# The proof hides the credential, so the gate cannot tell these apart.
_INVALID = (
    "invalid_showing",
    "The showing does not hold: its credential lacks what is asked, has ended, or is from a chip that could be a copy; "
    "or it was altered. Use the document itself.",
)


@contextlib.contextmanager
def _in_words() -> Iterator[None]:
    try:
        yield
    except ValueError as failure:
        raise Refusal(*_REFUSALS.get(str(failure), _INVALID), 403) from None


def require_answers(credential: Credential, question: Question) -> None:
    with _in_words():
        credential.require_answers(question.in_kernel)


def show(credential: Credential, question: Question) -> bytes:
    """This changes the credential, which must be stored before the showing is sent."""
    with _in_words():
        return credential.show(question.in_kernel)


def screen(question: Question, showing: bytes) -> None:
    """The checks that cost nothing."""
    with _in_words():
        question.in_kernel.screen_showing(showing)


def verify(question: Question, showing: bytes) -> bytes:
    """Return the pseudonym, which the gate must spend."""
    with _in_words():
        return question.in_kernel.verify_showing(showing)

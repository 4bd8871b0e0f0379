"""A guest has no account: all that lets one in is a proof."""

from dataclasses import replace

from lethegate.policy.engine import Decision, Policy
from lethegate.policy.model import PROVED, PROVED_BY_COPYABLE, Request

_NOT_FOR_COPIES = Decision("forbidden")


def is_unproven_guest(request: Request) -> bool:
    """Whether this is a guest whose chip could be a copy, or whose proof has run out."""
    return request.principal.get("method") == "guest" and not request.principal[PROVED]


def decide_entry(policy: Policy, request: Request, public: bool = False) -> Decision:
    """The decision on entering an app. A copyable document will do where a rule says so, not where none objects."""
    decision = policy.decide(request)
    if is_unproven_guest(request) and decision.admits(public):
        without_it = replace(request, principal={**request.principal, PROVED_BY_COPYABLE: frozenset()})
        if policy.decide(without_it).admits(public):
            return _NOT_FOR_COPIES
    return decision

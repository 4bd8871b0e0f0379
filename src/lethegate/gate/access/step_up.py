"""Whether a stronger or fresher sign-in, or a proof, would turn a denial into a permit."""

import time
from collections.abc import Iterator
from dataclasses import replace

from lethegate.errors import Refusal
from lethegate.gate.node import Node
from lethegate.gate.web.pages import ProofWanted, StepUp
from lethegate.policy.guests import decide_entry, is_unproven_guest
from lethegate.policy.model import PROVED, PROVED_BY_COPYABLE, SESSION_ATTRIBUTES, SESSION_DEFAULTS, Request, Values
from lethegate.proofs.facts import ANY_DOCUMENT, Fact
from lethegate.proofs.least import implied, least

ASK_SECONDS = 3600
# Facts, and whether a chip that could be a copy may prove them.
_Choice = tuple[list[str], bool]


def denial(node: Node, request: Request, public: bool = False) -> Refusal:
    policy = node.rulebook.current()
    if choices := _choices(node, request, public):
        return ProofWanted(_ask(node, request, "session", choices))
    if "session_age" in policy.context_read or not policy.principal_read.isdisjoint(SESSION_ATTRIBUTES):
        kept = {name: value for name, value in request.principal.items() if name not in SESSION_ATTRIBUTES}
        fresh = replace(request, context={**request.context, "session_age": 0})
        ways = [replace(fresh, principal={**SESSION_DEFAULTS, **kept, **way}) for way in _ways_in(node)]
        # If a proof is needed as well, the sign-in comes first.
        if methods := {str(way.principal["method"]) for way in ways if policy.decide(way).admits(public)} or {
            str(way.principal["method"]) for way in ways if _choices(node, way, public)
        }:
            return StepUp(sorted(methods))
    # Which rule decided is the operator's business: `lethegate policy explain` tells.
    return Refusal("forbidden", "This site's rules do not let you do that. Ask its operator if they should.", 403)


def _ways_in(node: Node) -> Iterator[Values]:
    yield {"method": "certificate"}
    if node.party:
        for synced in (False, True):
            passkey = {"method": "passkey", "user_verified": True, "synced": synced}
            yield passkey
            yield from (passkey | {"authenticator": model.name} for model in node.config.passkeys.models)


def for_a_guest(node: Node, request: Request, refusal: Refusal) -> Refusal:
    """A stranger's refusal, with the proof that would let them in without an account, if there is one."""
    if not node.config.proofs.guests or refusal.status != 401:
        return refusal
    guest = replace(request, principal=SESSION_DEFAULTS | {"method": "guest"})
    choices = _choices(node, guest, False)
    return ProofWanted(_ask(node, request, "guest", choices), refusal) if choices else refusal


def _choices(node: Node, request: Request, public: bool) -> list[_Choice]:
    policy = node.rulebook.current()
    # Even where the policy asks for no fact, a guest shows a document.
    named = node.facts({*policy.facts, ANY_DOCUMENT} if is_unproven_guest(request) else policy.facts)

    def permits(facts: list[Fact], attributes: tuple[str, ...] = (PROVED, PROVED_BY_COPYABLE)) -> bool:
        held = {name: value for name in attributes if isinstance(value := request.principal[name], frozenset)}
        more = {name: value | implied(facts, named) for name, value in held.items()}
        return decide_entry(policy, replace(request, principal={**request.principal, **more}), public).admits(public)

    return [([fact.name for fact in facts], permits(facts, (PROVED_BY_COPYABLE,))) for facts in least(named, permits)]


def _ask(node: Node, request: Request, purpose: str, choices: list[_Choice]) -> str:
    name = str(request.resource["app"])
    app = next((str(each.origin) for each in node.config.apps if each.name == name), name)
    return node.seals.ask.close({"purpose": purpose, "app": app, "choices": choices}, int(time.time()) + ASK_SECONDS)

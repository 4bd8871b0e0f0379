"""Whether a stronger or fresher sign-in, or a proof, would turn a denial into a permit."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import replace

from lethegate.config.model import Passkeys, Proofs
from lethegate.errors import Refusal
from lethegate.gate.access.asks import ASK_SECONDS, Ask, Choice, Purpose
from lethegate.gate.access.principals import known_facts
from lethegate.gate.access.rulebook import Rulebook
from lethegate.gate.web.refusals import ProofWanted, StepUp
from lethegate.identity.payloads import PayloadSeal
from lethegate.policy.guests import decide_entry, is_unproven_guest
from lethegate.policy.model import PROVED, PROVED_BY_COPYABLE, SESSION_ATTRIBUTES, SESSION_DEFAULTS, Request, Values
from lethegate.proofs.facts import ANY_DOCUMENT, Fact
from lethegate.proofs.least import implied, least, least_age


class StepUps:
    def __init__(
        self,
        rulebook: Rulebook,
        seal: PayloadSeal[Ask],
        passkeys: Passkeys,
        proofs: Proofs,
        app_urls: Mapping[str, str],
    ) -> None:
        self.offers_guest_visits = proofs.guests
        self._rulebook = rulebook
        self._seal = seal
        self._ways_in = tuple(_ways_in(passkeys))
        self._proofs = proofs
        self._app_urls = app_urls

    def refuse_visitor(self, request: Request, public: bool = False) -> Refusal:
        """The refusal for a request that the policy has denied."""
        policy = self._rulebook.current()
        if choices := self._choices(request, public):
            return ProofWanted(self._ask(request, "session", choices))
        if "session_age" in policy.context_read or not policy.principal_read.isdisjoint(SESSION_ATTRIBUTES):
            kept = {name: value for name, value in request.principal.items() if name not in SESSION_ATTRIBUTES}
            fresh = replace(request, context={**request.context, "session_age": 0})
            ways = [replace(fresh, principal={**SESSION_DEFAULTS, **kept, **way}) for way in self._ways_in]
            enough = [way for way in ways if policy.decide(way).admits(public)]
            # If a proof is needed as well, the sign-in comes first.
            if helpful := enough or [way for way in ways if self._choices(way, public)]:
                return StepUp(sorted({str(way.principal["method"]) for way in helpful}))
        # Which rule decided is the operator's business: `lethegate policy explain` tells.
        return Refusal("forbidden", "This site's rules do not let you do that. Ask its operator if they should.", 403)

    def refuse_stranger(self, request: Request, refusal: Refusal) -> Refusal:
        """That refusal, with the proof that would let them in as a guest, if there is one."""
        if not self.offers_guest_visits or refusal.status != 401:
            return refusal
        choices = self._choices(replace(request, principal=SESSION_DEFAULTS | {"method": "guest"}), False)
        return ProofWanted(self._ask(request, "guest", choices), refusal) if choices else refusal

    def _choices(self, request: Request, public: bool) -> tuple[Choice, ...]:
        policy = self._rulebook.current()
        # Even where the policy asks for no fact, a guest shows a document.
        named = known_facts(
            {*policy.facts, ANY_DOCUMENT} if is_unproven_guest(request) else policy.facts, self._proofs.sets
        )

        def permits(facts: list[Fact], attributes: tuple[str, ...] = (PROVED, PROVED_BY_COPYABLE)) -> bool:
            held = {name: value for name in attributes if isinstance(value := request.principal[name], frozenset)}
            more = {name: value | implied(facts, named) for name, value in held.items()}
            return decide_entry(policy, replace(request, principal={**request.principal, **more}), public).admits(
                public
            )

        found = least(named, permits) if self._proofs.mediators else []
        if self._proofs.issuers and not any(map(self._proofs.age_for_issuers, found)):
            found += least_age(named, permits)
        return tuple(
            Choice(tuple(fact.name for fact in facts), permits(facts, (PROVED_BY_COPYABLE,))) for facts in found
        )

    def _ask(self, request: Request, purpose: Purpose, choices: tuple[Choice, ...]) -> str:
        name = str(request.resource["app"])
        return self._seal.close(Ask(purpose, self._app_urls.get(name, name), choices), int(time.time()) + ASK_SECONDS)


def _ways_in(passkeys: Passkeys) -> Iterator[Values]:
    yield {"method": "certificate"}
    if passkeys.enabled:
        for synced in (False, True):
            passkey = {"method": "passkey", "user_verified": True, "synced": synced}
            yield passkey
            yield from (passkey | {"authenticator": model.name} for model in passkeys.models)

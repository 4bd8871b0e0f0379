"""A visitor as policies see one: attributes, the way of signing in, and proved facts."""

import contextlib
import functools
import time
from collections.abc import Iterable, Mapping

from lethegate.errors import Refusal
from lethegate.gate.access.rulebook import Rulebook
from lethegate.gate.sessions.cache import Visitor
from lethegate.identity.sessions import Session
from lethegate.policy.engine import Policy
from lethegate.policy.model import PROVED, PROVED_BY_COPYABLE, SESSION_DEFAULTS, Values, typed
from lethegate.proofs.facts import Fact, Sets, read_fact
from lethegate.proofs.least import implied
from lethegate.store.accounts import Standing


class Principals:
    def __init__(self, rulebook: Rulebook, kinds: Mapping[str, str], sets: Sets) -> None:
        self._rulebook = rulebook
        self._kinds = kinds
        self._sets = sets
        self._implied = functools.lru_cache(1024)(self._work_out_implied)

    def of(self, visitor: Visitor) -> Values:
        session = visitor.session
        if visitor.principal is None or session.proved or session.proved_by_copyable:  # Facts expire.
            own = {**SESSION_DEFAULTS, **session.traits, "method": session.method}
            proved = {PROVED: self.proved(session, False), PROVED_BY_COPYABLE: self.proved(session, True)}
            visitor.principal = {**self.assigned(visitor.standing), **own, **proved}
        return visitor.principal

    def assigned(self, standing: Standing) -> Values:
        """An account's attributes. One stored under an earlier declaration is an error, never just absent."""
        stored = standing.attributes.items()
        try:
            return {name: typed(self._kinds[name], value, name) for name, value in stored if name in self._kinds}
        except Refusal:
            message = "An attribute of this account has the wrong type. The operator must set it again."
            raise Refusal("stale_attribute", message, 403) from None

    def proved(self, session: Session, with_copyable: bool) -> frozenset[str]:
        """What holds now, with all that follows from it among the facts that the policy names."""
        now, held = (
            time.time(),
            [*session.proved.items(), *(session.proved_by_copyable.items() if with_copyable else ())],
        )
        return self._implied(self._rulebook.current(), frozenset(name for name, until in held if now < until))

    def _work_out_implied(self, policy: Policy, names: frozenset[str]) -> frozenset[str]:
        return implied(known_facts(names, self._sets), known_facts(policy.facts, self._sets)) if names else names


def known_facts(names: Iterable[str], sets: Sets) -> list[Fact]:
    """A fact about a set that is no longer configured is dropped."""
    found = []
    for name in sorted(names):
        with contextlib.suppress(Refusal):
            found.append(read_fact(name, sets))
    return found

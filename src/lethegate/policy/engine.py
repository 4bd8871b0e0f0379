"""Decisions. Unlike in plain Cedar, a rule that fails denies."""

import functools
import json
import math
import re
from bisect import bisect_left
from collections.abc import Hashable
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import cedarpy

from lethegate.policy.guards import names_action
from lethegate.policy.model import APP, CONSOLE, PROOF_ATTRIBUTES, VISITOR, Request, Subject, Values, Vocabulary
from lethegate.policy.reads import analyse, texts_sought_in
from lethegate.policy.slices import Slice, Slicer
from lethegate.policy.source import Rule, read_rules

# A full cache starts again. Questions with long values are not kept, so it stays under 100 MB.
MAX_CACHED = 50_000
MAX_CACHED_CHARS = 2048

_FAILURE = re.compile(r"error while evaluating policy `policy(\d+)`: (.*)", re.DOTALL)


@dataclass(frozen=True)
class Decision:
    # "permitted", "forbidden", "not_permitted" (no rule matched) or "error".
    outcome: str
    # The rules that decided.
    rules: tuple[str, ...] = ()

    @property
    def allowed(self) -> bool:
        return self.outcome == "permitted"

    def admits(self, public: bool) -> bool:
        """A public path needs no permit; a forbid or an error still denies."""
        return self.outcome == "permitted" or (public and self.outcome == "not_permitted")


class Policy:
    def __init__(self, text: str, vocabulary: Vocabulary, file: str = "policy") -> None:
        self.vocabulary = vocabulary
        self.rules: list[Rule] = read_rules(text, vocabulary, file)
        self._slicer = Slicer(self.rules)
        # Each fact that a rule names, and that rule's line.
        self.facts = {name: rule.line for rule in self.rules for name in texts_sought_in(rule.tree, PROOF_ATTRIBUTES)}
        self._cache: dict[Hashable, Decision] = {}
        reads = analyse(rule.tree for rule in self.rules)
        if reads.everything:
            reads.identities |= {"principal", "resource"}
            reads.attributes["principal"] |= set(vocabulary.principal)
            reads.attributes["resource"].update(*vocabulary.types.values())
            reads.attributes["context"] |= set(vocabulary.context)
        self.context_read = frozenset(reads.attributes["context"])
        self.principal_read = frozenset(reads.attributes["principal"])
        self._principal = tuple(self.principal_read)
        self._resource = tuple(reads.attributes["resource"])
        self._context = tuple(self.context_read - set(reads.thresholds))
        # Between n - 1, n and n + 1 is every boundary that a comparison with n can have.
        self._steps = {name: sorted({*each, *(n - 1 for n in each)}) for name, each in reads.thresholds.items()}
        self._by_subject = "principal" in reads.identities
        self._by_resource = "resource" in reads.identities

    def likeness(self, request: Request) -> tuple[Hashable, ...]:
        """All that the rules can tell of who asks, and in what surroundings."""
        context: Any = request.context
        key = (
            self._by_subject and request.subject,
            *map(request.principal.get, self._principal),
            *map(context.get, self._context),
        )
        for name, steps in self._steps.items():
            key += (bisect_left(steps, context[name]) if name in context else None,)
        return key

    def last_alike(self, name: str, value: int) -> float:
        """How far a number of the context can rise before a rule could tell."""
        if name in self._context:
            return value
        return next((step for step in self._steps.get(name, ()) if step >= value), math.inf)

    def decide(self, request: Request) -> Decision:
        key = (
            request.action,
            request.resource_type,
            self._by_resource and request.resource_id,
            *map(request.resource.get, self._resource),
            *self.likeness(request),
        )
        decision = self._cache.get(key)
        if decision is None:
            decision = self.evaluate(request)[0]
            if len(self._cache) >= MAX_CACHED:
                self._cache.clear()
            if len(repr(key)) + sum(len(each.id) for each in key if isinstance(each, Subject)) <= MAX_CACHED_CHARS:
                self._cache[key] = decision
        return decision

    def evaluate(self, request: Request) -> tuple[Decision, list[str]]:
        """Ask Cedar. Its error messages may quote the request, so they are for `policy explain` alone."""
        return self._ask(
            request,
            self._for_console
            if request.action == CONSOLE and request.resource_type == APP
            else self._slicer.slice_for(request),
        )

    @functools.cached_property
    def _for_console(self) -> Slice:
        return Slice.of([rule for rule in self.rules if not rule.permits or names_action(rule.tree, CONSOLE)])

    def _ask(self, request: Request, given: Slice) -> tuple[Decision, list[str]]:
        result = cedarpy.is_authorized(query(request), given.compiled, json.dumps(entities(request)))
        errors = result.diagnostics.errors
        if errors or result.decision is cedarpy.Decision.NoDecision:
            failures = sorted((int(match[1]), match[2]) for match in map(_FAILURE.match, errors) if match)
            names = tuple(given.rules[number].name for number, _ in failures)
            return Decision("error", names), [message for _, message in failures] or errors
        numbers = sorted(int(reason.removeprefix("policy")) for reason in result.diagnostics.reasons)
        outcome = "permitted" if result.allowed else "forbidden" if numbers else "not_permitted"
        return Decision(outcome, tuple(given.rules[number].name for number in numbers)), []


def query(request: Request) -> dict[str, Any]:
    # Structured ids, so that no text of a visitor's is ever parsed as Cedar.
    return {
        "principal": {"type": VISITOR, "id": request.subject},
        "action": {"type": "Action", "id": request.action},
        "resource": {"type": request.resource_type, "id": request.resource_id},
        "context": cedar_values(request.context),
    }


def entities(request: Request) -> list[dict[str, Any]]:
    uids = query(request)
    attributes = {"principal": request.principal, "action": {}, "resource": request.resource}
    return [{"uid": uids[name], "attrs": cedar_values(values), "parents": []} for name, values in attributes.items()]


def cedar_values(values: Values) -> dict[str, object]:
    return {name: _cedar_value(value) for name, value in values.items()}


def _cedar_value(value: Hashable) -> object:
    if isinstance(value, frozenset):
        return list(value)
    if isinstance(value, Subject):
        return {"__entity": {"type": VISITOR, "id": value.id}}
    if isinstance(value, datetime):
        return {"__extn": {"fn": "datetime", "arg": value.isoformat(timespec="milliseconds").replace("+00:00", "Z")}}
    return value

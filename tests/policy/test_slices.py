"""Cedar is given only some rules, and must decide as it would on all."""

import collections
import dataclasses
import random
import re

import cedarpy
import pytest

from lethegate.policy import slices
from lethegate.policy.engine import Decision, Policy, entities, query
from tests.harness.policies import TEXTS, VOCABULARY, atom, expression, question, quoted


def leading(rng):
    text, other = (quoted(rng.choice(TEXTS)) for _ in range(2))
    choices = [
        f"(principal has teams && principal.teams.contains({text}))", f"principal has role && principal.role == {text}",
        f"principal has teams && principal.teams.containsAny([{text}, {other}])", 'action == Action::"update"',
        f'(resource.title == {text} || resource.title like "a*")', 'resource.title like "*b"', 'resource.title like "a*b"',
        f"(resource has label || resource.title == {text})", "resource.open == true", "[0, 1].contains(resource.size)",
        'resource.owner == Visitor::"v1"', "context has hour", 'resource.app == "other"',
    ]  # fmt: skip
    return rng.choice(choices) if rng.random() < 0.5 else atom(rng, True)


def rule(rng):
    principal = rng.choice(["principal"] * 5 + ['principal == Visitor::"v0"', 'principal is Visitor in Visitor::"v1"'])
    action = rng.choice(["action"] * 3 + ['action == Action::"read"', 'action in [Action::"update", Action::"create"]'])
    resource = rng.choice(["resource is Doc"] * 5 + ['resource == Doc::"1"'])
    parts = [*(leading(rng) for _ in range(rng.randint(1, 3))), expression(rng, 1, True)]
    clauses = [" && ".join(parts)] if rng.random() < 0.7 else parts
    conditions = " ".join(f"{rng.choice(['when'] * 5 + ['unless'])} {{ {each} }}" for each in clauses)
    return f"{rng.choice(['permit', 'permit', 'forbid'])} ({principal}, {action}, {resource}) {conditions};"


def plain_decision(whole, asked):
    result = cedarpy.is_authorized(query(asked), whole, entities(asked))
    named = result.diagnostics.errors or result.diagnostics.reasons
    numbers = sorted(int(re.search(r"policy(\d+)", each)[1]) for each in named)
    outcome = "permitted" if result.allowed else "forbidden" if numbers else "not_permitted"
    return Decision("error" if result.diagnostics.errors else outcome, tuple(f"line {n + 1}" for n in numbers))


def test_the_sliced_and_cached_decision_equals_cedars_on_the_whole_policy(monkeypatch):
    monkeypatch.setattr(slices, "PARSE_COST", 0)
    monkeypatch.setattr(slices, "MAX_SLICED_RULES", 60)
    rng, outcomes, given, total = random.Random(12), collections.Counter(), 0, 0
    for _ in range(120):
        text = "\n".join(rule(rng) for _ in range(rng.randint(1, 8)))
        policy, whole, asked = Policy(text, VOCABULARY), cedarpy.PolicySet.from_str(text), question(rng)
        for _ in range(50):
            part = rng.choice(["subject", "principal", "action", "resource_id", "resource", "context"])
            asked = dataclasses.replace(asked, **{part: getattr(question(rng), part)})
            odd = rng.choice([{}] * 12 + [{"title": 7}, {"size": "7"}, {"open": "yes"}])
            sent = dataclasses.replace(asked, resource={**asked.resource, **odd})
            expected = plain_decision(whole, sent)
            assert policy.decide(sent) == policy.evaluate(sent)[0] == expected, (text, sent.resource, sent.principal)
            outcomes[expected.outcome] += 1
            given, total = given + len(policy._slicer.slice_for(sent).rules), total + len(policy.rules)
    assert len(outcomes) == 4 and min(outcomes.values()) > 150 and given < total * 0.7, (outcomes, given, total)


@pytest.mark.parametrize(
    "condition",
    [
        'resource.path like "/area{}/*"', 'resource.path like "*.e{}"', 'resource.app == "app{}"', 'principal == Visitor::"x{}"',
        'principal has role && principal.role == "r{}"', 'principal has teams && principal.teams.contains("t{}")',
        'context.session_age < 9 && !principal.synced && resource.path == "/{}"',
    ],
)  # fmt: skip
def test_a_long_policy_gives_cedar_few_rules(condition):
    rules = (f"permit (principal, action, resource) when {{ {condition.format(n)} }};" for n in range(100))
    asked = question(random.Random(1))
    asked.resource, asked.context = {"app": "app7", "path": "/area7/a.e7"}, {"session_age": 1}
    asked.principal = {"synced": False, "role": "r7", "teams": frozenset({"t7"})}
    assert len(Policy("\n".join(rules), VOCABULARY)._slicer.slice_for(asked).rules) <= 1


def test_a_large_slice_is_not_parsed_for_one_request():
    rules = ["permit (principal, action, resource);"] * 20 + ["forbid (principal, action, resource is Page);"] * 20
    slicer, asked = Policy("\n".join(rules), VOCABULARY)._slicer, question(random.Random(1))
    sizes = [len(slicer.slice_for(asked).rules) for _ in range(slices.PARSE_COST + 1)]
    assert (sizes[0], sizes[-1]) == (40, 20)

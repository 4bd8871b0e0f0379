"""Why a rule did not match: which of its conditions fail."""

import json
from collections.abc import Iterator
from typing import Any

import cedarpy

from lethegate.policy.engine import Policy, entities, query
from lethegate.policy.guards import names_action
from lethegate.policy.model import APP, CONSOLE, Request
from lethegate.policy.reads import Tree

_ANY = {"op": "All"}


def unmet(policy: Policy, request: Request) -> dict[str, list[str]]:
    """For each permit rule whose scope covers the request, the conditions that do not hold."""
    missing = {}
    for rule in policy.rules:
        if request.action == CONSOLE and request.resource_type == APP and not names_action(rule.tree, CONSOLE):
            continue
        if not rule.permits or not _holds(rule.tree | {"conditions": []}, request):
            continue
        if failing := [source_of(each) for each in _conditions(rule.tree) if not _holds(_alone(each), request)]:
            missing[rule.name] = failing
    return missing


def as_json(trees: list[Tree]) -> str:
    policies = {f"policy{number}": tree for number, tree in enumerate(trees)}
    return json.dumps({"staticPolicies": policies, "templates": {}, "templateLinks": []})


def _conditions(rule: Tree) -> Iterator[Tree]:
    for condition in rule["conditions"]:
        pending = [condition["body"] if condition["kind"] == "when" else {"!": {"arg": condition["body"]}}]
        while pending:
            if both := (node := pending.pop()).get("&&"):
                pending += [both["right"], both["left"]]
            else:
                yield node


def _alone(body: Tree) -> Tree:
    scope: dict[str, Any] = dict.fromkeys(("principal", "action", "resource"), _ANY)
    return {"effect": "permit", **scope, "conditions": [{"kind": "when", "body": body}]}


def _holds(rule: Tree, request: Request) -> bool:
    try:
        return bool(
            cedarpy.is_authorized(
                query(request), cedarpy.PolicySet.from_json_str(as_json([rule])), entities(request)
            ).allowed
        )
    except ValueError:  # Cedar's JSON reader nests less deeply than its text parser.
        return False


def source_of(body: Tree) -> str:
    """An expression as Cedar text."""
    try:
        text = str(cedarpy.policies_from_json_str(as_json([_alone(body)])))
    except ValueError:
        return "(a condition too long to show; see the rule's source)"
    return text.partition("when {")[2].rpartition("}")[0].strip()

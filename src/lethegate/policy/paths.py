"""What a policy makes of one app's paths."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

from lethegate.policy.guards import TYPE, UID, Guard, Place, Test, guards_of
from lethegate.policy.reads import Tree, analyse, children

_PATH = {".": {"left": {"Var": "resource"}, "attr": "path"}}


@dataclass(frozen=True)
class PathUse:
    # Whether any rule could tell two of the app's paths apart.
    is_read: bool
    # The paths that those rules spell out, and an example for each of their patterns.
    named: frozenset[str]


def path_use(rules: Iterable[Tree], app: str, types: Collection[str]) -> PathUse:
    """`types` are those of the resources that the app's requests can be for."""
    reading = [
        rule
        for rule in rules
        if _reads_paths(rule) and not any(_excludes(each, app, types) for each in guards_of(rule).guards)
    ]
    return PathUse(bool(reading), frozenset(text for rule in reading for text in _texts(rule) if text.startswith("/")))


def _reads_paths(rule: Tree) -> bool:
    reads = analyse([rule])
    return reads.everything or "resource" in reads.identities or "path" in reads.attributes["resource"]


def _excludes(guard: Guard, app: str, types: Collection[str]) -> bool:
    if any(test is not Test.EQUALS for test, _ in guard.tests):
        return False
    values = [value for _, value in guard.tests]
    if guard.place == Place("resource", UID):
        return not any(isinstance(uid, tuple) and uid[0] in types for uid in values)
    if guard.place == Place("resource", TYPE):
        return not any(each in types for each in values)
    return guard.place == Place("resource", "app") and app not in values


def _texts(rule: Tree) -> set[str]:
    scope = rule["resource"].get("in", rule["resource"])
    found, pending = {scope.get("entity", {}).get("id", "")}, [each["body"] for each in rule["conditions"]]
    while pending:
        match node := pending.pop():
            case {"Value": str(text)} | {"Value": {"__entity": {"id": str(text)}}}:
                found.add(text)
            case {"like": {"left": left, "pattern": pattern}} if left == _PATH:
                # Any one path that it matches will do.
                found.add("".join("x" if part == "Wildcard" else part["Literal"] for part in pattern))
        pending += children(node)
    return found

"""What a policy makes of one app's paths."""

import fnmatch
import glob
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass

from lethegate.policy.guards import TYPE, UID, Guard, Place, Test, guards_of
from lethegate.policy.reads import Tree, analyse, children

_PATH = {".": {"left": {"Var": "resource"}, "attr": "path"}}
WILDCARD = "\0"
# A route's part may be a number.
_FILLER = "1"


@dataclass(frozen=True)
class PathUse:
    # Whether any rule could tell two of the app's paths apart.
    is_read: bool
    # The paths and patterns that those rules spell out.
    named: frozenset[str]

    def examples_below(self, folder: str) -> Iterator[str]:
        """For each path or pattern that could match something in a folder, paths there that it matches."""
        prefix = folder.rstrip("/") + "/"
        depth = prefix.count("/")
        for pattern in self.named:
            start, wildcard, rest = pattern.partition(WILDCARD)
            if wildcard and prefix.startswith(start):  # A wildcard can span any number of segments.
                yield prefix + (wildcard + rest).replace(WILDCARD, _FILLER)
            *above, below = pattern.split("/", depth)
            if fnmatch.fnmatchcase(prefix, glob.escape("/".join(above) + "/").replace(WILDCARD, "*")):
                yield prefix + below.replace(WILDCARD, _FILLER)


def path_use(rules: Iterable[Tree], app: str, types: Collection[str]) -> PathUse:
    """`types` are those of the resources that the app's requests can be for."""
    reading = [
        rule
        for rule in rules
        if _reads_paths(rule) and not any(_excludes(each, app, types) for each in guards_of(rule).guards)
    ]
    return PathUse(
        bool(reading), frozenset(text for rule in reading for text in _texts(rule) if text.startswith(("/", WILDCARD)))
    )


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
                found.add("".join(WILDCARD if part == "Wildcard" else part["Literal"] for part in pattern))
        pending += children(node)
    return found

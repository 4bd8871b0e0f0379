"""The tests at the start of a rule that show, without Cedar, that it neither matches nor fails.

Cedar evaluates the scope and then each `&&` from the left, and stops at the first part that is false. So a false
part settles the rule, provided that nothing before it has failed.
"""

import enum
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from lethegate.policy.reads import Tree


class Place(NamedTuple):
    """An attribute of a variable. Two names, which no attribute can have, stand for its entity and its type."""

    variable: str
    attribute: str


UID, TYPE = "#uid", "#type"


class Test(enum.Enum):
    EQUALS = enum.auto()
    STARTS_WITH = enum.auto()
    ENDS_WITH = enum.auto()
    # A set holds the constant.
    HOLDS = enum.auto()
    PRESENT = enum.auto()


@dataclass(frozen=True)
class Guard:
    """A part of the rule is false unless the value at the place passes one of these tests."""

    place: Place
    tests: tuple[tuple[Test, Hashable], ...]


class Need(NamedTuple):
    """Unless the place holds a value of this type, a part that the guards rely on could fail."""

    place: Place
    kind: type
    # An earlier `has` has ended the rule if it is absent.
    may_be_absent: bool = False


@dataclass
class Guarded:
    guards: list[Guard] = field(default_factory=list)
    needs: set[Need] = field(default_factory=set)


class _MayFail(Exception):
    pass


def guards_of(rule: Tree) -> Guarded:
    found = Guarded([guard for name in ("principal", "action", "resource") for guard in _scope(name, rule[name])])
    present: set[Place] = set()
    needs: set[Need] = set()
    for part in _conjuncts(rule):
        try:
            needs |= {need._replace(may_be_absent=need.place in present) for need in _needs(part, bool)}
        except _MayFail:
            break
        if guard := _guard(part):
            found.guards.append(guard)
            found.needs = set(needs)
            if guard.tests == ((Test.PRESENT, None),):
                present.add(guard.place)
    return found


def names_action(rule: Tree, action: str) -> bool:
    """Whether the rule holds only for a list of actions, and this is among them."""
    wanted = (Test.EQUALS, ("Action", action))
    return any(guard.place == Place("action", UID) and wanted in guard.tests for guard in guards_of(rule).guards)


def _scope(variable: str, scope: Tree) -> Iterator[Guard]:
    if scope["op"] == "is":
        yield Guard(Place(variable, TYPE), ((Test.EQUALS, scope["entity_type"]),))
    inner = scope.get("in", scope)
    if "entity" in inner or "entities" in inner:  # No entity has parents, so "in" is equality.
        uids = inner["entities"] if "entities" in inner else [inner["entity"]]
        yield Guard(Place(variable, UID), tuple((Test.EQUALS, (uid["type"], uid["id"])) for uid in uids))


def _conjuncts(rule: Tree) -> Iterator[Tree]:
    pending = [each["body"] if each["kind"] == "when" else {"!": {"arg": each["body"]}} for each in rule["conditions"]]
    pending.reverse()
    while pending:
        if both := (part := pending.pop()).get("&&"):
            pending += [both["right"], both["left"]]
        else:
            yield part


def _place(node: Tree) -> Place | None:
    match node:
        case {".": {"left": {"Var": "principal" | "resource" | "context" as variable}, "attr": str(name)}}:
            return Place(variable, name)
        case {"Var": "principal" | "action" | "resource" as variable}:
            return Place(variable, UID)
    return None


def _constant(node: Tree) -> Hashable | None:
    match node:
        case {"Value": {"__entity": {"type": str(kind), "id": str(name)}}}:
            return kind, name
        case {"Value": str() | int() as value}:
            return value
    return None


def _needs(node: Tree, kind: type) -> set[Need]:
    """What must hold for the node to give a value of that type, and not fail. An entity's is `tuple`."""
    if place := _place(node):
        if place.attribute == UID and kind in (tuple, object):
            return set()
        return {Need(place, kind)}
    if (constant := _constant(node)) is not None and kind in (type(constant), object):
        return set()
    if "Set" in node and kind in (frozenset, object) and all(_constant(each) is not None for each in node["Set"]):
        return set()
    if kind in (bool, object):
        match node:
            case {"!": {"arg": inner}}:
                return _needs(inner, bool)
            case {"&&": both} | {"||": both}:
                return _needs(both["left"], bool) | _needs(both["right"], bool)
            case {"==": both} | {"!=": both}:
                return _needs(both["left"], object) | _needs(both["right"], object)
            case {"<": both} | {"<=": both} | {">": both} | {">=": both}:
                return _needs(both["left"], int) | _needs(both["right"], int)
            case {"contains": both}:
                return _needs(both["left"], frozenset) | _needs(both["right"], object)
            case {"containsAny": both} | {"containsAll": both}:
                return _needs(both["left"], frozenset) | _needs(both["right"], frozenset)
            case {"like": {"left": text}}:
                return _needs(text, str)
            case {"has": {"left": {"Var": _}, "attr": str()}}:
                return set()
            case {"is": {"left": {"Var": "principal" | "action" | "resource"}} as test} if "in" not in test:
                return set()
            case {"in": {"left": {"Var": "principal" | "action" | "resource"}, "right": right}} if all(
                isinstance(_constant(each), tuple) for each in right.get("Set", [right])
            ):
                return set()
    raise _MayFail


def _guard(node: Tree) -> Guard | None:
    """Of a part that cannot fail."""
    match node:
        case {"||": both}:
            left, right = _guard(both["left"]), _guard(both["right"])
            return Guard(left.place, left.tests + right.tests) if left and right and left.place == right.place else None
        case {"has": {"left": {"Var": "principal" | "resource" | "context" as variable}, "attr": name}}:
            return Guard(Place(variable, name), ((Test.PRESENT, None),))
        case {"is": {"left": {"Var": variable}, "entity_type": name}}:
            return Guard(Place(variable, TYPE), ((Test.EQUALS, name),))
        case {"==": {"left": a, "right": b}}:
            return _one_of(a, Test.EQUALS, [b]) or _one_of(b, Test.EQUALS, [a])
        case {"in": {"left": one, "right": many}}:
            return _one_of(one, Test.EQUALS, many.get("Set", [many]))
        case {"contains": {"left": {"Set": many}, "right": one}}:
            return _one_of(one, Test.EQUALS, many)
        case {"contains": {"left": held, "right": one}}:
            return _one_of(held, Test.HOLDS, [one])
        case {"containsAny": {"left": held, "right": {"Set": many}}}:
            return _one_of(held, Test.HOLDS, many)
        case {"like": {"left": text, "pattern": pattern}} if place := _place(text):
            pieces: list[list[str]] = [[]]
            for part in pattern:
                pieces.append([]) if part == "Wildcard" else pieces[-1].append(part["Literal"])
            start, end = "".join(pieces[0]), "".join(pieces[-1])
            return Guard(place, ((Test.STARTS_WITH, start) if len(start) >= len(end) else (Test.ENDS_WITH, end),))
    return None


def _one_of(node: Tree, test: Test, constants: list[Tree]) -> Guard | None:
    place, values = _place(node), [_constant(each) for each in constants]
    return Guard(place, tuple((test, value) for value in values)) if place and None not in values else None

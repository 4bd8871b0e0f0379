"""A Cedar rule as two formulas of plain logic: when it matches, and when it fails.

An atom holds if its pattern can be found in the request, so one that reads an absent attribute is false.
Cedar would fail there instead, which the second formula says.
"""

from dataclasses import dataclass, field
from typing import Any

from lethegate.ostis.graph import Arc, Link
from lethegate.policy.explain import source_of
from lethegate.policy.model import VISITOR
from lethegate.policy.reads import Tree


@dataclass(frozen=True)
class Atom:
    arcs: tuple[Arc, ...]
    words: str = field(compare=False)


@dataclass(frozen=True)
class Compound:
    # "nrel_conjunction", "nrel_disjunction" or "nrel_negation".
    relation: str
    parts: "tuple[Formula, ...]"


Formula = Atom | Compound

TRUE = Atom((Arc("concept_request", "_request"),), "always")
FALSE = Compound("nrel_negation", (TRUE,))
# `a > b` is `b < a`.
_ORDERS = {
    "<": ("nrel_less", 1),
    "<=": ("nrel_less_or_equal", 1),
    ">": ("nrel_less", -1),
    ">=": ("nrel_less_or_equal", -1),
}
_ORDER_WORDS = {"<": "is below", "<=": "is at most", ">": "is above", ">=": "is at least"}
_OWNERS = {"principal": "the visitor's", "resource": "the resource's", "context": "the request's"}


def negation(formula: Formula) -> Formula:
    if isinstance(formula, Compound) and formula.relation == "nrel_negation":
        return formula.parts[0]
    return Compound("nrel_negation", (formula,))


def _join(relation: str, neutral: Formula, formulas: tuple[Formula, ...]) -> Formula:
    flat = (
        part
        for each in formulas
        for part in (each.parts if isinstance(each, Compound) and each.relation == relation else [each])
    )
    parts = tuple(dict.fromkeys(part for part in flat if part != neutral))
    if negation(neutral) in parts or any(negation(part) in parts for part in parts):
        return negation(neutral)
    return neutral if not parts else parts[0] if len(parts) == 1 else Compound(relation, parts)


def all_of(*formulas: Formula) -> Formula:
    return _join("nrel_conjunction", TRUE, formulas)


def any_of(*formulas: Formula) -> Formula:
    return _join("nrel_disjunction", FALSE, formulas)


def words(formula: Formula, nested: bool = False) -> str:
    if isinstance(formula, Atom):
        return formula.words
    if formula.relation == "nrel_negation":
        return "never" if formula == FALSE else f"not ({words(formula.parts[0])})"
    text = (" and " if formula.relation == "nrel_conjunction" else " or ").join(
        words(part, True) for part in formula.parts
    )
    return f"({text})" if nested else text


class _Inexpressible(Exception):
    pass


@dataclass(frozen=True)
class _Term:
    node: str | Link
    words: str
    # How it is reached from the request. It can be absent only if this is not empty.
    path: tuple[Arc, ...] = ()
    # Of an entity.
    type: str = ""


class Translation:
    def __init__(self, rule: Tree) -> None:
        # Cedar source that has no form here.
        self.carried: list[str] = []
        self.matches: Formula = all_of(*(self._scope(name, rule[name]) for name in ("principal", "action", "resource")))
        self.fails: Formula = FALSE
        for condition in rule["conditions"]:
            holds, fails = self._condition(condition["body"])
            self.fails = any_of(self.fails, all_of(self.matches, fails))
            self.matches = all_of(self.matches, holds if condition["kind"] == "when" else negation(holds))

    def _scope(self, variable: str, scope: dict[str, Any]) -> Formula:
        typed = _is(variable, scope["entity_type"]) if scope["op"] == "is" else TRUE
        inner = scope.get("in", scope)
        if "entity" not in inner and "entities" not in inner:
            return typed
        # No entity has parents, so "in" is equality.
        uids = inner.get("entities", [inner.get("entity")])
        tests = ({"==": {"left": {"Var": variable}, "right": {"Value": {"__entity": uid}}}} for uid in uids)
        return all_of(typed, any_of(*(self._condition(test)[0] for test in tests)))

    def _condition(self, node: Tree) -> tuple[Formula, Formula]:
        """When it is true, and when it fails. Where it fails, the first says nothing."""
        ((operator, operands),) = node.items()
        if operator == "!":
            holds, fails = self._condition(operands["arg"])
            return negation(holds), fails
        if operator in ("&&", "||"):
            (a, a_fails), (b, b_fails) = self._condition(operands["left"]), self._condition(operands["right"])
            if operator == "&&":
                return all_of(a, b), any_of(a_fails, all_of(a, b_fails))
            return any_of(a, b), any_of(a_fails, all_of(negation(a), b_fails))
        if operator == "if-then-else":
            (c, c_fails), (a, a_fails), (b, b_fails) = (
                self._condition(operands[part]) for part in ("if", "then", "else")
            )
            return any_of(all_of(c, a), all_of(negation(c), b)), any_of(
                c_fails, all_of(c, a_fails), all_of(negation(c), b_fails)
            )
        read: list[_Term] = []
        try:
            return self._simple(node, read), any_of(*(negation(_present(term)) for term in read if term.path))
        except _Inexpressible:
            text = source_of(node)
            self.carried.append(text)
            holds, fails = (
                Atom((Arc("_request", Link(text), f"nrel_{verb}_cedar_text"),), text) for verb in ("satisfies", "fails")
            )
            return holds, fails

    def _simple(self, node: Tree, read: list[_Term]) -> Formula:
        ((operator, operands),) = node.items()

        def term(part: Tree) -> _Term:
            read.append(self._term(part))
            return read[-1]

        match operator, operands:
            case "Value", bool(truth):
                return TRUE if truth else FALSE
            case ".", _:
                return _equal(term(node), _Term(Link("true"), "true"))
            case "has", {"left": {"Var": _}, "attr": str()}:
                return _present(self._term({".": operands}))
            case "is", {"left": {"Var": str(variable)}, "entity_type": str(name)} if "in" not in operands:
                return _is(variable, name)
            case "==" | "!=", _:
                same = _equal(term(operands["left"]), term(operands["right"]))
                return same if operator == "==" else negation(same)
            case ("in", {"left": one, "right": {"Set": list(many)}}) | (
                "contains",
                {"right": one, "left": {"Set": list(many)}},
            ):
                item = term(one)
                return any_of(*[_equal(item, term(each)) for each in many])
            case "in", _:
                return _equal(term(operands["left"]), term(operands["right"]))
            case "contains", _:
                return _holds(term(operands["left"]), term(operands["right"]))
            case "containsAll" | "containsAny", {"right": {"Set": list(many)}}:
                held = term(operands["left"])
                return (all_of if operator == "containsAll" else any_of)(*[_holds(held, term(each)) for each in many])
            case "like", _:
                parts = (
                    ("*" if part == "Wildcard" else part["Literal"].replace("\\", "\\\\").replace("*", "\\*"))
                    for part in operands["pattern"]
                )
                pattern = "".join(parts)
                return _relate(term(operands["left"]), "nrel_matches_pattern", _literal(pattern), "matches")
            case _ if operator in _ORDERS:
                (relation, direction), left, right = _ORDERS[operator], term(operands["left"]), term(operands["right"])
                first, second = (left, right)[::direction]
                if isinstance(first.node, Link):  # An arc cannot start at a text, so the relation is turned round.
                    first, second, relation = second, first, relation.replace("less", "greater")
                return Atom(
                    _relate(first, relation, second, "").arcs, f"{left.words} {_ORDER_WORDS[operator]} {right.words}"
                )
        raise _Inexpressible

    def _term(self, node: Tree) -> _Term:
        match node:
            case {".": {"left": {"Var": str(variable)}, "attr": str(name)}} if (
                variable in _OWNERS and name.isidentifier() and name.isascii()
            ):
                value = f"_{variable}_{name}"
                return _Term(
                    value, f"{_OWNERS[variable]} {name}", (Arc(f"_{variable}", value, f"nrel_{variable}_{name}"),)
                )
            case {"Var": "principal" | "resource" | "action" as variable}:
                return _Term(f"_{variable}", f"the {variable.replace('principal', 'visitor')}", type="?")
            case {"Value": {"__entity": {"type": str(kind), "id": str(name)}}}:
                return _Term(_literal(name).node, f'{kind} "{name}"', type=kind)
            case {"Value": bool(truth)}:
                return _Term(Link(str(truth).lower()), str(truth).lower())
            case {"Value": int(number)}:
                return _Term(Link(str(number)), str(number))
            case {"Value": str(text)} | {"datetime": [{"Value": str(text)}]}:
                return _literal(text)
        raise _Inexpressible


def _literal(text: str) -> _Term:
    if not Link(text).fits_brackets or not text.isprintable():  # GWF could not hold it.
        raise _Inexpressible
    return _Term(Link(text), f'"{text}"')


def _is(variable: str, name: str) -> Formula:
    if variable == "principal":
        return TRUE if name == VISITOR else FALSE
    return Atom((Arc(f"concept_type_{name}", f"_{variable}"),), f"the {variable} is a {name}")


def _named(variable: str, uid: dict[str, str]) -> Formula:
    what = variable.replace("principal", "visitor")
    named = Atom((Arc(f"_{variable}", Link(uid["id"]), "nrel_id"),), f'the {what} is "{uid["id"]}"')
    if variable == "action":
        return named if uid["type"] == "Action" else FALSE
    return all_of(_is(variable, uid["type"]), named)


def _present(term: _Term) -> Atom:
    return Atom(term.path, f"{term.words} is known")


def _relate(a: _Term, relation: str, b: _Term, verb: str) -> Atom:
    if isinstance(a.node, Link):
        raise _Inexpressible
    return Atom((*a.path, *b.path, Arc(a.node, b.node, relation)), f"{a.words} {verb} {b.words}")


def _holds(held: _Term, item: _Term) -> Atom:
    return _relate(held, "", item, "includes")


def _equal(a: _Term, b: _Term) -> Formula:
    if isinstance(a.node, Link) or (b.path and not a.path):
        a, b = b, a
    if a.type == "?" and isinstance(b.node, Link) and b.type:
        return _named(str(a.node)[1:], {"type": b.type, "id": b.node.text})
    # An attribute can name a visitor, and no other entity.
    if not a.path or (b.type not in ("", VISITOR) and b.node != "_principal"):
        raise _Inexpressible
    if b.path:
        return _relate(a, "nrel_equal", b, "is")
    return Atom((Arc(a.path[0].source, b.node, a.path[0].label),), f"{a.words} is {b.words}")

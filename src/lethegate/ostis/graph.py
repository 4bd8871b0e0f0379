"""A knowledge base in SC-code, as sheets of statements. Every output is made from this."""

import functools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Link:
    """The only place where an operator's text may stand."""

    text: str

    @property
    def fits_brackets(self) -> bool:
        """In SCs, `[*` begins a structure and `[^` a typed value, and sc-machine undoes no escape for either."""
        return not self.text.startswith(("*", "^"))


@dataclass(frozen=True)
class Arc:
    """`source -> label: target` for membership, or `source => label: target` for a relation's pair.

    Nodes are their identifiers, which also give their kind (see `kind_of`).
    """

    source: str
    target: str | Link
    label: str = ""

    @property
    def is_pair(self) -> bool:
        return self.label.startswith("nrel_")


@dataclass(frozen=True)
class Structure:
    """An atomic formula: it holds if its variable arcs can be found."""

    name: str
    arcs: tuple[Arc, ...]


@dataclass(frozen=True)
class Implication:
    rule: str
    premise: str
    conclusion: str

    @property
    def arcs(self) -> tuple[Arc, ...]:
        pair = f"..{self.rule}_implication"
        parts = Arc(pair, self.premise, "rrel_if"), Arc(pair, self.conclusion, "rrel_then")
        return Arc(self.rule, pair, "rrel_main_key_sc_element"), Arc("nrel_implication", pair), *parts


Statement = Arc | Structure | Implication


@dataclass
class Sheet:
    name: str
    title: str
    # Statements that the sheet's diagram shows, and those that would only crowd it.
    drawn: list[Statement] = field(default_factory=list)
    undrawn: list[Statement] = field(default_factory=list)

    def call(self, node: str, name: str) -> str:
        self.undrawn.append(Arc(node, Link(name), "nrel_main_idtf"))
        return node


def kind_of(node: str) -> str:
    prefixes = {
        "nrel_": "relation",
        "rrel_": "role",
        "concept_": "class",
        "atomic_": "class",
        "lang_": "class",
        "..": "tuple",
    }
    return next((kind for prefix, kind in prefixes.items() if node.startswith(prefix)), "general")


def arcs_of(statement: Statement) -> tuple[Arc, ...]:
    return (statement,) if isinstance(statement, Arc) else statement.arcs


@dataclass
class Base:
    sheets: list[Sheet]
    # What could only be carried as text, or was left out on purpose.
    notes: list[str]

    @functools.cached_property
    def _index(self) -> dict[tuple[str, str], list[str]]:
        found = defaultdict(list)
        for arc in self._constant_arcs():
            found[arc.source, arc.label].append(arc.target.text if isinstance(arc.target, Link) else arc.target)
        return found

    def _constant_arcs(self) -> Iterator[Arc]:
        return (each for sheet in self.sheets for each in (*sheet.drawn, *sheet.undrawn) if isinstance(each, Arc))

    def all(self, node: str, label: str = "") -> list[str]:
        """The nodes or texts that a node's arcs with this label lead to."""
        return self._index.get((node, label), [])

    def one(self, node: str, label: str) -> str:
        return next(iter(self.all(node, label)), "")

    def name(self, node: str) -> str:
        return self.one(node, "nrel_main_idtf") or node

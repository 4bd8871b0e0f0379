"""A strict reader of SCs, and an evaluator of the rules in it. It shares no code with the exporter."""

import operator
import re
from collections import defaultdict
from datetime import datetime

import cedarpy

from lethegate.policy.engine import entities, query
from lethegate.policy.model import Subject

TOKEN = re.compile(
    r"\s*(\[\*|\*\]|\(\*|\*\)|\[(?:[^\\\[\]]|\\[\\\[\]*])*\]|\"file://[^\"]+\"|;;|::|_?[-=]>|<-|[A-Za-z0-9_.]+|[{};:=])"
)
ORDERS = {
    "nrel_equal": operator.eq,
    "nrel_less": operator.lt,
    "nrel_less_or_equal": operator.le,
    "nrel_greater": operator.gt,
    "nrel_greater_or_equal": operator.ge,
}


class Text(str):
    pass


def content(token):
    """A link's text, as sc-machine loads it."""
    assert TOKEN.match(token)[1] == token and not token.startswith('[^"'), token
    return Text(re.sub(r"\\([\\\[\]])", r"\1", token[1:-1]))


class Memory:
    def __init__(self, texts, files=None):
        self.files = files
        self.arcs, self.structures, self.rules = defaultdict(list), {}, []
        for text in texts:
            self.tokens, position = [], 0
            while text[position:].strip():
                match = TOKEN.match(text, position)
                assert match, text[position : position + 40]
                self.tokens.append(match[1])
                position = match.end()
            self.tokens.reverse()
            while self.tokens:
                if arc := self.sentence():
                    self.arcs[arc[:2]].append(arc[2])

    def expect(self, words):
        assert [self.tokens.pop() for _ in words.split()] == words.split()

    def sentence(self):
        source, connector, label = self.tokens.pop(), self.tokens.pop(), ""
        if connector == "=":
            self.expect("[*")
            self.structures[source] = list(iter(lambda: None if self.tokens[-1] == "*]" else self.sentence(), None))
            return self.expect("*] ;;")
        if self.tokens[-2] in (":", "::"):
            label = self.tokens.pop()
            self.expect("::" if connector[0] == "_" else ":")
        assert connector.lstrip("_") == ("=>" if label.startswith("nrel_") else "->")
        target = self.tokens.pop()
        if target == "{":
            parts = [self.tokens.pop() for _ in range(8)]
            assert parts[:2] + parts[3:6] + parts[7:] == ["rrel_if", ":", ";", "rrel_then", ":", "}"]
            self.rules.append((parts[2], parts[6]))
            return self.expect("(* <- nrel_implication ;; *) ;;")
        self.expect("(* <- lang_en ;; *) ;;" if self.tokens[-1] == "(*" else ";;")
        if target[0] == '"':
            return source, label, Text(self.files["scs/" + target[1:-1].removeprefix("file://")].decode())
        return source, label, content(target) if target[0] == "[" else target

    def classes_of(self, request):
        """Apply the rules, the one that combines the others last."""
        classes = {"concept_request"}
        for premise, conclusion in sorted(self.rules, key=lambda rule: "decision" in rule[0]):
            if self.holds(premise, request, classes):
                classes.add(self.structures[conclusion][0][0])
        return classes

    def holds(self, formula, request, classes):
        if formula in self.structures:
            values = {"_principal": Subject(request.subject)}
            return all(self.found(arc, values, request, classes) for arc in self.structures[formula])
        parts = [self.holds(part, request, classes) for part in self.arcs[formula, ""]]
        for relation, combine in (
            ("nrel_conjunction", all),
            ("nrel_disjunction", any),
            ("nrel_negation", lambda one: not one[0]),
        ):
            if formula in self.arcs[relation, ""]:
                return combine(parts)
        raise AssertionError(formula)

    @staticmethod
    def found(arc, values, request, classes):
        source, label, target = arc

        def like(known):
            if not isinstance(target, Text):
                return values[target]
            readers = {
                bool: {"true": True, "false": False}.get,
                int: int,
                datetime: datetime.fromisoformat,
                Subject: Subject,
            }
            return readers.get(type(known), str)(target)

        if source.startswith("concept_"):
            return source in (classes if target == "_request" else [f"concept_type_{request.resource_type}"])
        if label.endswith("_cedar_text"):
            result = cedarpy.is_authorized(
                query(request), f"permit (principal, action, resource) when {{ {target} }};", entities(request)
            )
            return bool(result.diagnostics.errors) if "fails" in label else result.allowed
        if label == "nrel_id":
            return (
                target
                == {"_principal": request.subject, "_action": request.action, "_resource": request.resource_id}[source]
            )
        if label in ORDERS:
            return ORDERS[label](values[source], like(values[source]))
        if label == "nrel_matches_pattern":
            pattern = re.sub(r"\\(.)|(\*)|(.)", lambda part: ".*" if part[2] else re.escape(part[1] or part[3]), target)
            return bool(re.fullmatch(pattern, values[source], re.DOTALL))
        if not label:
            return like("") in values[source]
        value = getattr(request, source[1:]).get(label.removeprefix(f"nrel{source}_"))
        if isinstance(value, datetime):
            value = value.replace(microsecond=value.microsecond // 1000 * 1000)
        if value is not None and not isinstance(target, Text):
            values.setdefault(target, value)
        return value is not None and value == like(value)

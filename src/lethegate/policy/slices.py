"""Which rules can match or fail on a request. A set of rules is an integer, with one bit for each."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import cedarpy

from lethegate.policy.guards import TYPE, UID, Guard, Need, Place, Test, guards_of
from lethegate.policy.model import VISITOR, Request, Subject
from lethegate.policy.source import Rule

# Cedar takes about this many times as long to parse a rule as to find that it does not match.
PARSE_COST = 30
# About 5 KiB each. When the slices hold more, they start again.
MAX_SLICED_RULES = 20_000
MAX_COUNTED_SLICES = 4096


class _Index:
    """One guard of each of some rules, all on one place."""

    def __init__(self) -> None:
        self.rules = 0
        self._passing: dict[tuple[Test, Hashable], int] = defaultdict(int)
        self._start_lengths: set[int] = set()
        self._end_lengths: set[int] = set()

    def add(self, guard: Guard, bit: int) -> None:
        self.rules |= bit
        for test, constant in guard.tests:
            self._passing[test, constant] |= bit
            if isinstance(constant, str) and test in (Test.STARTS_WITH, Test.ENDS_WITH):
                (self._start_lengths if test is Test.STARTS_WITH else self._end_lengths).add(len(constant))

    def ruled_out(self, value: Hashable | None) -> int:
        """Python's equality is wider than Cedar's, as 1 equals True. That only keeps a rule in."""
        if value is None:
            return self.rules
        passed: list[tuple[Test, Hashable]] = [(Test.PRESENT, None), (Test.EQUALS, value)]
        if isinstance(value, str):
            passed += [(Test.STARTS_WITH, value[:length]) for length in self._start_lengths]
            passed += [(Test.ENDS_WITH, value[-length:]) for length in self._end_lengths]
        elif isinstance(value, frozenset):
            passed += [(Test.HOLDS, each) for each in value]
        passing = 0
        for key in passed:
            passing |= self._passing.get(key, 0)
        return self.rules & ~passing


@dataclass(frozen=True)
class Slice:
    """Cedar calls its rules `policy0`, `policy1` and so on."""

    rules: Sequence[Rule]
    compiled: cedarpy.PolicySet

    @classmethod
    def of(cls, rules: Sequence[Rule]) -> "Slice":
        return cls(rules, cedarpy.PolicySet.from_str("\n".join(rule.text for rule in rules)))


class Slicer:
    def __init__(self, rules: Sequence[Rule]) -> None:
        self.whole = Slice.of(rules)
        self._indexes: dict[Place, list[_Index]] = defaultdict(list)
        self._needing: dict[Need, int] = defaultdict(int)
        self._slices: dict[int, Slice] = {}
        self._sliced_rules = 0
        self._uses: dict[int, int] = {}
        for number, rule in enumerate(rules):
            guarded, bit = guards_of(rule.tree), 1 << number
            for need in guarded.needs:
                self._needing[need] |= bit
            for guard in guarded.guards:
                indexes = self._indexes[guard.place]
                if all(index.rules & bit for index in indexes):
                    indexes.append(_Index())
                next(index for index in indexes if not index.rules & bit).add(guard, bit)

    def applicable(self, request: Request) -> int:
        """Every other rule is sure to be false, and not to fail."""
        ruled_out = 0
        for place, indexes in self._indexes.items():
            value = _value(request, place)
            for index in indexes:
                ruled_out |= index.ruled_out(value)
        for (place, kind, may_be_absent), rules in self._needing.items():
            value = _value(request, place)
            if not (may_be_absent if value is None else kind is object or type(value) is kind):
                ruled_out &= ~rules
        return ((1 << len(self.whole.rules)) - 1) ^ ruled_out

    def slice_for(self, request: Request) -> Slice:
        wanted = self.applicable(request)
        if found := self._slices.get(wanted):
            return found
        # A slice is made once it would have paid for itself. So ever new requests cost at most twice the whole.
        size, uses = wanted.bit_count(), self._uses.get(wanted, 0) + 1
        if uses * (len(self.whole.rules) - size) < PARSE_COST * size:
            if len(self._uses) >= MAX_COUNTED_SLICES:
                self._uses = {}
            self._uses[wanted] = uses
            return self.whole
        if self._sliced_rules + size > MAX_SLICED_RULES:
            self._slices, self._sliced_rules, self._uses = {}, 0, {}
        bits = reversed(bin(wanted))
        found = self._slices[wanted] = Slice.of(
            [rule for rule, bit in zip(self.whole.rules, bits, strict=False) if bit == "1"]
        )
        self._sliced_rules += size
        return found


def _value(request: Request, place: Place) -> Hashable | None:
    if place.attribute in (UID, TYPE):
        kind, name = request.resource_type, request.resource_id
        if place.variable != "resource":
            kind, name = (VISITOR, request.subject) if place.variable == "principal" else ("Action", request.action)
        return kind if place.attribute == TYPE else (kind, name)
    value: Hashable | None = getattr(request, place.variable).get(place.attribute)
    return (VISITOR, value.id) if isinstance(value, Subject) else value

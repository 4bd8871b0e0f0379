"""The least that a visitor could prove to be permitted."""

from collections.abc import Callable, Iterable, Sequence

from lethegate.proofs.facts import Fact, read_fact
from lethegate.proofs.question import MAX_FACTS

MAX_CHOICES = 3


def implied(proved: Iterable[Fact], named: Iterable[Fact]) -> frozenset[str]:
    """Those of the named facts that follow. Over 21 is also over 18."""
    proved = list(proved)
    return frozenset(fact.name for fact in (*named, *proved) if any(map(fact.follows_from, proved)))


def least(named: Sequence[Fact], permits: Callable[[list[Fact]], bool]) -> list[list[Fact]]:
    """Sets of facts that each would do, and from which none can be left out; the lightest first."""
    heaviest_first = sorted(named, key=lambda fact: fact.weight, reverse=True)

    def pare(facts: list[Fact]) -> list[Fact]:
        if not permits(facts):
            return []
        for fact in list(facts):
            if (rest := [each for each in facts if each != fact]) and permits(rest):
                facts = rest
        return facts

    first = pare(heaviest_first)
    # Someone who lacks one fact may have another way in. Single facts also get past a rule that forbids some.
    others = [pare([each for each in heaviest_first if not fact.follows_from(each)]) for fact in first]
    found: list[list[Fact]] = []
    for facts in sorted(
        [first, *others, *(pare([fact]) for fact in named)],
        key=lambda each: sorted((fact.weight for fact in each), reverse=True),
    ):
        known = implied(facts, named)
        if 0 < len(facts) <= MAX_FACTS and not any(all(fact.name in known for fact in each) for each in found):
            found.append(facts)
    return found[:MAX_CHOICES]


def least_age(named: Sequence[Fact], permits: Callable[[list[Fact]], bool]) -> list[list[Fact]]:
    """The lowest single age that would do, if any. Where any document will, 18 is the one that every wallet holds."""
    ages = {read_fact("age_over_18", {}), *(fact for fact in named if fact.relation == "over")}
    return [[age] for age in sorted(ages, key=lambda fact: fact.years) if permits([age])][:1]

"""Dates of the MRZ, read as the circuit reads them. An unknown part counts against the holder."""

import re
from dataclasses import dataclass

_CENTURY = 1_000_000
# Where 00 stands for the month, it may stand for the year too.
_WITH_YEAR = re.compile(r"(?!0000)[0-9]{2}[0-9<X]{4}")


@dataclass(frozen=True, repr=False)
class Span:
    """The first and last reading of a date, as the numbers YYYYMMDD. An unknown part runs from 00 to 99."""

    earliest: int
    latest: int


def expiry_span(printed: str) -> Span | None:
    """None if the year is unknown. No chip is from the 1900s."""
    if not _WITH_YEAR.fullmatch(printed):
        return None
    year, month, day = printed[:2], _known(printed[2:4], 12), _known(printed[4:], 31)
    return Span(*(int(f"20{year}{month or unknown}{day or unknown}") for unknown in ("00", "99")))


def birth_span(printed: str, today: int) -> Span | None:
    """A birth is in this century unless that would be after today. A span that holds today reaches into both."""
    if (span := expiry_span(printed)) is None:
        return None
    return Span(span.earliest - _CENTURY * (span.latest > today), span.latest - _CENTURY * (span.earliest > today))


def _known(part: str, highest: int) -> str | None:
    return part if part.isdigit() and 1 <= int(part) <= highest else None

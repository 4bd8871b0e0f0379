"""A row condition from the gate, as an SQLAlchemy filter.

SQL has NULL where Cedar has errors, and the two spread differently. So each expression becomes a pair:
its value, and whether Cedar would have failed on the way to it. A NULL column is an absent attribute.
"""

import operator
import re
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

from sqlalchemy import Boolean, ColumnElement, and_, case, false, literal, not_, or_, true
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement

from lethegate.sdk.columns import Bytewise, Id, Number, Present, Read, Since, Text, Truth, Unreadable, untranslatable

Sql = ColumnElement[Any]

_COMPARE = {"==": operator.eq, "<": operator.lt, "<=": operator.le}
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class _Term(NamedTuple):
    value: Sql
    fails: Sql
    # Of a text column: the same in its own collation.
    indexed: Sql | None = None


class _Matches(FunctionElement[bool]):
    """Arguments: the text, a GLOB pattern, and the same as a LIKE pattern."""

    type = Boolean()
    inherit_cache = True


@compiles(_Matches)
def _unsupported(_element: Any, compiler: Any, **_options: Any) -> str:
    raise untranslatable(f"Only SQLite and PostgreSQL compare text as Cedar does, not {compiler.dialect.name}.")


@compiles(_Matches, "sqlite")
def _matches_sqlite(element: Any, compiler: Any, **options: Any) -> str:
    text, pattern, _ = element.clauses  # SQLite's LIKE ignores case.
    return f"({compiler.process(text, **options)} GLOB {compiler.process(pattern, **options)})"


@compiles(_Matches, "postgresql")
def _matches_postgresql(element: Any, compiler: Any, **options: Any) -> str:
    text, _, pattern = element.clauses
    return f"({compiler.process(text, **options)} LIKE {compiler.process(pattern, **options)} ESCAPE '!')"


class _HoldsZero(FunctionElement[bool]):
    """SQLite's GLOB stops at a zero byte. Such a row is left out rather than misjudged."""

    type = Boolean()
    inherit_cache = True


@compiles(_HoldsZero)
def _holds_zero(element: Any, compiler: Any, **options: Any) -> str:
    if compiler.dialect.name != "sqlite":
        return "(1 = 0)"
    return f"(instr({compiler.process(element.clauses, **options)}, char(0)) > 0)"


def to_filter(conditions: Mapping[str, Any], columns: Mapping[str, Any]) -> ColumnElement[bool]:
    translator = _Translator(columns)
    permits, forbids = ([translator.term(each) for each in conditions[name]] for name in ("permits", "forbids"))
    return and_(
        or_(false(), *(term.value for term in permits)),
        *(not_(term.value) for term in forbids),
        *(not_(term.fails) for term in permits + forbids),
    )


class _Translator:
    def __init__(self, columns: Mapping[str, Any]) -> None:
        self._columns = columns

    def term(self, condition: list[Any]) -> _Term:
        """A value is NULL only where `fails` is true, and `fails` is never NULL."""
        match condition:
            case ["value", bool(truth)]:
                return _Term(true() if truth else false(), false())
            case ["value", value]:
                return _Term(literal(value), false())
            case ["error"]:
                return _Term(false(), true())
            case ["has", name]:
                return _Term(Present(self._column(name)).checked(), false())
            case ["column", name, "string" | "subject"]:
                text = (Id if name == "id" else Text)(self._column(name)).checked()
                return _Term(Bytewise(text), Unreadable(text), text)
            case ["column", name, "number" | "boolean" as kind]:
                read = (Number if kind == "number" else Truth)(self._column(name)).checked()
                return _Term(read, Unreadable(read))
            case ["not", inner]:
                term = self.term(inner)
                return _Term(not_(term.value), term.fails)
            case ["and" | "or" as word, first, second]:
                a, b = self.term(first), self.term(second)
                if word == "and":
                    return _Term(and_(a.value, b.value), or_(a.fails, and_(a.value, b.fails)))
                return _Term(or_(a.value, b.value), or_(a.fails, and_(not_(a.value), b.fails)))
            case ["if", test, yes, no]:
                c, a, b = self.term(test), self.term(yes), self.term(no)
                value = case((c.value, a.value), else_=b.value)
                return _Term(value, or_(c.fails, and_(c.value, a.fails), and_(not_(c.value), b.fails)))
            case [word, ["column", name, "datetime"], ["time", moment]] if word in _COMPARE:
                return self._between(name, moment if word == "==" else None, moment + (word != "<"))
            case [word, ["time", moment], ["column", name, "datetime"]] if word in _COMPARE:
                return self._between(name, moment + (word == "<"), moment + 1 if word == "==" else None)
            case [word, first, second] if word in _COMPARE:
                if ["error"] in (first, second):
                    return _Term(false(), true())
                a, b = self.term(first), self.term(second)
                value = _COMPARE[word](a.value, b.value)
                for column, other in ((a, second), (b, first)):
                    # Equal bytes are equal in any collation, so this only lets an index find the rows.
                    if word == "==" and column.indexed is not None and other[0] == "value":
                        value = and_(column.indexed == literal(other[1]), value)
                return _Term(value, or_(a.fails, b.fails))
            case ["in", inner, values]:
                term = self.term(inner)
                return _Term(term.value.in_(values) if values else false(), term.fails)
            case ["like", inner, texts] if "\0" not in "".join(texts):
                term = self.term(inner)
                glob = "*".join(re.sub(r"[*?\[]", r"[\g<0>]", text) for text in texts)
                like = "%".join(re.sub(r"[%_!]", r"!\g<0>", text) for text in texts)
                return _Term(_Matches(term.value, glob, like), or_(term.fails, _HoldsZero(term.value)))
        raise untranslatable(f"The policy uses {condition[0]!r} in a way that has no SQL form.")

    def _between(self, name: str, start: int | None, end: int | None) -> _Term:
        """Cedar counts milliseconds and databases finer, so each comparison becomes a half-open range."""

        def since(milliseconds: int) -> Read:
            try:
                moment = (_EPOCH + timedelta(milliseconds=milliseconds)).replace(tzinfo=None)
            except OverflowError:
                raise untranslatable("The policy names a time outside the years 1 to 9999.") from None
            return Since(self._column(name), literal(moment.isoformat(" ", "milliseconds"))).checked()

        lower, upper = true() if start is None else since(start), true() if end is None else not_(since(end))
        return _Term(and_(lower, upper), Unreadable(since(0)))

    def _column(self, name: str) -> Sql:
        if name not in self._columns:
            raise untranslatable(f"The policy reads the attribute {name!r}, and no column was given for it.")
        column: Sql = self._columns[name].expression
        return column

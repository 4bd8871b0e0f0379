"""A column in SQL, with exactly the value that Python would load from it and `check` would send.

Only types whose stored form is known are read. A row that SQLite holds in another form is misshapen.
"""

import re
from collections.abc import Callable
from datetime import date, datetime
from typing import Any, ClassVar, NamedTuple

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    ColumnElement,
    Date,
    DateTime,
    Dialect,
    Enum,
    Integer,
    String,
    TypeDecorator,
    Uuid,
)
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement
from sqlalchemy.types import TypeEngine

from lethegate.errors import Refusal

# Where a type can make Python's value differ from the stored one.
_HOOKS = {"process_bind_param", "process_result_value", "bind_processor", "result_processor", "column_expression"}
_DAY = "[0-9]" * 4 + "-[0-9][0-9]" * 2
_SECOND = _DAY + "[ T][0-9][0-9]" + ":[0-9][0-9]" * 2


def untranslatable(reason: str) -> Refusal:
    return Refusal("untranslatable", f"{reason} No filter was made.", 500)


class _Reading(NamedTuple):
    """Templates of SQL, in which `{0}` is the column."""

    value: str
    # Over a value that is not NULL, and for SQLite alone.
    well_formed: str = "1 = 1"


def _members(kind: TypeEngine[Any], dialect: Dialect) -> list[tuple[str, object]]:
    """Of an enumeration: each stored text, and what Python loads for it."""
    load = kind.result_processor(dialect, None) if isinstance(kind, Enum) else None  # type: ignore[no-untyped-call]
    return [(each, load(each)) for each in kind.enums] if load and isinstance(kind, Enum) else []


def _text(kind: TypeEngine[Any], dialect: Dialect, declaration: str) -> _Reading | None:
    on_sqlite, is_text = dialect.name == "sqlite", "typeof({0}) = 'text'"
    if isinstance(kind, Uuid) and (on_sqlite or not kind.native_uuid):
        groups = (f"substr({{0}}, {start}, {size})" for start, size in ((1, 8), (9, 4), (13, 4), (17, 4), (21, 12)))
        is_hex = f"{is_text} AND {{0}} GLOB '{'[0-9a-fA-F]' * 32}'"
        return _Reading("lower(" + " || '-' || ".join(groups) + ")", is_hex)
    if any(loaded != stored for stored, loaded in _members(kind, dialect)):
        return None
    if not isinstance(kind, String | Uuid):
        return None
    if on_sqlite:
        return _Reading("{0}", is_text)
    # A cast would drop the padding that Python sees.
    return _Reading("concat({0})" if re.match(r"N?CHAR\b", declaration) else "CAST({0} AS TEXT)")


def _id(kind: TypeEngine[Any], dialect: Dialect, declaration: str) -> _Reading | None:
    if isinstance(kind, Integer):
        return _Reading("CAST({0} AS TEXT)", "typeof({0}) = 'integer'")
    if any(str(loaded) != stored for stored, loaded in _members(kind, dialect)):
        return None
    return _text(kind, dialect, declaration)


def _number(kind: TypeEngine[Any], _dialect: Dialect, _declaration: str) -> _Reading | None:
    return _Reading("{0}", "typeof({0}) = 'integer'") if isinstance(kind, Integer) else None


def _truth(kind: TypeEngine[Any], dialect: Dialect, _declaration: str) -> _Reading | None:
    value = "{0} != 0" if dialect.name == "sqlite" else "{0}"
    return _Reading(value, "typeof({0}) = 'integer'") if isinstance(kind, Boolean) else None


def _since(kind: TypeEngine[Any], dialect: Dialect, _declaration: str) -> _Reading | None:
    """Whether the column is at or after `{1}`, a time in UTC as `YYYY-MM-DD HH:MM:SS.mmm`."""
    if not isinstance(kind, DateTime | Date):
        return None
    if dialect.name != "sqlite":
        zone = " AT TIME ZONE 'UTC'" if isinstance(kind, DateTime) and kind.timezone else ""
        return _Reading(f"{{0}} >= (CAST({{1}} AS TIMESTAMP){zone})")
    # SQLite holds a text, in a format that the type chooses.
    sample: Any = date(2001, 2, 3) if isinstance(kind, Date) else datetime.fromisoformat("2001-02-03 04:05:06.000007")
    if str((kind.bind_processor(dialect) or str)(sample)).replace("T", " ") not in (str(sample), str(sample)[:19]):
        return None
    if isinstance(kind, Date):
        return _Reading("{0} || ' 00:00:00.000' >= {1}", f"{{0}} GLOB '{_DAY}'")
    padded = "replace({0}, 'T', ' ') || CASE length({0}) WHEN 19 THEN '.000' ELSE '00' END"
    has_fraction = f"{{0}} GLOB '{_SECOND}.[0-9]*' AND substr({{0}}, 21) NOT GLOB '*[^0-9]*'"
    return _Reading(f"substr({padded}, 1, 23) >= {{1}}", f"{{0}} GLOB '{_SECOND}' OR ({has_fraction})")


def _presence(kind: TypeEngine[Any], _dialect: Dialect, _declaration: str) -> _Reading | None:
    return None if isinstance(kind, JSON) else _Reading("{0} IS NOT NULL")  # JSON has a null of its own.


class Read(FunctionElement[Any]):
    """Its first argument is the column."""

    inherit_cache = True
    reader: ClassVar[Callable[[TypeEngine[Any], Dialect, str], _Reading | None]]

    def reading(self, dialect: Dialect) -> _Reading:
        if dialect.name not in ("sqlite", "postgresql"):
            raise untranslatable(f"Only SQLite and PostgreSQL compare as Cedar does, not {dialect.name}.")
        column = next(iter(self.clauses))
        kind = _stored_type(column.type.dialect_impl(dialect))
        declaration = column.type.compile(dialect) if isinstance(kind, String) else ""
        if kind is None or (reading := type(self).reader(kind, dialect, declaration)) is None:
            raise untranslatable(
                f"SQL cannot read the column {getattr(column, 'name', '')!r} ({type(column.type).__name__}) "
                "as the policy's attribute. Give a plain column or a cast in its place, or use `check`."
            )
        return reading

    def checked(self) -> "Read":
        """Refuse now what no database could read. What only one can is refused when the query is compiled."""
        try:
            self.reading(sqlite.dialect())
        except Refusal:
            self.reading(postgresql.dialect())  # type: ignore[no-untyped-call]
        return self


class Text(Read):
    """In the column's own collation, which an index can serve."""

    type, inherit_cache, reader = String(), True, _text


class Id(Read):
    type, inherit_cache, reader = String(), True, _id


class Number(Read):
    type, inherit_cache, reader = BigInteger(), True, _number


class Truth(Read):
    type, inherit_cache, reader = Boolean(), True, _truth


class Since(Read):
    type, inherit_cache, reader = Boolean(), True, _since


class Present(Read):
    type, inherit_cache, reader = Boolean(), True, _presence


class Unreadable(FunctionElement[bool]):
    """Whether the column that a `Read` reads is NULL or misshapen. It is never NULL itself."""

    type, inherit_cache = Boolean(), True


class Bytewise(FunctionElement[str]):
    """A text that compares byte by byte, whatever collation the database has for it."""

    type, inherit_cache = String(), True


def _stored_type(kind: TypeEngine[Any]) -> TypeEngine[Any] | None:
    """None if code of the app's, or a decorator's, stands between the stored value and Python's."""
    for each in type(kind).__mro__:
        is_decorator = issubclass(each, TypeDecorator) and each is not TypeDecorator
        if (is_decorator or not each.__module__.startswith("sqlalchemy.")) and not _HOOKS.isdisjoint(vars(each)):
            return None
    return _stored_type(kind.impl_instance) if isinstance(kind, TypeDecorator) else kind


def _fill(template: str, read: Read, compiler: Any, options: dict[str, Any]) -> str:
    # Each use is compiled anew, since a positional parameter must be counted each time.
    arguments: list[ColumnElement[Any]] = list(read.clauses)
    return re.sub(r"\{(\d)\}", lambda use: f"({compiler.process(arguments[int(use[1])], **options)})", f"({template})")


@compiles(Read)
def _compile_read(read: Read, compiler: Any, **options: Any) -> str:
    return _fill(read.reading(compiler.dialect).value, read, compiler, options)


@compiles(Unreadable)
def _compile_unreadable(element: Any, compiler: Any, **options: Any) -> str:
    (read,) = element.clauses
    well_formed = read.reading(compiler.dialect).well_formed if compiler.dialect.name == "sqlite" else "1 = 1"
    return _fill(f"{{0}} IS NULL OR NOT ({well_formed})", read, compiler, options)


@compiles(Bytewise)
def _compile_bytewise(element: Any, compiler: Any, **options: Any) -> str:
    collation = "BINARY" if compiler.dialect.name == "sqlite" else '"C"'
    return f"({compiler.process(element.clauses, **options)} COLLATE {collation})"

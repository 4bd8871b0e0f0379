"""For each type of column, the filter gives the rows that `check` would permit, or is refused."""

import dataclasses
import enum
import json
import random
import uuid
from datetime import UTC, date, datetime, timedelta, timezone

import pytest
import sqlalchemy as sql
from sqlalchemy.dialects import postgresql, sqlite

from lethegate.errors import Refusal
from lethegate.policy.engine import Policy
from lethegate.policy.model import typed
from lethegate.sdk.decisions import _json_value
from tests.harness.policies import VOCABULARY, attributes, question
from tests.policy.test_properties import filter_for

IDS = [uuid.UUID(int=0xABCDEF << shift) for shift in (0, 40, 100)]
NOON = datetime(2030, 1, 1, 12, tzinfo=UTC)
TIMES = [NOON + timedelta(microseconds=each) for each in (-1, 0, 999, 1000)]
Word = enum.StrEnum("Word", {"a": "a", "b": "b"})
Renamed = enum.StrEnum("Renamed", {"a": "b", "b": "a"})


class Plain(sql.TypeDecorator):
    impl, cache_ok = sql.String, True


class Reversing(Plain):
    cache_ok = True

    def process_result_value(self, value, _dialect):
        return value[::-1]


class Wrapping(sql.TypeDecorator):
    impl, cache_ok = Reversing, True


EXACT = {
    "uuid": ("id", sql.Uuid(), IDS),
    "uuid as text": ("id", sql.Uuid(as_uuid=False), [str(each) for each in IDS]),
    "uuid in characters": ("id", sql.Uuid(native_uuid=False), IDS),
    "uuid attribute": ("title", sql.Uuid(), IDS),
    "integer id": ("id", sql.BigInteger(), [1, -1, 10]),
    "padded": ("title", sql.CHAR(4), ["a", "a ", "A"]),
    "enum": ("title", sql.Enum("a", "b", name="letters"), ["a", "b"]),
    "enum class": ("title", sql.Enum(Word), list(Word)),
    "plain decorator": ("title", Plain(), ["ab", "ba"]),
    "variant": ("id", sql.String().with_variant(sql.Uuid(as_uuid=False), "postgresql"), [str(each) for each in IDS]),
    "small number": ("size", sql.SmallInteger(), [0, 7]),
    "boolean": ("open", sql.Boolean(), [True, False]),
    "naive time": ("made", sql.DateTime(), [each.replace(tzinfo=None) for each in TIMES]),
    "zoned time": ("made", sql.DateTime(True), [*TIMES, NOON.astimezone(timezone(timedelta(hours=2)))]),
    "date": ("made", sql.Date(), [date(2030, 1, 1), date(2030, 1, 2)]),
}
REFUSED = [
    *(("id", each) for each in (sql.Numeric(), sql.Float(), sql.LargeBinary(), sql.Date(), sql.Boolean(), Reversing())),
    *(("title", each) for each in (sql.JSON(), sql.Enum(Renamed), Wrapping(), sql.PickleType(), sql.Integer())),
    *(("size", each) for each in (sql.String(), sql.Float(), sql.Numeric(), sql.types.NullType())),
    *(("made", each) for each in (sql.String(), sql.Integer(), sql.Interval(), sql.Time())),
    ("open", sql.Integer()),
]


@pytest.fixture(params=["sqlite", "postgresql"])
def database(request):
    url = request.getfixturevalue("postgres").new_database() if request.param == "postgresql" else "sqlite://"
    with sql.create_engine(url.replace("postgresql:", "postgresql+psycopg:")).connect() as connection:
        if request.param == "postgresql":
            connection.exec_driver_sql("SET TIME ZONE 'Asia/Tokyo'")
        yield connection


def conditions(name, value):
    if name == "id":
        return [f'resource == Doc::"{each}"' for each in (value, str(value).upper(), str(value).replace("-", ""))]
    if name == "made":
        moment = typed("datetime", _json_value(value), name).isoformat(timespec="milliseconds")[:23]
        return [f'resource.made {word} datetime("{moment}Z")' for word in ("==", "<", "<=")]
    if name == "title":
        return [f'resource.title {word} "{each}"' for word in ("==", "like") for each in (value, str(value).strip())]
    return [
        f"resource.{name} == {json.dumps(value)}",
        *[f"[{value}, {2**40}].contains(resource.size)"] * (name == "size"),
    ]


def policies(name, value):
    for condition in conditions(name, value):
        rule = f"(principal, action, resource is Doc) when {{ {condition} }};"
        yield from (
            Policy(text, VOCABULARY)
            for text in (f"permit {rule}", f"permit (principal, action, resource); forbid {rule}")
        )


def table(name, kind):
    return sql.Table("docs", sql.MetaData(), sql.Column("n", sql.Integer, primary_key=True), sql.Column(name, kind))


def compare(database, docs, name):
    asked, loaded = question(random.Random(1)), dict(database.execute(sql.select(docs)).all())

    def request(value):
        if name == "id":
            return dataclasses.replace(asked, resource_id=str(value), resource=attributes({}))
        value = typed(VOCABULARY.resources["Doc"][name], _json_value(value), name)
        return dataclasses.replace(asked, resource={**attributes({}), name: value})

    for policy in (each for value in loaded.values() for each in policies(name, value)):
        found = set(database.execute(sql.select(docs.c.n).where(filter_for(policy, asked, docs))).scalars())
        assert found == {n for n, value in loaded.items() if policy.decide(request(value)).allowed}, policy.rules[
            -1
        ].text


@pytest.mark.parametrize("case", EXACT)
def test_a_known_type_is_read_exactly(database, case):
    name, kind, values = EXACT[case]
    (docs := table(name, kind)).create(database)
    database.execute(sql.insert(docs), [{name: each} for each in values])
    compare(database, docs, name)


def test_a_collation_that_only_the_database_knows_does_not_count(database):
    if database.dialect.name == "postgresql":
        database.exec_driver_sql(
            "CREATE COLLATION nocase (provider = icu, locale = 'und-u-ks-level2', deterministic = false)"
        )
    database.exec_driver_sql("CREATE TABLE docs (n INTEGER, title TEXT COLLATE nocase)")
    database.exec_driver_sql("INSERT INTO docs VALUES (1, 'a'), (2, 'A')")
    compare(database, table("title", sql.String), "title")


@pytest.mark.parametrize(
    ("name", "kind", "readable", "misshapen"),
    [
        ("made", sql.DateTime, ["2030-01-01 12:00:00", "2030-01-01T12:00:00.5"], ["2030-01-01 12:00:00+02:00", 5]),
        ("open", sql.Boolean, [0, 2], ["no"]),
        ("size", sql.Integer, [1], ["x", 1.5]),
        ("id", sql.Uuid, [IDS[0].hex.upper()], [str(IDS[1])]),
    ],
)
def test_sqlite_rows_that_another_program_wrote_are_read_exactly_or_left_out(name, kind, readable, misshapen):
    with sql.create_engine("sqlite://").connect() as database:
        (docs := table(name, kind)).create(database)
        insert = f"INSERT INTO docs ({name}) VALUES (?)"
        database.exec_driver_sql(insert, [(each,) for each in readable])
        compare(database, docs, name)
        value = database.execute(sql.select(docs.c[name])).scalar()
        database.execute(sql.delete(docs))
        database.exec_driver_sql(insert, [(each,) for each in misshapen])
        for policy in policies(name, value):
            assert not database.execute(
                sql.select(docs.c.n).where(filter_for(policy, question(random.Random(1)), docs))
            ).all()


@pytest.mark.parametrize(("name", "kind"), REFUSED)
def test_any_other_type_is_refused(name, kind):
    value = {"id": "1", "title": "a", "size": 1, "made": NOON, "open": True}[name]
    with pytest.raises(Refusal, match=f"cannot read the column '{name}'"):
        filter_for(next(policies(name, value)), question(random.Random(1)), table(name, kind))


@pytest.mark.parametrize(
    "backwards",
    [
        sqlite.DATE(storage_format="%(year)04d-%(day)02d-%(month)02d"),
        sqlite.DATETIME(
            storage_format="%(year)04d-%(month)02d-%(day)02d %(hour)02d:%(minute)02d:%(second)02d.%(microsecond)d"
        ),
    ],
)
def test_a_type_that_only_one_database_can_read_is_refused_on_the_other(backwards):
    where = filter_for(
        next(policies("made", NOON)),
        question(random.Random(1)),
        table("made", sql.Date().with_variant(backwards, "sqlite")),
    )
    where.compile(dialect=postgresql.dialect())
    with pytest.raises(Refusal, match="cannot read the column"):
        where.compile(dialect=sqlite.dialect())

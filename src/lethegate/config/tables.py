"""Reading TOML strictly: every key has a type, and an unknown key is an error."""

import tomllib
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any, TypeVar

from lethegate.base import files
from lethegate.errors import Refusal, suggest

T = TypeVar("T")

_KINDS = {str: "text in quotes", int: "a whole number", bool: "true or false", list: "a list", dict: "a table"}


class Table:
    def __init__(self, values: dict[str, Any], source: Path, place: str = "") -> None:
        self.values = values
        self._source = source
        self._place = place

    @classmethod
    def read(cls, path: Path, text: str | None = None) -> "Table":
        """`text` is what the file held when it was checked."""
        try:
            return cls(tomllib.loads(files.read_text(path) if text is None else text), path)
        except ValueError as error:
            raise Refusal("bad_config", f"{path} is not valid TOML: {error}.") from None
        except RecursionError:
            raise Refusal("bad_config", f"{path} nests too deeply. Flatten it.") from None

    def only(self, *keys: str) -> "Table":
        for key in self.values:
            if key not in keys:
                raise self.refuse(key, f"unknown key. {suggest(key, keys)}")
        return self

    def refuse(self, key: str, reason: str) -> Refusal:
        return Refusal("bad_config", f"{self._source}: {self._place}{key}: {reason}")

    def get(self, key: str, kind: type[T], default: T | None = None) -> T:
        value = self.values.get(key, default)
        if value is None:
            raise self.refuse(key, f"this key is missing. Add it, as {_KINDS[kind]}.")
        if type(value) is not kind:
            raise self.refuse(key, f"this must be {_KINDS[kind]}.")
        return value

    def number(self, key: str, default: int, lowest: int, highest: int) -> int:
        value = self.get(key, int, default)
        if not lowest <= value <= highest:
            raise self.refuse(key, f"this must be from {lowest} to {highest}.")
        return value

    def choice(self, key: str, choices: Collection[str], default: str | None = None) -> str:
        value = self.get(key, str, default).strip().lower()
        if value not in choices:
            raise self.refuse(key, f"{value!r} is not a choice. {suggest(value, choices)}")
        return value

    def parsed(self, key: str, parse: Callable[[str], T], default: str | None = None) -> T:
        return self.check(key, parse, self.get(key, str, default))

    def optional(self, key: str, parse: Callable[[str], T]) -> T | None:
        return self.parsed(key, parse) if key in self.values else None

    def each(self, key: str, parse: Callable[[str], T]) -> tuple[T, ...]:
        items = self.get(key, list, [])
        if not all(isinstance(item, str) for item in items):
            raise self.refuse(key, "this must be a list of texts in quotes.")
        return tuple(self.check(key, parse, item) for item in items)

    def path(self, key: str) -> Path | None:
        """A file's path, relative to the file being read."""
        return self.optional(key, lambda text: self._source.parent / text)

    def paths(self, key: str) -> tuple[Path, ...]:
        """One path, or a list of them."""
        given = self.each(key, str) if isinstance(self.values.get(key), list) else (self.get(key, str),)
        return tuple(self._source.parent / each for each in given if each)

    def table(self, key: str) -> "Table":
        return Table(self.get(key, dict, {}), self._source, f"{self._place}{key}.")

    def tables(self, key: str) -> Iterator["Table"]:
        for number, values in enumerate(self.get(key, list, []), 1):
            if not isinstance(values, dict):
                raise self.refuse(key, f"write each entry as a table, under [[{self._place}{key}]].")
            yield Table(values, self._source, f"{self._place}{key}[{number}].")

    def check(self, key: str, parse: Callable[[str], T], text: str) -> T:
        """Parse a value, blaming this key for a refusal."""
        try:
            return parse(text)
        except Refusal as refusal:
            raise self.refuse(key, refusal.message) from None

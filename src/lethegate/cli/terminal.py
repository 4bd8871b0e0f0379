"""Talking to a person: results on standard output, all else on standard error."""

import getpass
import json
import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from lethegate.base import files
from lethegate.base.encoding import printable
from lethegate.errors import Refusal

AsJson = Annotated[bool, typer.Option("--json", help="Write one JSON value.")]
GateFolder = Annotated[Path, typer.Argument(metavar="DIR", help="The gate's folder.", show_default=False)]


def group(description: str | None = None) -> typer.Typer:
    return typer.Typer(help=description, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def say(text: str) -> None:
    print(printable(text), flush=True)


def note(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def result(value: object, text: str, as_json: bool) -> None:
    say(json.dumps(value) if as_json else text)


def pairs(items: list[str] | None) -> dict[str, str]:
    if any("=" not in item for item in items or []):
        raise typer.BadParameter("write each attribute as NAME=VALUE")
    return {name.strip(): value.strip() for name, _, value in (item.partition("=") for item in items or [])}


def read_input(what: str, limit: int) -> bytes:
    if sys.stdin.isatty():
        note(f"Paste {what}, then press Ctrl-D.")
    data = sys.stdin.buffer.read(limit + 1)
    if len(data) > limit:
        raise Refusal("too_large", f"The input is over {limit // 1024} KiB, too much for {what}.")
    return data


def secret(variable: str, what: str, *, new: bool = False) -> str:
    """From the environment, a file or the terminal; never from an argument, which other users can see."""
    value = os.environ.get(variable)
    if value is None and (name := os.environ.get(f"{variable}_FILE")):
        value = files.read_text(Path(name)).rstrip("\r\n")
    if value is None:
        if not sys.stdin.isatty():
            raise Refusal("secret_needed", f"This needs {what}. Run it in a terminal, or set {variable}.")
        value = getpass.getpass(f"Enter {what}: ")
        if new and value != getpass.getpass("Once more: "):
            raise Refusal("secret_differs", "The two entries differ. Nothing was changed.")
    if new and not value:
        raise Refusal("secret_needed", f"This needs {what}, and it cannot be empty.")
    return value

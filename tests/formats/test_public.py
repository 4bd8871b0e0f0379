"""The public surface, line by line. A released line never leaves `public.txt`.

After an addition: python -m tests.formats.test_public >> tests/formats/public.txt
"""

import ast
import dataclasses
import inspect
from pathlib import Path

import typer

from lethegate import eid, sdk
from lethegate.cli import app
from lethegate.door import exchange
from lethegate.gate import routes
from lethegate.gate.fronts import forward_auth
from tests.harness.gates import ROOT

PINNED = Path(__file__).with_name("public.txt").read_text().splitlines()


def commands(command, name):
    yield name
    for place, each in enumerate(command.params):
        is_option = each.opts[0].startswith("-")
        yield from (f"{name} {text if is_option else place}{' (required)' * each.required}" for text in each.opts)
    for word, each in getattr(command, "commands", {}).items():
        yield from commands(each, f"{name} {word}")


def python(value, name):
    yield name
    if inspect.isfunction(value):
        for place, each in enumerate(inspect.signature(value).parameters.values()):
            position = "*" if each.kind is each.KEYWORD_ONLY else place
            yield f"{name}({position}: {each.name}){' (required)' * (each.default is each.empty)}"
    elif inspect.isclass(value):
        fields = [each.name for each in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
        for member in {*fields, *vars(value)}:
            if member == "__init__" or not member.startswith("_"):
                found = getattr(value, member, None)
                yield from python(getattr(found, "__func__", found), f"{name}.{member}")


def settings():
    for path in [*(ROOT / "src/lethegate/config").glob("*.py"), ROOT / "src/lethegate/mediator/home.py"]:
        for call in ast.walk(ast.parse(path.read_text())):
            if isinstance(call, ast.Call) and getattr(call.func, "attr", "") == "only":
                yield from (f"setting {each.value}" for each in call.args if isinstance(each, ast.Constant))


def surface():
    found = {*commands(typer.main.get_command(app), "lethegate"), *settings()}
    found |= {f"{method} {path}" for methods, path, _ in routes._ROUTES for method in methods.split()}
    found |= {f"route {path.decode()}" for path in (*exchange._ROUTES, *forward_auth.DIALECTS)}
    for module in (eid, sdk):
        for name in module.__all__:
            found.update(python(getattr(module, name), f"{module.__name__}.{name}"))
    return found


def test_nothing_public_has_gone_and_nothing_is_public_by_accident():
    assert set(PINNED) == surface()


if __name__ == "__main__":
    print(*sorted(surface() - set(PINNED)), sep="\n")

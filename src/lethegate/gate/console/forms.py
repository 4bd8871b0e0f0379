"""Reading the console's forms."""

from collections.abc import Collection

from lethegate.errors import Refusal
from lethegate.gate.console.entry import Form


def number(form: Form, name: str, highest: int) -> int:
    text = form.get(name, "").strip()
    if not (text.isascii() and text.isdigit() and len(text) < 10 and 1 <= int(text) <= highest):
        raise Refusal("bad_request", f"For {name}, give a whole number from 1 to {highest}.")
    return int(text)


def assignments(form: Form, name: str) -> dict[str, str]:
    """One NAME=VALUE to a line."""
    lines = [line for line in form.get(name, "").splitlines() if line.strip()]
    if not all("=" in line for line in lines):
        raise Refusal("bad_request", "Write each attribute on a line of its own, like role=editor.")
    return {key.strip(): value.strip() for key, _, value in (line.partition("=") for line in lines)}


def chosen(form: Form, buttons: Collection[str]) -> str:
    if form.get("do") not in buttons:
        raise Refusal("bad_request", "The form cannot be read. Reload the page and send it again.")
    return form["do"]

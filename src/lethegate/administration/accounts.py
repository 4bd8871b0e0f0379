"""Finding the account behind a subject, and checking attributes for it."""

from collections.abc import Mapping
from typing import Any

from sqlalchemy import Connection

from lethegate.base.encoding import dump_json
from lethegate.config.model import App
from lethegate.config.policy import one_of
from lethegate.errors import Refusal
from lethegate.identity.pseudonyms import GATE_ITSELF, Pseudonyms
from lethegate.policy.model import from_text, typed
from lethegate.store import clients

# They travel in tokens and headers.
MAX_ATTRIBUTE_BYTES = 4096


def account_of(connection: Connection, names: Pseudonyms, apps: tuple[App, ...], subject: str) -> bytes:
    """The subject may be that of any app or client."""
    return names.account_of(subject, [GATE_ITSELF, *(each.name for each in apps), *clients.load(connection)])


def read_attributes(kinds: Mapping[str, str], texts: Mapping[str, str]) -> dict[str, Any]:
    values = {name: from_text(kinds[one_of(name, kinds)], text) for name, text in texts.items()}
    for name, value in values.items():
        typed(kinds[name], value, name)
    if len(dump_json(values)) > MAX_ATTRIBUTE_BYTES:
        raise Refusal("too_large", f"Attributes given at once are at most {MAX_ATTRIBUTE_BYTES} bytes. Shorten them.")
    return values

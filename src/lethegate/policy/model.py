"""The words that a policy can use, and the values behind them."""

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, tzinfo

from lethegate.errors import Refusal

Values = Mapping[str, Hashable]

VISITOR = "Visitor"
PAGE = "Page"
CLAIM = "Claim"
APP = "App"
DISCLOSE = "disclose"
SIGN_IN = "sign_in"
# Only a permit that names this action gives it.
CONSOLE = "console"
ACTIONS = ("create", "read", "update", "delete", DISCLOSE, SIGN_IN, "client_credentials", CONSOLE)
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

# A kind's name in the configuration, and its Cedar type. A final "?" marks an attribute that may be absent.
KINDS = {
    "string": "String",
    "number": "Long",
    "boolean": "Bool",
    "set": "Set<String>",
    "datetime": "datetime",
    "subject": VISITOR,
}
SESSION_ATTRIBUTES = {"method": "string", "user_verified": "boolean", "synced": "boolean", "authenticator": "string?"}
# The second also holds what chips proved that cannot show themselves to be the original.
PROVED, PROVED_BY_COPYABLE = "proved", "proved_by_copyable_document"
PROOF_ATTRIBUTES = {PROVED: "set", PROVED_BY_COPYABLE: "set"}
SESSION_DEFAULTS: dict[str, Hashable] = {
    "method": "none",
    "user_verified": False,
    "synced": False,
    **dict.fromkeys(PROOF_ATTRIBUTES, frozenset()),
}
RESOURCE_ATTRIBUTES = {"app": "string", "path": "string"}
CONTEXT = {
    "now": "datetime",
    "date": "string",
    "weekday": "string",
    "hour": "number",
    "minute": "number",
    "networks": "set",
    "country": "string",
    "device": "string",
    "protocol": "string",
    "session_age": "number",
    "recent_requests": "number",
    "field": "string?",
}

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,62}")
_KEYWORDS = frozenset({"true", "false", "if", "then", "else", "in", "is", "like", "has"})
_EXPECTED = {
    "string": "text",
    "number": "a whole number of up to 63 bits",
    "boolean": "true or false",
    "set": "a list of texts",
    "datetime": "a date, or a time with its zone, like 2030-01-31T09:00:00Z",
    "subject": "a subject",
}


@dataclass(frozen=True)
class Subject:
    """An attribute that names a visitor, such as an owner."""

    id: str = field(repr=False)


@dataclass(frozen=True)
class Vocabulary:
    """What the operator has declared."""

    attributes: Mapping[str, str]
    resources: Mapping[str, Mapping[str, str]]
    actions: tuple[str, ...]
    knows_countries: bool = False

    @property
    def all_actions(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*ACTIONS, *self.actions)))

    @property
    def principal(self) -> dict[str, str]:
        return SESSION_ATTRIBUTES | PROOF_ATTRIBUTES | {name: f"{kind}?" for name, kind in self.attributes.items()}

    @property
    def types(self) -> dict[str, dict[str, str]]:
        declared = {PAGE: {}, CLAIM: {}, APP: {}, **self.resources}
        return {name: {**RESOURCE_ATTRIBUTES, **attributes} for name, attributes in declared.items()}

    @property
    def context(self) -> dict[str, str]:
        return {name: kind for name, kind in CONTEXT.items() if name != "country" or self.knows_countries}

    def schema(self) -> str:
        """In Cedar's schema syntax. Every name in it has passed `check_name`."""
        lines = [f"entity {VISITOR} {_record(self.principal)};"]
        lines += [f"entity {name} {_record(attributes)};" for name, attributes in self.types.items()]
        actions = ", ".join(f'"{action}"' for action in self.all_actions)
        applies = f"principal: {VISITOR},\n  resource: [{', '.join(self.types)}],\n  context: {_record(self.context)}"
        return "\n".join([*lines, f"action {actions} appliesTo {{\n  {applies}\n}};"])


@dataclass(slots=True, repr=False)
class Request:
    """One question. An attribute that is absent is unknown: a rule that reads it fails, and so denies."""

    subject: str
    principal: Values
    action: str
    resource_type: str
    resource_id: str
    resource: Values
    context: Values


def check_name(name: str) -> str:
    if not _NAME.fullmatch(name) or name in _KEYWORDS:
        raise Refusal("bad_name", "a name has letters, digits and _, begins with a letter, and is no Cedar keyword.")
    return name


def clock(now: datetime, zone: tzinfo) -> dict[str, Hashable]:
    """Time as policies see it: to the minute, in the operator's zone."""
    local = now.astimezone(zone)
    moment = now.astimezone(UTC).replace(second=0, microsecond=0)
    day = {"date": local.date().isoformat(), "weekday": WEEKDAYS[local.weekday()]}
    return {"now": moment, **day, "hour": local.hour, "minute": local.minute}


def typed(kind: str, value: object, name: str) -> Hashable:
    """Check a value from JSON or TOML against its kind. Nothing is guessed."""
    kind = kind.removesuffix("?")
    try:
        match kind, value:
            case "string", str(text):
                return text.encode().decode()
            case "subject", str(text):
                return Subject(text.encode().decode())
            case "boolean", bool(truth):
                return truth
            case "number", int(number) if not isinstance(number, bool) and -(2**63) <= number < 2**63:
                return number
            case "set", list(items):
                return frozenset(typed("string", item, name) for item in items)
            case "datetime", str() | date():
                text = str(value)
                moment = datetime.fromisoformat(f"{text}T00:00Z" if len(text) == 10 else text)
                if moment.tzinfo:
                    return moment.astimezone(UTC).replace(microsecond=moment.microsecond // 1000 * 1000)
    except (ValueError, OverflowError):
        pass
    raise Refusal("bad_attribute", f"{name} must be {_EXPECTED[kind]}.")


def from_text(kind: str, text: str) -> object:
    """What a word in a path or on a command line stands for, before `typed` checks it."""
    match kind.removesuffix("?"):
        case "number" if re.fullmatch(r"-?[0-9]{1,19}", text.strip()):
            return int(text)
        case "boolean":
            return {"true": True, "false": False}.get(text.strip().lower())
        case "set":
            return sorted({item.strip() for item in text.split(",")} - {""})
    return text


def _record(attributes: Mapping[str, str]) -> str:
    fields = (f"{name}{'?' * kind.endswith('?')}: {KINDS[kind.removesuffix('?')]}" for name, kind in attributes.items())
    return "{ " + ", ".join(fields) + " }"

"""The operator's table of cases for `policy test`. `policy explain` builds one case from its flags."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path

from lethegate.config.model import Config
from lethegate.config.policy import one_of
from lethegate.config.tables import Table
from lethegate.config.targets import read_target
from lethegate.errors import Refusal
from lethegate.policy.model import SESSION_DEFAULTS, Request, clock, from_text, typed
from lethegate.policy.routes import resolve

# Who asks, unless a case says otherwise. `owner = "me"` makes a resource theirs.
SUBJECT = "me"
_PRINCIPAL = SESSION_DEFAULTS | {"method": "certificate"}
_CONTEXT = {
    "networks": frozenset(),
    "country": "",
    "device": "desktop",
    "protocol": "https",
    "session_age": 0,
    "recent_requests": 1,
}
_KEYS = ("name", "expect", "app", "request", "action", "type", "id", "at", "principal", "resource", "context")


@dataclass(frozen=True)
class Case:
    name: str
    request: Request
    public: bool
    expect_allowed: bool


def read_cases(path: Path, config: Config, now: datetime) -> list[Case]:
    top = Table.read(path).only("case")
    cases = [read_case(table, config, now, f"case {number}") for number, table in enumerate(top.tables("case"), 1)]
    if not cases:
        raise top.refuse("case", "there is nothing to test. Add a [[case]].")
    return cases


def read_case(table: Table, config: Config, now: datetime, name: str) -> Case:
    table.only(*_KEYS)
    vocabulary, apps = config.policy.vocabulary, {app.name: app for app in config.apps}
    app_name = table.get("app", str, next(iter(apps)) if len(apps) == 1 else None if apps else "app")
    resource: Mapping[str, Hashable] = {"app": app_name, "path": ""}
    if "request" in table.values:
        app = apps[table.check("app", partial(one_of, known=apps), app_name)]
        method, _, target = table.get("request", str).strip().rpartition(" ")
        path = table.check("request", lambda raw: read_target(app, raw.partition("?")[0].encode(), b"").path, target)
        found = table.check(
            "request", partial(resolve, app.routes, app.name, method.strip().upper() or "GET", webdav=app.webdav), path
        )
        (action, resource_type, resource_id, resource), public = found, app.is_public(path)
        for key in {"action", "type", "id"} & set(table.values):
            raise table.refuse(key, "the request and the routes decide this. Give one or the other.")
    else:
        action = table.parsed("action", partial(one_of, known=vocabulary.all_actions))
        resource_type = table.parsed("type", partial(one_of, known=vocabulary.types))
        resource_id, public = table.get("id", str, ""), False
    if "at" in table.values:
        moment = table.check("at", lambda _: typed("datetime", table.values["at"], "this"), "")
        now = moment if isinstance(moment, datetime) else now
    request = Request(
        SUBJECT,
        _PRINCIPAL | _values(table.table("principal"), vocabulary.principal),
        action,
        resource_type,
        resource_id,
        {**resource, **_values(table.table("resource"), vocabulary.types[resource_type])},
        {**_CONTEXT, **clock(now, config.policy.zone), **_values(table.table("context"), vocabulary.context)},
    )
    return Case(table.get("name", str, name), request, public, table.choice("expect", ("allow", "deny")) == "allow")


def _values(table: Table, kinds: Mapping[str, str]) -> dict[str, Hashable]:
    table.only(*kinds)
    try:
        return {name: typed(kinds[name], _plain(kinds[name], value), name) for name, value in table.values.items()}
    except Refusal as refusal:
        raise table.refuse("", refusal.message) from None


def _plain(kind: str, value: object) -> object:
    return from_text(kind, value) if isinstance(value, str) else value

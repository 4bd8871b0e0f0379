"""From a method and a path to an action and a resource."""

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass

from lethegate.errors import Refusal, suggest
from lethegate.policy.model import PAGE, RESOURCE_ATTRIBUTES, Values, from_text, typed

DEFAULT_ACTIONS = {
    "GET": "read",
    "HEAD": "read",
    "OPTIONS": "read",
    "POST": "create",
    "PUT": "update",
    "PATCH": "update",
    "DELETE": "delete",
}

# RFC 4918, and what CalDAV and CardDAV add.
WEBDAV_ACTIONS = DEFAULT_ACTIONS | {
    **dict.fromkeys(("PROPFIND", "REPORT", "SEARCH", "COPY"), "read"),
    **dict.fromkeys(("MKCOL", "MKCALENDAR"), "create"),
    **dict.fromkeys(("PROPPATCH", "LOCK", "UNLOCK", "ACL"), "update"),
    "MOVE": "delete",
}

_PARAMETER = re.compile(r"\{(\w+)\}")


@dataclass(frozen=True)
class Route:
    path: str
    pattern: re.Pattern[str]
    # Empty: all.
    methods: frozenset[str]
    resource_type: str
    action: str | None
    kinds: Mapping[str, str]


def compile_path(path: str, kinds: Mapping[str, str], fold_case: bool) -> re.Pattern[str]:
    """`{name}` is one segment and a final `*` is any rest. A closing slash makes no difference."""
    segments = path.strip("/").split("/") if path.strip("/") else []
    rest = "(?:/.*)?" if segments[-1:] == ["*"] and segments.pop() else "/?"
    known, parts = ["id", *(name for name in kinds if name not in RESOURCE_ATTRIBUTES)], []
    for segment in segments:
        if parameter := _PARAMETER.fullmatch(segment):
            if parameter[1] not in known:
                raise Refusal("bad_route", f"{segment} is repeated or not an attribute. {suggest(parameter[1], known)}")
            known.remove(parameter[1])
            parts.append(f"/(?P<{parameter[1]}>[^/]+)")
        elif re.search(r"[{}*]", segment) or not segment:
            break
        else:
            parts.append("/" + re.escape(segment.lower() if fold_case else segment))
    if not path.startswith("/") or len(parts) != len(segments):
        raise Refusal("bad_route", 'write a path like "/posts/{id}" or "/files/*".')
    return re.compile("".join(parts) + rest, re.DOTALL)


def resolve(
    routes: tuple[Route, ...], app: str, method: str, path: str, webdav: bool = False
) -> tuple[str, str, str, Values]:
    """The action, and the resource's type, id and attributes. The first route that matches decides."""
    action, resource_type, resource_id = (WEBDAV_ACTIONS if webdav else DEFAULT_ACTIONS).get(method), PAGE, path
    attributes: dict[str, Hashable] = {"app": app, "path": path}
    for route in routes:
        if (not route.methods or method in route.methods) and (match := route.pattern.fullmatch(path)):
            found = match.groupdict()
            action, resource_type, resource_id = route.action or action, route.resource_type, found.pop("id", path)
            for name, text in found.items():
                attributes[name] = typed(route.kinds[name], from_text(route.kinds[name], text), f"In the path, {name}")
            break
    if action is None:
        advice = "set `webdav = true`" if method in WEBDAV_ACTIONS else "add one"
        raise Refusal("wrong_method", f"No route gives this method an action. The operator can {advice}.", 405)
    return action, resource_type, resource_id, attributes

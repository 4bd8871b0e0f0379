"""Decisions for apps that own their data: OpenID AuthZEN 1.0, and a route that gives a row filter."""

import asyncio
from dataclasses import dataclass
from typing import Any

from starlette.responses import Response

from lethegate.base.encoding import load_json
from lethegate.config.policy import one_of
from lethegate.errors import Refusal
from lethegate.gate.access.rulebook import Rulebook
from lethegate.gate.access.subjects import Described, Subjects
from lethegate.gate.sessions.clients import Clients
from lethegate.gate.web.pages import data
from lethegate.gate.web.requests import WebRequest
from lethegate.policy.model import VISITOR, Request, typed
from lethegate.policy.residuals import row_conditions

BASE = "/.lethegate"
EVALUATION, EVALUATIONS, FILTER = (f"{BASE}/access/v1/{name}" for name in ("evaluation", "evaluations", "filter"))
PATHS = frozenset(path.encode() for path in (EVALUATION, EVALUATIONS, FILTER))
METADATA = f"/.well-known/authzen-configuration{BASE}"

MAX_BODY_BYTES = 1024 * 1024
MAX_EVALUATIONS = 1000

# The decision at which a batch stops.
_SEMANTICS = {"execute_all": None, "deny_on_first_deny": False, "permit_on_first_permit": True}
_Json = dict[str, Any]


async def metadata(request: WebRequest) -> Response:
    gate = request.sites.gate.url
    endpoints = {"access_evaluation_endpoint": gate + EVALUATION, "access_evaluations_endpoint": gate + EVALUATIONS}
    return data({"policy_decision_point": gate + BASE, **endpoints})


@dataclass(frozen=True)
class AuthZen:
    clients: Clients
    subjects: Subjects
    rulebook: Rulebook

    async def evaluation(self, request: WebRequest) -> Response:
        asker, body = await self._open(request)
        return data(await asker.decide(body))

    async def evaluations(self, request: WebRequest) -> Response:
        asker, body = await self._open(request)
        items, semantic = (
            body.get("evaluations") or [],
            _part(body, "options").get("evaluations_semantic", "execute_all"),
        )
        if (
            not isinstance(items, list)
            or len(items) > MAX_EVALUATIONS
            or not all(isinstance(each, dict) for each in items)
        ):
            raise Refusal("bad_request", f'"evaluations" must be a list of at most {MAX_EVALUATIONS} objects.')
        if not items:
            return data(await asker.decide(body))
        stop_at, answers = _SEMANTICS[one_of(str(semantic), _SEMANTICS)], []
        for item in items:
            try:
                answers.append(await asker.decide(body | item))
            except Refusal as refusal:
                answers.append(
                    {"decision": False, "context": {"error": {"status": refusal.status, "message": refusal.message}}}
                )
            if answers[-1]["decision"] is stop_at:
                break
            await asyncio.sleep(0)  # A long batch must not hold up visitors.
        return data({"evaluations": answers})

    async def row_filter(self, request: WebRequest) -> Response:
        asker, body = await self._open(request)
        question = await asker.read(body, needs_id=False)
        none: _Json = {"permits": [], "forbids": []}
        return data(row_conditions(self.rulebook.current(), question) if question else none)

    async def _open(self, request: WebRequest) -> tuple["_Asker", _Json]:
        asker = _Asker(self.clients.authenticate(request.authorization).name, self.subjects, self.rulebook)
        return asker, load_json(await request.body(MAX_BODY_BYTES), "The body")


class _Asker:
    """One app's questions. It names visitors by its own subjects, and cannot assert their attributes."""

    def __init__(self, app: str, subjects: Subjects, rulebook: Rulebook) -> None:
        self._app = app
        self._subjects = subjects
        self._rulebook = rulebook
        self._known: dict[tuple[str, str], Described | None] = {}

    async def decide(self, question: _Json) -> _Json:
        request = await self.read(question, needs_id=True)
        if request is None:
            return {"decision": False, "context": {"reason": "subject_not_admitted"}}
        decision = self._rulebook.decide(self._app, request)
        return {"decision": True} if decision.allowed else {"decision": False, "context": {"reason": decision.outcome}}

    async def read(self, question: _Json, *, needs_id: bool) -> Request | None:
        """None if the subject is unknown, banned or signed out."""
        vocabulary = self._rulebook.vocabulary
        subject, action, resource = (_part(question, name) for name in ("subject", "action", "resource"))
        one_of(_text(subject, "subject", "type"), (VISITOR, "user"))
        name = one_of(_text(action, "action", "name"), vocabulary.all_actions)
        kind = one_of(_text(resource, "resource", "type"), vocabulary.types)
        resource_id, kinds = _text(resource, "resource", "id") if needs_id else "", vocabulary.types[kind]
        given = {
            key: value for key, value in _part(resource, "properties").items() if key in kinds and value is not None
        }
        attributes = {
            "path": "",
            **{key: typed(kinds[key], value, key) for key, value in given.items()},
            "app": self._app,
        }
        key = (_text(subject, "subject", "id").strip().lower(), str(_part(question, "context").get("lethegate") or ""))
        if key not in self._known:
            self._known[key] = await self._subjects.describe(self._app, *key)
        if (known := self._known[key]) is None:
            return None
        context = dict(known.context)
        if "field" in (properties := _part(action, "properties")):
            context["field"] = typed("string", properties["field"], "field")
        return Request(key[0], known.principal, name, kind, resource_id, attributes, context)


def _part(parent: _Json, name: str) -> _Json:
    value = parent.get(name) or {}
    if not isinstance(value, dict):
        raise Refusal("bad_request", f'"{name}" must be an object.')
    return value


def _text(parent: _Json, part: str, name: str) -> str:
    return str(typed("string", parent.get(name), f"{part}.{name}"))

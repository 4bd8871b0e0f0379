"""Decisions for apps that own their data: OpenID AuthZEN 1.0, and a route that gives a row filter."""

import asyncio
import time
from typing import Any

from starlette.responses import Response
from starlette.types import Message, Send

from lethegate.base.encoding import load_json
from lethegate.config.policy import one_of
from lethegate.errors import Refusal
from lethegate.gate.web.pages import data
from lethegate.gate.web.requests import Call
from lethegate.identity.sessions import Session
from lethegate.policy.model import VISITOR, Request, Values, typed
from lethegate.policy.residuals import row_conditions
from lethegate.store import accounts

BASE = "/.lethegate"
EVALUATION, EVALUATIONS, FILTER = (f"{BASE}/access/v1/{name}" for name in ("evaluation", "evaluations", "filter"))
PATHS = frozenset(path.encode() for path in (EVALUATION, EVALUATIONS, FILTER))
METADATA = f"/.well-known/authzen-configuration{BASE}"

MAX_BODY_BYTES = 1024 * 1024
MAX_EVALUATIONS = 1000

# The decision at which a batch stops.
_SEMANTICS = {"execute_all": None, "deny_on_first_deny": False, "permit_on_first_permit": True}
_Json = dict[str, Any]


async def metadata(call: Call) -> Response:
    gate = call.node.sites.gate.url
    endpoints = {"access_evaluation_endpoint": gate + EVALUATION, "access_evaluations_endpoint": gate + EVALUATIONS}
    return data({"policy_decision_point": gate + BASE, **endpoints})


async def evaluation(call: Call) -> Response:
    asker, body = await _open(call)
    return data(await asker.decide(body))


async def evaluations(call: Call) -> Response:
    asker, body = await _open(call)
    items, semantic = body.get("evaluations") or [], _part(body, "options").get("evaluations_semantic", "execute_all")
    if not isinstance(items, list) or len(items) > MAX_EVALUATIONS or not all(isinstance(each, dict) for each in items):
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


async def row_filter(call: Call) -> Response:
    asker, body = await _open(call)
    request = await asker.read(body, needs_id=False)
    none: _Json = {"permits": [], "forbids": []}
    return data(row_conditions(call.node.rulebook.current(), request) if request else none)


async def _open(call: Call) -> tuple["_Asker", _Json]:
    asker = _Asker(call, call.client().name)
    return asker, load_json(await call.body(MAX_BODY_BYTES), "The body")


def echoing_request_id(send: Send, request: dict[bytes, bytes]) -> Send:
    """AuthZEN, section 10.1.3: every answer carries the request's id, errors too."""

    async def echoing(message: Message) -> None:
        if message["type"] == "http.response.start" and b"x-request-id" in request:
            message["headers"] = [*message["headers"], (b"x-request-id", request[b"x-request-id"])]
        await send(message)

    return echoing


class _Asker:
    """One app's questions. It names visitors by its own subjects, and cannot assert their attributes."""

    def __init__(self, call: Call, app: str) -> None:
        self._node = call.node
        self._app = app
        self._known: dict[tuple[str, str], tuple[Values, Values] | None] = {}

    async def decide(self, question: _Json) -> _Json:
        request = await self.read(question, needs_id=True)
        if request is None:
            return {"decision": False, "context": {"reason": "subject_not_admitted"}}
        decision = self._node.rulebook.decide(self._app, request)
        return {"decision": True} if decision.allowed else {"decision": False, "context": {"reason": decision.outcome}}

    async def read(self, question: _Json, *, needs_id: bool) -> Request | None:
        """None if the subject is unknown, banned or signed out."""
        vocabulary = self._node.config.policy.vocabulary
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
            self._known[key] = await self._visitor(*key)
        if (known := self._known[key]) is None:
            return None
        context = dict(known[1])
        if "field" in (properties := _part(action, "properties")):
            context["field"] = typed("string", properties["field"], "field")
        return Request(key[0], known[0], name, kind, resource_id, attributes, context)

    async def _visitor(self, subject: str, sealed: str) -> tuple[Values, Values] | None:
        node = self._node
        payload = node.seals.context.open(sealed, time.time()) if sealed else None
        try:
            account = node.names.account_of(subject, [self._app])
            if payload is None:
                standing = await node.read(lambda connection: accounts.standing(connection, account).admitted())
                return node.assigned(standing), node.environment.now()
            session = Session.from_json(payload["session"])
            if (payload["app"], session.account) != (self._app, account):
                return None
            return node.principal(await node.visitors.confirm(session)), node.environment.recall(payload["seen"])
        except Refusal as refusal:
            if refusal.status >= 500:
                raise
            return None


def _part(parent: _Json, name: str) -> _Json:
    value = parent.get(name) or {}
    if not isinstance(value, dict):
        raise Refusal("bad_request", f'"{name}" must be an object.')
    return value


def _text(parent: _Json, part: str, name: str) -> str:
    return str(typed("string", parent.get(name), f"{part}.{name}"))

"""Asking the gate about an app's own data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from typing import Any
from uuid import UUID

from sqlalchemy import ColumnElement

from lethegate.errors import Refusal
from lethegate.sdk.assertion import Identity
from lethegate.sdk.link import Link
from lethegate.sdk.sql import to_filter

_BATCH = 200


@dataclass(frozen=True)
class Resource:
    """`attributes` are those declared under `[resources.TYPE]`; None is an absent one."""

    type: str
    id: str | int
    attributes: Mapping[str, object] = field(default_factory=dict)


class Decisions:
    """`gate` is where this app reaches the gate; `secret` comes from `lethegate client add`."""

    def __init__(self, gate: str, secret: str) -> None:
        self._link = Link(gate)
        self._headers = {"Authorization": f"Bearer {secret.strip()}"}

    async def require(self, identity: Identity, action: str, resource: Resource) -> None:
        """Raise `Refusal` unless the policy permits."""
        if not (await self.check(identity, [(action, resource)]))[0]:
            raise Refusal("forbidden", "This site's rules do not let you do that.", 403)

    async def check(self, identity: Identity, questions: Sequence[tuple[str, Resource]]) -> list[bool]:
        """One answer for each action and resource, such as for choosing which buttons to show."""
        return await self._batch(identity, [_question(action, resource) for action, resource in questions])

    async def visible(self, identity: Identity, resource: Resource, record: Mapping[str, Any]) -> dict[str, Any]:
        """The record without the fields that the policy hides."""
        answers = await self._batch(identity, [_question("read", resource, field=name) for name in record])
        return {name: record[name] for name, shown in zip(record, answers, strict=True) if shown}

    async def filter(
        self, identity: Identity, action: str, resource_type: str, columns: Mapping[str, Any]
    ) -> ColumnElement[bool]:
        """A WHERE clause for the rows that the policy permits. `columns` maps attribute names, and "id"."""
        body = _asker(identity) | {"action": {"name": action}, "resource": {"type": resource_type}}
        return to_filter(await self._link.post("/.lethegate/access/v1/filter", body, self._headers), columns)

    async def close(self) -> None:
        await self._link.close()

    async def _batch(self, identity: Identity, questions: list[dict[str, Any]]) -> list[bool]:
        answers = []
        for start in range(0, len(questions), _BATCH):
            body = _asker(identity) | {"evaluations": questions[start : start + _BATCH]}
            answers += (await self._link.post("/.lethegate/access/v1/evaluations", body, self._headers))["evaluations"]
        for error in filter(None, (answer.get("context", {}).get("error") for answer in answers)):
            raise Refusal("bad_question", error["message"], error["status"])
        return [answer["decision"] is True for answer in answers]


def _asker(identity: Identity) -> dict[str, Any]:
    return {"subject": {"type": "Visitor", "id": identity.subject}, "context": {"lethegate": identity.context}}


def _question(action: str, resource: Resource, **properties: str) -> dict[str, Any]:
    attributes = {name: _json_value(value) for name, value in resource.attributes.items()}
    return {
        "action": {"name": action, "properties": properties},
        "resource": {"type": resource.type, "id": str(resource.id), "properties": attributes},
    }


def _json_value(value: object) -> object:
    if isinstance(value, datetime):  # As in the filter, a time without a zone is UTC.
        return value.replace(tzinfo=value.tzinfo or UTC).isoformat()
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, UUID):
        return str(value)
    return list(value) if isinstance(value, set | frozenset | tuple) else value

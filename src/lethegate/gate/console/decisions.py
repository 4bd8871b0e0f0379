"""Explaining what the policy would decide."""

import asyncio
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from lethegate.administration.explaining import explain_case
from lethegate.config.cases import read_case
from lethegate.config.model import Config
from lethegate.config.tables import Table
from lethegate.gate.access.rulebook import Rulebook
from lethegate.gate.console.entry import Form, Outcome, Screen
from lethegate.gate.console.forms import assignments
from lethegate.gate.sessions.clients import Clients
from lethegate.policy.model import APP, SIGN_IN


@dataclass(frozen=True)
class DecisionDesk:
    rulebook: Rulebook
    clients: Clients
    config: Config

    @property
    def screen(self) -> Screen:
        return Screen("decisions.html", self._describe, self._act)

    async def _describe(self) -> Outcome:
        return {"apps": list(dict.fromkeys([*(app.name for app in self.config.apps), *self.clients.by_name]))}

    async def _act(self, form: Form) -> Outcome:
        app, request = form.get("app", ""), form.get("request", "").strip()
        asked = {"request": request} if request else {"action": SIGN_IN, "type": APP, "id": app}
        given = {name: assignments(form, name) for name in ("principal", "context")}
        table = Table({"app": app, "expect": "allow", **asked, **given}, Path("The form"))
        case = read_case(table, self.config, datetime.now(UTC), "")
        return {"explanation": (await asyncio.to_thread(explain_case, self.rulebook.current(), case))[1]}

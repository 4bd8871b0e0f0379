"""Who may use the console. Every one of its routes passes through here."""

import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from starlette.responses import Response

from lethegate.base.origins import OWN_PATHS
from lethegate.errors import Refusal, no_such_page
from lethegate.gate.access.principals import Principals
from lethegate.gate.access.rulebook import Rulebook
from lethegate.gate.access.step_up import StepUps
from lethegate.gate.access.surroundings import Surroundings
from lethegate.gate.sessions.lifecycle import FRESH_SECONDS, Sessions
from lethegate.gate.web.pages import page, redirect
from lethegate.gate.web.refusals import StepUp, sign_in_hints
from lethegate.gate.web.requests import Handler, WebRequest
from lethegate.identity.pseudonyms import GATE_ITSELF
from lethegate.policy.model import APP, CONSOLE, Request

CONSOLE_PATH = f"{OWN_PATHS}console"

Form = dict[str, str]
# What a page shows of a form's outcome, by the names that its template uses.
Outcome = dict[str, object]


@dataclass(frozen=True)
class Screen:
    template: str
    # What the page always needs, read after any change.
    describe: Callable[[], Awaitable[Outcome]]
    act: Callable[[Form], Awaitable[Outcome]] | None = None


@dataclass(frozen=True)
class ConsoleEntry:
    is_enabled: bool
    sessions: Sessions
    principals: Principals
    surroundings: Surroundings
    rulebook: Rulebook
    step_ups: StepUps

    def guard(self, screen: Screen) -> Handler:
        async def handler(request: WebRequest) -> Response:
            if not self.is_enabled:
                raise no_such_page()
            request.require_gate_host()
            form = await request.form() if request.method == "POST" else None
            try:
                await self._require_operator(request)
            except Refusal as refusal:
                if refusal.status != 401:
                    raise
                return redirect(f"{OWN_PATHS}sign-in", next=request.path, **sign_in_hints(refusal))
            return await _show(screen, request, form)

        return handler

    async def _require_operator(self, request: WebRequest) -> None:
        if request.has_token:
            raise Refusal("browser_required", "The console takes no token. Sign in with a browser.", 403)
        visitor = await self.sessions.visitor(request)
        if visitor.session.method == "guest":
            raise Refusal("guest", "A guest cannot use the console. Sign out, then sign in.", 403)
        principal, context = self.principals.of(visitor), self.surroundings.of(request, visitor.session)
        resource = {"app": GATE_ITSELF, "path": ""}
        question = Request(visitor.subject(GATE_ITSELF), principal, CONSOLE, APP, GATE_ITSELF, resource, context)
        if not self.rulebook.lets_in(GATE_ITSELF, question):
            if (refusal := self.step_ups.refuse_visitor(question)).status == 401:
                raise refusal
            raise Refusal("forbidden", 'No permit that names `Action::"console"` holds for you. Ask the operator.', 403)
        if time.time() - visitor.session.started >= FRESH_SECONDS:
            raise StepUp(["certificate", "passkey"])


async def _show(screen: Screen, request: WebRequest, form: Form | None) -> Response:
    outcome, problem = {}, None
    if form is not None and screen.act:
        try:
            outcome = await screen.act(form)
        except Refusal as refusal:
            problem = refusal
    values = {**await screen.describe(), "outcome": outcome, "problem": problem, "form": form or {}}
    status = problem.status if problem else 200
    return page(
        f"console/{screen.template}", status, leads_away=False, mark=request.browser_mark, here=request.path, **values
    )

"""The visitor's side of the device flow: typing the code, and saying yes or no (RFC 8628, section 3.3)."""

import asyncio
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from urllib.parse import urlencode

from starlette.responses import Response

from lethegate.base.origins import OWN_PATHS
from lethegate.errors import Refusal
from lethegate.gate.access.environment import Environment
from lethegate.gate.access.step_up import StepUps
from lethegate.gate.access.surroundings import Surroundings
from lethegate.gate.oidc.device_requests import DeviceRequest, DeviceRequests, read_user_code
from lethegate.gate.oidc.grants import Grant, fresh_id
from lethegate.gate.oidc.metadata import DEVICE_PAGE
from lethegate.gate.oidc.standing import GrantStanding, sign_in_request
from lethegate.gate.sessions.cache import Visitor
from lethegate.gate.sessions.lifecycle import Sessions
from lethegate.gate.web.limits import Limit
from lethegate.gate.web.pages import page, redirect
from lethegate.gate.web.refusals import sign_in_hints
from lethegate.gate.web.requests import WebRequest


@dataclass(frozen=True)
class DevicePage:
    requests: DeviceRequests
    sessions: Sessions
    standing: GrantStanding
    surroundings: Surroundings
    step_ups: StepUps
    # Whoever guesses a code signs a stranger's device in to their own account. A right code costs two tries.
    _by_account: Limit = field(default_factory=lambda: Limit(20, 600))
    _by_all: Limit = field(default_factory=lambda: Limit(600, 60))

    async def show(self, request: WebRequest) -> Response:
        typed = request.query.get("user_code")
        if (visitor := await self._visitor(request)) is None:
            return _to_sign_in(typed, None)
        if not typed:
            return page("device.html", asked=None)
        asked = await self._waiting(visitor, user_code := read_user_code(typed))
        context, principal = self.surroundings.of(request, visitor.session), self.standing.principals.of(visitor)
        question = sign_in_request(asked.client, visitor.subject(asked.client), principal, context)
        if not self.standing.rulebook.lets_in(asked.client, question):
            if (refusal := self.step_ups.refuse_visitor(question)).status != 401:
                raise refusal
            return _to_sign_in(user_code, refusal)
        grant = _grant(asked, visitor, Environment.seen(context))
        claims = (await asyncio.to_thread(self.standing.require_permitted, grant)).claims
        return page("device.html", asked=asked, user_code=user_code, claims=claims, mark=request.browser_mark)

    async def decide(self, request: WebRequest) -> Response:
        form, grant = await request.form(), None
        user_code = read_user_code(form.get("user_code", ""))
        if (visitor := await self._visitor(request)) is None:
            return _to_sign_in(user_code, None)
        asked = await self._waiting(visitor, user_code)
        if form.get("answer") == "yes":
            grant = _grant(asked, visitor, Environment.seen(self.surroundings.of(request, visitor.session)))
            await asyncio.to_thread(self.standing.require_permitted, grant)
        await asyncio.to_thread(self.requests.answer, user_code, asked, grant)
        return page("device_done.html", is_signed_in=grant is not None)

    async def _visitor(self, request: WebRequest) -> Visitor | None:
        request.require_gate_host()
        if request.has_token:  # It would buy a token for another app.
            raise Refusal("browser_required", "A device is signed in from a browser. Open this page in one.", 403)
        return await self.sessions.visitor_if_any(request)

    async def _waiting(self, visitor: Visitor, user_code: str) -> DeviceRequest:
        for limit, key in ((self._by_account, visitor.session.account), (self._by_all, None)):
            limit.check(key)
            limit.count(key)
        return await asyncio.to_thread(self.requests.waiting, user_code)


def _grant(asked: DeviceRequest, visitor: Visitor, seen: dict[str, Hashable]) -> Grant:
    return Grant(fresh_id(), asked.client, asked.scope, replace(visitor.session, signed_in_for=None), seen)


def _to_sign_in(user_code: str | None, refusal: Refusal | None) -> Response:
    after = f"{DEVICE_PAGE}?{urlencode({'user_code': read_user_code(user_code)})}" if user_code else DEVICE_PAGE
    return redirect(f"{OWN_PATHS}sign-in", next=after, **sign_in_hints(refusal))

"""Signing out."""

from dataclasses import dataclass

from starlette.responses import Response

from lethegate.base.origins import OWN_PATHS
from lethegate.gate.sessions.lifecycle import Sessions
from lethegate.gate.web.pages import data, page, redirect
from lethegate.gate.web.requests import WebRequest


@dataclass(frozen=True)
class SignOut:
    sessions: Sessions

    async def show(self, request: WebRequest) -> Response:
        if await self.sessions.visitor_if_any(request) is None:
            return page("signed_out.html")
        return page("sign_out.html", mark=request.browser_mark)

    async def sign_out(self, request: WebRequest) -> Response:
        """End this session on every host, or with `everywhere` all of the account's sessions."""
        by_token = request.has_token
        form = await (request.fields() if by_token else request.form())
        if visitor := await (self.sessions.visitor(request) if by_token else self.sessions.visitor_if_any(request)):
            await self.sessions.end(request, visitor.session, everywhere="everywhere" in form)
        return data({"signed_out": True}) if by_token else redirect(f"{OWN_PATHS}sign-out")

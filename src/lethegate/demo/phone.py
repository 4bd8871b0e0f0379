"""A pretend phone with an age verification app and three passports, whose buttons run the real command."""

import asyncio
import sys
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl

from jinja2 import Environment, PackageLoader, StrictUndefined
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import HTMLResponse, PlainTextResponse, Response
from starlette.routing import Route

from lethegate.base import logs
from lethegate.base.origins import Address, parse_origin
from lethegate.demo import age_app
from lethegate.demo.stage import Stage
from lethegate.errors import Refusal
from lethegate.serving.asgi import read_body, serve_asgi
from lethegate.wallet import file, proving

MAX_FORM_BYTES = 64 * 1024
HOLDERS = {
    "adult": "An adult's passport",
    "minor": "A twelve-year-old's passport",
    "copy": "A copy of the adult's chip",
}


class Phone:
    def __init__(self, stage: Stage) -> None:
        self._stage = stage
        self._templates = Environment(
            loader=PackageLoader("lethegate.demo"), autoescape=True, undefined=StrictUndefined
        )
        self.application = Starlette(routes=[Route("/", self.screen, methods=["GET", "POST"])])

    async def screen(self, request: Request) -> Response:
        own, fields = self._stage.phone, dict(request.query_params)
        try:
            if request.headers.get("host") != own.authority or request.headers.get("origin", str(own)) != str(own):
                raise Refusal("forged_request", "Only the pretend phone's own page can press its buttons.", 403)
            if request.method == "POST":
                fields = dict(parse_qsl((await read_body(request, MAX_FORM_BYTES)).decode(errors="replace")))
            values = await asyncio.to_thread(self._show, fields, request.method == "POST")
        except Refusal as refusal:
            return PlainTextResponse(refusal.message, refusal.status)
        policy = f"default-src 'none'; style-src {self._stage.url}; form-action 'self'; frame-ancestors 'none'"
        html = self._templates.get_template("phone.html").render(values, gate=self._stage.url, holders=HOLDERS)
        return HTMLResponse(html, headers={"content-security-policy": policy, "cache-control": "no-store"})

    def _show(self, fields: dict[str, str], is_pressed: bool) -> dict[str, Any]:
        link, by_code = fields.get("link", ""), "show_code" in fields
        if link and not link.startswith(f"{self._stage.url}{proving.REQUEST_PATH}?"):
            raise Refusal("another_origin", "The pretend phone answers only the demo's gate. Open its adults' corner.")
        question = proving.fetch_question(link, None) if link else None
        action, _, holder = fields.get("do", "").partition(" ")
        done = back = refusal = None
        if is_pressed and action == "age" and question and holder in age_app.AGES:
            try:
                back = age_app.answer(link, holder, self._stage.folder / "passports")
            except Refusal as error:
                refusal = error
        elif is_pressed and holder in HOLDERS and action != "age":
            tap = ("--yes", "--virtual", self._stage.passport(holder))
            commands = {
                "prove": ("prove", *tap, "--accept-narrow", "--show-code" if by_code else "--no-browser", "--", link),
                "get": ("credential", "get", str(self._stage.mediator), *tap),
            }
            done = self._stage.run(*commands.get(action, ("credential", "forget")), wallet=self._wallet(holder))
        credentials = {name: self._credentials(name) for name in HOLDERS}
        return {
            "link": link,
            "by_code": by_code,
            "question": question,
            "credentials": credentials,
            "action": action,
            "done": done,
            "back": back,
            "refusal": refusal,
        }

    def _credentials(self, holder: str) -> list[Any]:
        with file.opened(Path(self._stage.wallet(self._wallet(holder))), str) as wallet:
            return wallet.credentials

    @staticmethod
    def _wallet(holder: str) -> str:
        """Beside the passports, since both are new at each start."""
        return f"passports/{holder}-wallet"


if __name__ == "__main__":
    logs.install()
    stage = Stage(Path(sys.argv[1]), *map(parse_origin, sys.argv[2:5]))
    serve_asgi(lambda: Phone(stage).application, Address(stage.phone.host, stage.phone.port))

"""The sample app: a board that knows its visitors only by subject."""

import sys
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs

import aiohttp
from jinja2 import Environment, PackageLoader, StrictUndefined
from sqlalchemy import (
    Boolean,
    Column,
    ColumnElement,
    Executable,
    Integer,
    MetaData,
    Row,
    String,
    Table,
    create_engine,
    delete,
    func,
    insert,
    select,
    update,
)
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import HTMLResponse, PlainTextResponse, RedirectResponse, Response
from starlette.routing import Route

from lethegate.base import logs
from lethegate.base.origins import Address
from lethegate.sdk import Decisions, Identity, Refusal, Resource, verify_assertion
from lethegate.serving.asgi import serve_asgi

MAX_POST_CHARS = 2000
POSTS_SHOWN = 50

_COLOURS = ("Amber", "Azure", "Coral", "Ivory", "Jade", "Lilac", "Ochre", "Slate", "Teal", "Umber", "Olive")
_BIRDS = ("Crane", "Finch", "Heron", "Ibis", "Kite", "Lark", "Owl", "Rook", "Swift", "Tern", "Wren", "Egret", "Jay")
_POLICY = "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; frame-ancestors 'none'"

posts = Table(
    "posts",
    MetaData(),
    Column("id", Integer, primary_key=True),
    Column("owner", String, nullable=False),
    Column("text", String, nullable=False),
    Column("draft", Boolean, nullable=False),
    sqlite_autoincrement=True,
)


def nickname(subject: str) -> str:
    number = int.from_bytes(subject.encode())
    return f"{_COLOURS[number % len(_COLOURS)]} {_BIRDS[number % len(_BIRDS)]} {subject[:4]}"


class Board:
    def __init__(self, gate: str, folder: Path) -> None:
        self._decisions = Decisions(gate, (folder / "board.secret").read_text())
        self._gate = gate
        self._keys: dict[str, Any] = {}
        self._engine = create_engine(f"sqlite:///{folder / 'board.db'}", hide_parameters=True)
        posts.metadata.create_all(self._engine)
        self._templates = Environment(
            loader=PackageLoader("lethegate.demo"), autoescape=True, undefined=StrictUndefined
        )
        self._templates.filters["nickname"] = nickname
        routes = [
            Route("/", self.index),
            Route("/known", self.known),
            Route("/adults", self.adults),
            Route("/office", self.office),
            Route("/posts", self.add, methods=["POST"]),
            Route("/posts/{id:int}/edit", self.edit, methods=["POST"]),
            Route("/posts/{id:int}/delete", self.remove, methods=["POST"]),
        ]
        self.application = Starlette(routes=routes, exception_handlers={Refusal: _refuse})

    async def index(self, request: Request) -> Response:
        me = await self._identify(request)
        readable = await self._decisions.filter(me, "read", "Post", dict(posts.c.items()))
        with self._engine.connect() as connection:
            rows = connection.execute(
                select(posts).where(readable).order_by(posts.c.id.desc()).limit(POSTS_SHOWN)
            ).all()
        shown = []
        for row in rows:
            fields = {"text": row.text, "nickname": nickname(row.owner), "subject": row.owner}
            post = await self._decisions.visible(me, _resource(row), fields)
            may = await self._decisions.check(me, [(action, _resource(row)) for action in ("update", "delete")])
            shown.append(post | {"id": row.id, "draft": row.draft, "may_edit": may[0], "may_delete": may[1]})
        return self._page("board.html", me, posts=shown, limit=MAX_POST_CHARS)

    async def add(self, request: Request) -> Response:
        me, values = await self._identify(request), await _posted(request)
        await self._decisions.require(me, "create", Resource("Post", "", {"owner": me.subject, **values}))
        return self._change(insert(posts).values(owner=me.subject, **values))

    async def edit(self, request: Request) -> Response:
        return self._change(
            update(posts).where(await self._permitted(request, "update")).values(await _posted(request))
        )

    async def remove(self, request: Request) -> Response:
        return self._change(delete(posts).where(await self._permitted(request, "delete")))

    async def office(self, request: Request) -> Response:
        # The gate has decided already: the board has no rule of its own about hours.
        return self._page("office.html", await self._identify(request))

    async def adults(self, request: Request) -> Response:
        return self._page("adults.html", await self._identify(request))

    async def _permitted(self, request: Request, action: str) -> ColumnElement[bool]:
        me, this = await self._identify(request), posts.c.id == min(request.path_params["id"], 2**62)
        with self._engine.connect() as connection:
            row = connection.execute(select(posts).where(this)).first()
        if row is None:
            raise Refusal("not_found", "That post is gone. Go back and reload.", 404)
        await self._decisions.require(me, action, _resource(row))
        return this

    def _change(self, statement: Executable) -> Response:
        with self._engine.begin() as connection:
            connection.execute(statement)
        return RedirectResponse("/", 303)

    async def known(self, request: Request) -> Response:
        me = await self._identify(request)
        with self._engine.connect() as connection:
            count = connection.execute(select(func.count()).where(posts.c.owner == me.subject)).scalar_one()
        return self._page("known.html", me, count=count, headers=sorted(request.headers.items()))

    async def _identify(self, request: Request) -> Identity:
        if not self._keys:
            async with aiohttp.request("GET", f"{self._gate}/.lethegate/jwks.json") as response:
                self._keys = await response.json()
        assertion, context = (request.headers.get(f"lethegate-{name}") for name in ("assertion", "context"))
        return verify_assertion(assertion, self._keys, gate=self._gate, app=self._gate, context=context)

    def _page(self, template: str, me: Identity, **values: Any) -> Response:
        html = self._templates.get_template(template).render(values, me=me)
        return HTMLResponse(html, headers={"content-security-policy": _POLICY, "cache-control": "no-store"})


def _resource(row: Row[Any]) -> Resource:
    return Resource("Post", row.id, {"owner": row.owner, "draft": row.draft})


async def _posted(request: Request) -> dict[str, Any]:
    body = b""
    async for piece in request.stream():
        if len(body := body + piece) > 16 * MAX_POST_CHARS:
            break
    form = parse_qs(body.decode(errors="replace"))
    text = form.get("text", [""])[0].replace("\r\n", "\n").strip()
    if not 0 < len(text) <= MAX_POST_CHARS or len(body) > 16 * MAX_POST_CHARS:
        raise Refusal("bad_post", f"A post has 1 to {MAX_POST_CHARS} characters. Go back and change it.")
    return {"text": text, "draft": "draft" in form}


def _refuse(_request: Request, error: Exception) -> Response:
    return PlainTextResponse(str(error), error.status if isinstance(error, Refusal) else 500)


if __name__ == "__main__":
    logs.install()
    serve_asgi(lambda: Board(sys.argv[1], Path(sys.argv[3])).application, Address.parse(sys.argv[2]))

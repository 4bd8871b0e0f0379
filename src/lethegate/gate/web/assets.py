"""The pages' script, style and icon."""

from importlib import resources

from starlette.responses import Response

from lethegate.gate.web.requests import Handler, WebRequest

_HEADERS = {"cache-control": "max-age=3600", "x-content-type-options": "nosniff"}


def asset(name: str, media_type: str) -> Handler:
    content = resources.files("lethegate.gate.web").joinpath("static", name).read_bytes()

    async def serve(_request: WebRequest) -> Response:
        return Response(content, 200, _HEADERS, media_type)

    return serve

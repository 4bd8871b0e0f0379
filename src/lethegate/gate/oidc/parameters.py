"""The parameters of a request to the provider."""

from collections.abc import Iterable

from starlette.responses import Response

from lethegate.gate.web.pages import redirect
from lethegate.gate.web.requests import WebRequest, unique_fields


def oauth_fields(pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    """RFC 6749, sections 3.1 and 3.2: a parameter without a value counts as omitted."""
    return unique_fields([(name, value) for name, value in pairs if value])


async def repeat_as_get(request: WebRequest) -> Response:
    """A browser sends no cookie with another site's POST."""
    return redirect(request.path, **oauth_fields(await request.pairs()))

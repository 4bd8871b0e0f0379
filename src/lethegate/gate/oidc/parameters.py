"""The parameters of a request to the provider."""

from collections.abc import Iterable
from urllib.parse import urlencode

from starlette.responses import Response

from lethegate.gate.web.pages import redirect
from lethegate.gate.web.requests import WebRequest, unique_fields


def oauth_fields(pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    """RFC 6749, sections 3.1 and 3.2: a parameter without a value counts as omitted."""
    return unique_fields([(name, value) for name, value in pairs if value])


def with_parameters(uri: str, values: dict[str, str]) -> str:
    """The URI stays as it was registered. URL libraries would drop the slashes of a native app's."""
    return f"{uri}{'&' if '?' in uri else '?'}{urlencode(values)}" if values else uri


async def repeat_as_get(request: WebRequest) -> Response:
    """A browser sends no cookie with another site's POST."""
    return redirect(request.path, **oauth_fields(await request.pairs()))

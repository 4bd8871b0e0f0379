"""The gate's own responses: pages, JSON and redirects."""

from typing import Any
from urllib.parse import urlencode

import segno
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from starlette.responses import HTMLResponse, Response

from lethegate.base.encoding import dump_json

# A phone's camera reads no more than this from a screen.
MAX_QR_CHARS = 1000

_POLICY = (
    "default-src 'none'; style-src 'self'; img-src 'self'; script-src 'self'; connect-src 'self'; "
    "base-uri 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "cache-control": "no-store",
    "x-content-type-options": "nosniff",
    # Not "no-referrer": with that, browsers also blank the Origin header that forms are checked by.
    "referrer-policy": "strict-origin",
    "content-security-policy": f"{_POLICY}; form-action 'self'",
}

_templates = Environment(loader=PackageLoader("lethegate.gate.web"), autoescape=True, undefined=StrictUndefined)


def _qr_code(link: str) -> Markup | None:
    if len(link) > MAX_QR_CHARS:
        return None
    # Trying all eight masks would take most of the page's time, and a random key needs no better one.
    drawn = segno.make_qr(link, mask=2)
    return Markup(drawn.svg_inline(light="#fff", omitsize=True, title="This request, as a QR code"))  # noqa: S704


_templates.filters["qr_code"] = _qr_code


def page(template: str, status: int = 200, *, leads_away: bool = False, **values: Any) -> Response:
    """`leads_away`: its form ends in an app. Browsers hold every redirect on the way to `form-action`."""
    headers = _HEADERS | {"content-security-policy": _POLICY} if leads_away else _HEADERS
    return HTMLResponse(_templates.get_template(template).render(values), status, headers)


def data(value: object, status: int = 200) -> Response:
    return Response(dump_json(value), status, _HEADERS, "application/json")


def redirect(url: str, /, **query: str) -> Response:
    return Response(status_code=303, headers=_HEADERS | {"location": f"{url}?{urlencode(query)}" if query else url})


def cross_origin_data(value: object, status: int = 200) -> Response:
    """For a route that reads no cookie, so that any page may call it."""
    response = data(value, status)
    response.headers.update({"access-control-allow-origin": "*", "access-control-allow-headers": "authorization"})
    return response

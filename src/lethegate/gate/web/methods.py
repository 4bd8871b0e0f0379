"""Requests that are more, or less, than their method says."""

import functools
import re

from starlette.responses import Response

from lethegate.errors import Refusal
from lethegate.gate.web.headers import Headers, as_apps_read
from lethegate.gate.web.refusals import refusal_response

_OVERRIDE = re.compile(rb"x-(?:http-)?method(?:-override)?")
_OVERRIDABLE = frozenset(b"GET HEAD POST PUT PATCH DELETE OPTIONS MERGE".split())
# gRPC's own status for what a server does not offer.
_UNIMPLEMENTED = "12"


def meant_method(method: str, request: Headers) -> str:
    """A POST with a method-override header is judged and delivered as what that says."""
    if names := _override_names(tuple(request)):
        meant = {request[name].strip().upper() for name in names} - {method.encode()}
        if method == "POST" and len(meant) == 1 and meant <= _OVERRIDABLE:
            return meant.pop().decode()
        if meant and (method not in ("GET", "HEAD", "OPTIONS") or meant & _OVERRIDABLE):
            raise Refusal("wrong_method", "Only a POST can stand for another method, and for one. Send the real one.")
    # Many apps upper-case the method, and would then act on one that was never judged.
    if method in ("CONNECT", "TRACE") or not method.isupper():
        raise Refusal("wrong_method", "The gate does not forward this method.", 405)
    return method


@functools.lru_cache(256)
def _override_names(names: tuple[bytes, ...]) -> tuple[bytes, ...]:
    return tuple(name for name in names if _OVERRIDE.fullmatch(as_apps_read(name)))


def is_grpc(request: Headers) -> bool:
    """gRPC-Web needs neither HTTP/2 nor trailers, and passes."""
    return b"content-type" in request and bool(
        re.match(rb"application/grpc(?:$|[+;])", request[b"content-type"].lower())
    )


def grpc_refusal(request: Headers, http_version: str) -> Response:
    message = "The gate's proxy does not carry gRPC. Use gRPC-Web, or a front proxy that asks the gate."
    response = refusal_response(Refusal("no_grpc", message, 415), request)
    if http_version == "2":  # A gRPC client shows a message only if it comes this way.
        response = Response(media_type="application/grpc")
    response.headers.update({"grpc-status": _UNIMPLEMENTED, "grpc-message": message})
    return response

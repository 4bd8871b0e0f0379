"""What a WebDAV request touches besides its own path (RFC 4918)."""

from collections.abc import Callable, Iterator

from lethegate.base.origins import split_url
from lethegate.config.model import App
from lethegate.config.targets import Target, ambiguous
from lethegate.errors import Refusal
from lethegate.gate.web.headers import Headers
from lethegate.policy.paths import PathUse

# These act on all that lies below a collection. PROPFIND does too, unless its depth is limited.
_RECURSIVE = frozenset({"COPY", "MOVE", "DELETE", "LOCK", "PROPFIND", "REPORT", "SEARCH"})


def also_touched(
    app: App, method: str, path: str, request: Headers, use: PathUse, read: Callable[[bytes], Target]
) -> Iterator[tuple[str, str]]:
    """Methods and paths that must be permitted too. Of what lies below, only what the rules name is known."""
    methods = ["GET", method] if method == "MOVE" else [method]
    is_deep = method in ("MOVE", "DELETE") or (method in _RECURSIVE and request.get(b"depth") not in (b"0", b"1"))
    for each in methods:
        yield each, path
        if is_deep:
            yield from ((each, below) for below in use.examples_below(path))
        elif method in _RECURSIVE and any(use.examples_below(path)):
            yield each, path.rstrip("/") + "/"  # A collection answers without its closing slash too.
    if method in ("COPY", "MOVE"):
        destination = read(_destination(app, request))
        if destination.rewritten:
            raise ambiguous("its Destination has dot segments or doubled slashes")
        writes = ["POST"] if request.get(b"overwrite", b"").upper() == b"F" else ["POST", "PUT"]
        for to in filter(None, (destination.path, destination.literal_path)):
            yield from ((each, to) for each in writes)
            # Whatever the depth, an overwrite first deletes all that lies below the destination.
            for below in use.examples_below(to):
                yield from ((each, below) for each in (*writes, *["DELETE"] * ("PUT" in writes)))


def _destination(app: App, request: Headers) -> bytes:
    url = request.get(b"destination", b"")
    if not url.startswith(b"/") or url.startswith(b"//"):
        # The path is taken as it was sent, which is how the app will get it.
        scheme, _, rest = url.partition(b"://")
        host, slash, path = rest.partition(b"/")
        if (
            not slash
            or split_url(f"{scheme.decode('latin-1')}://{host.decode('latin-1')}")[0] not in app.origin.aliases
        ):
            raise Refusal("bad_destination", "The Destination must be an address of this same app.")
        url = slash + path
    if b"?" in url or b", " in url:
        raise Refusal("bad_destination", "Send one Destination, without a query.")
    return url

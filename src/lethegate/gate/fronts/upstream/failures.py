"""What a visitor and the operator are told when an app gives no usable answer."""

import enum
import socket
import ssl

from lethegate.base.logs import log
from lethegate.config.model import App
from lethegate.errors import Refusal


class Cause(enum.Enum):
    UNREACHABLE = "no connection"
    NOT_LISTENING = "nothing listens there"
    NOT_PERMITTED = "the gate's user may not connect to it"
    UNKNOWN_NAME = "its name cannot be resolved"
    NO_TLS = "it does not speak TLS there"
    BAD_CERTIFICATE = "its certificate is not trusted; see upstream_ca"
    CLOSED = "it closed the connection"
    SILENT = "it took too long; see idle_seconds"
    MALFORMED = "its answer is not valid HTTP/1.1"
    HEAD_TOO_LARGE = "its answer's headers are too large"
    TRANSFER_CODING = "its answer has another transfer coding than chunked"


def cause_of(error: OSError) -> Cause:
    """Of a connection that could not be made."""
    causes: dict[type[OSError], Cause] = {
        ssl.SSLCertVerificationError: Cause.BAD_CERTIFICATE,
        ssl.SSLError: Cause.NO_TLS,
        socket.gaierror: Cause.UNKNOWN_NAME,
        ConnectionRefusedError: Cause.NOT_LISTENING,
        FileNotFoundError: Cause.NOT_LISTENING,
        PermissionError: Cause.NOT_PERMITTED,
    }
    return next((cause for kind, cause in causes.items() if isinstance(error, kind)), Cause.UNREACHABLE)


class AppFailed(Exception):
    def __init__(self, cause: Cause) -> None:
        self.cause = cause


_ANSWERED_BADLY = (Cause.MALFORMED, Cause.HEAD_TOO_LARGE, Cause.TRANSFER_CODING)


class Outages:
    """Each cause is logged once, until the app answers again."""

    def __init__(self, app: App) -> None:
        self.causes: set[Cause] = set()
        self._app = app

    def note(self, cause: Cause) -> None:
        if cause not in self.causes:
            self.causes.add(cause)
            verb = "answers badly" if cause in _ANSWERED_BADLY else "does not answer"
            log.error("app %r %s at %s (%s)", self._app.name, verb, self._app.upstream, cause.value)

    def refusal(self, cause: Cause) -> Refusal:
        self.note(cause)
        if cause is Cause.SILENT:
            return Refusal("app_timeout", "The app behind the gate took too long. Try again later.", 504)
        if cause in _ANSWERED_BADLY:
            return Refusal("app_down", f"The app behind the gate failed: {cause.value}. Tell its operator.", 502)
        return Refusal("app_down", "The app behind the gate is not answering. Try again later.", 502)

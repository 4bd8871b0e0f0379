"""What a visitor and the operator are told when an app gives no usable answer."""

import enum

from lethegate.base.logs import log
from lethegate.config.model import App
from lethegate.errors import Refusal


class Cause(enum.Enum):
    UNREACHABLE = "no connection"
    BAD_CERTIFICATE = "its certificate is not trusted"
    CLOSED = "it closed the connection"
    SILENT = "it took too long"
    MALFORMED = "its answer is not valid HTTP/1.1"
    HEAD_TOO_LARGE = "its answer's headers are too large"
    TRANSFER_CODING = "its answer has another transfer coding than chunked"


class AppFailed(Exception):
    def __init__(self, cause: Cause) -> None:
        self.cause = cause


class Outages:
    """Only the first failure of a run is logged."""

    def __init__(self, app: App) -> None:
        self.is_down = False
        self._app = app

    def refusal(self, cause: Cause) -> Refusal:
        if not self.is_down:
            log.error("app %r does not answer at %s (%s)", self._app.name, self._app.upstream, cause.value)
        self.is_down = True
        if cause is Cause.SILENT:
            return Refusal("app_timeout", "The app behind the gate took too long. Try again later.", 504)
        return Refusal("app_down", "The app behind the gate is not answering. Try again later.", 502)

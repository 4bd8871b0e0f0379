"""Logging that cannot carry a visitor's data.

Our own records are written from constants and the operator's configuration. A library's record may
hold anything (an address, a URL, a credential id), so only its origin and exception type are kept.
"""

import logging
import sys
import traceback
from pathlib import Path

log = logging.getLogger("lethegate")


class _Discreet(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        ours = record.name.partition(".")[0] == log.name
        text = record.getMessage() if ours else f"{record.name} reported a problem; its text is withheld"
        error = record.exc_info[1] if record.exc_info else None
        return f"{record.levelname.lower()}: {text}" + (f" ({locate(error)})" if error else "")


def locate(error: BaseException) -> str:
    """An exception's type and place, without its message."""
    frames = traceback.extract_tb(error.__traceback__)
    place = f" at {Path(frames[-1].filename).name}:{frames[-1].lineno}" if frames else ""
    return type(error).__name__ + place


def install() -> None:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Discreet())
    logging.basicConfig(level=logging.ERROR, handlers=[handler], force=True)
    logging.captureWarnings(True)
    log.setLevel(logging.INFO)
    sys.excepthook = lambda _kind, error, _trace: log.error("stopped by a fault", exc_info=error)
    sys.unraisablehook = lambda event: log.error("ignored a fault", exc_info=event.exc_value)

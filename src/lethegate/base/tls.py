"""Giving Python's `ssl` a certificate and key that are in no file."""

import contextlib
import os
import ssl
import threading
from collections.abc import Iterator


def load_identity(context: ssl.SSLContext, certificates: str, key: str) -> None:
    with _as_path(certificates) as certificate_path, _as_path(key) as key_path:
        context.load_cert_chain(certificate_path, key_path)


@contextlib.contextmanager
def _as_path(text: str) -> Iterator[str]:
    # `ssl` takes only paths, and a pipe has one. A long chain may not fit in the pipe, hence the thread.
    reading, writing = os.pipe()

    def feed() -> None:
        with contextlib.suppress(BrokenPipeError), os.fdopen(writing, "w") as pipe:
            pipe.write(text)

    feeder = threading.Thread(target=feed)
    feeder.start()
    try:
        yield f"/dev/fd/{reading}"
    finally:
        os.close(reading)
        feeder.join()

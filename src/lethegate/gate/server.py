"""Starting the web process."""

from lethegate.base import logs
from lethegate.folder.layout import Folder
from lethegate.gate.application import Gate
from lethegate.gate.web.metrics import Metrics
from lethegate.serving.asgi import serve_asgi


def run(folder: Folder) -> None:
    logs.install()
    config, metrics = folder.config(), Metrics(folder)
    serve_asgi(lambda: Gate(folder, config, metrics), config.listen, config.workers, config.tls)

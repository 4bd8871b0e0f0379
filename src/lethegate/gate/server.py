"""Starting the web process."""

from lethegate.base import logs
from lethegate.folder.layout import Folder
from lethegate.gate.web.metrics import Metrics
from lethegate.gate.worker import Worker
from lethegate.serving.asgi import serve_asgi
from lethegate.serving.orders import Supervision


def run(folder: Folder, supervision: Supervision) -> None:
    logs.install()
    config, metrics = folder.config(supervision.orders.read().settings), Metrics(folder)
    serve_asgi(
        lambda: Worker(folder, metrics, supervision),
        config.listen,
        config.workers,
        config.tls,
        listener=supervision.listener,
    )

"""The web process. `lethegate serve` starts it with the gate's folder and three descriptors."""

import sys
from pathlib import Path

from lethegate.folder.layout import Folder
from lethegate.gate.server import run
from lethegate.serving.orders import OrderFile, Supervision

if __name__ == "__main__":
    orders, reports, listener = map(int, sys.argv[2:])
    run(Folder(Path(sys.argv[1])), Supervision(OrderFile(orders), reports, listener))

"""`lethegate mediator serve`, tied to the demo's lifetime."""

import sys
from pathlib import Path

from lethegate.base import logs
from lethegate.mediator import home, service

if __name__ == "__main__":
    logs.install()
    service.serve(Path(sys.argv[1]), home.read_settings(Path(sys.argv[1])), with_parent=True)

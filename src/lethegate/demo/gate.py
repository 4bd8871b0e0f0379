"""`lethegate serve`, tied to the demo's lifetime."""

import os
import sys
from pathlib import Path

from lethegate.base import logs, processes
from lethegate.errors import Refusal
from lethegate.folder.layout import Folder
from lethegate.supervisor.serve import serve as supervise

if __name__ == "__main__":
    logs.install()
    processes.stop_with(os.dup(sys.stdin.fileno()))
    try:
        supervise(Folder(Path(sys.argv[1])), lambda _config: None)
    except Refusal as refusal:
        sys.exit(f"error: {refusal.message}")

"""`lethegate serve` starts this with the gate's folder and a listener, and writes the settings to it."""

import asyncio
import json
import os
import signal
import socket
import sys
import threading
from pathlib import Path

from lethegate.base import logs, processes
from lethegate.folder.acme import AcmeFolder
from lethegate.folder.layout import Folder
from lethegate.https.redirects import Redirects
from lethegate.https.renewal import keep_renewing

if __name__ == "__main__":
    logs.install()
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    folder = Folder(Path(sys.argv[1]))
    config = folder.config(json.loads(sys.stdin.readline()))
    processes.stop_with(os.dup(sys.stdin.fileno()))
    redirects = Redirects(config.origins)
    if config.acme:
        threading.Thread(
            target=keep_renewing, args=(config.acme, AcmeFolder(folder.path), redirects.challenges), daemon=True
        ).start()
    asyncio.run(redirects.serve(socket.socket(fileno=int(sys.argv[2]))))

"""Serving the page beside a run, from a process of its own so that it cannot hold the run up."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .server import WatchServer

LAST_LOOK_S = 0.6  # for an open page to fetch how the run ended


@contextmanager
def served_beside(folder: Path) -> Iterator[str]:
    """Gives the page's address, which is empty if it could not be served."""
    command = [sys.executable, "-P", "-m", __name__, str(folder)]
    pipe, nowhere = subprocess.PIPE, subprocess.DEVNULL
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=nowhere, text=True) as server:
        assert server.stdout is not None
        yield server.stdout.readline().strip()


def _serve_until_the_run_ends(folder: Path) -> None:
    """The end of the input marks it, even if the run was killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the run
    if hasattr(os, "nice"):
        os.nice(5)
    server = WatchServer(folder)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    print(server.url, flush=True)
    sys.stdin.read()
    time.sleep(LAST_LOOK_S)


if __name__ == "__main__":
    _serve_until_the_run_ends(Path(sys.argv[1]))

"""A named pipe that a thread feeds."""

import os
import threading
from contextlib import contextmanager, suppress

import pytest


@contextmanager
def piped(data, folder):
    if not hasattr(os, "mkfifo"):
        pytest.skip("no named pipes here")
    os.mkfifo(path := folder / "pipe")

    def feed():
        with suppress(BrokenPipeError):
            path.write_bytes(data)

    thread = threading.Thread(target=feed, daemon=True)
    thread.start()
    yield path
    thread.join()

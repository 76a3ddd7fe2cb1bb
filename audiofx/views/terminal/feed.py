"""Writes live readings to a pipe without blocking, so that a slow reader only misses some."""

import os
import queue
import stat
import sys
import threading
from contextlib import suppress

from audiofx.common.standard_streams import Outlet


class Feed:
    """Lines for a file descriptor. A thread writes them, so that a full pipe stops nothing else."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor, self._outlet = descriptor, Outlet(descriptor, "w", closefd=False)
        self._lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._idle = threading.Event()
        self._idle.set()
        self._error: OSError | None = None
        threading.Thread(target=self._write, name="audiofx-feed", daemon=True).start()

    def ready(self) -> bool:
        """Whether the reader has taken the last line. Raises BrokenPipeError once it has left."""
        if self._error:
            raise self._error
        return self._idle.is_set() and not _unread(self._descriptor)

    def send(self, line: str) -> None:
        self._idle.clear()
        self._lines.put(f"{line}\n".encode())

    def close(self) -> None:
        """Let the last line finish, if the reader takes it soon."""
        self._idle.wait(0.5)
        self._lines.put(b"")

    def _write(self) -> None:
        while data := self._lines.get():
            try:
                while data:
                    data = data[self._outlet.write(data) :]
            except OSError as error:
                self._error = error
            self._idle.set()


def _unread(descriptor: int) -> bool:
    """Whether the last line is still in the pipe, which would buffer many before it blocked."""
    if sys.platform == "win32":
        return False
    import fcntl
    import select
    import termios

    about = os.fstat(descriptor)
    pipe = stat.S_ISFIFO(about.st_mode)
    if pipe or stat.S_ISSOCK(about.st_mode):
        poll = select.poll()
        poll.register(descriptor, 0)
        if any(events & (select.POLLERR | select.POLLHUP) for _, events in poll.poll(0)):
            raise BrokenPipeError
        with suppress(OSError):
            count = fcntl.ioctl(
                descriptor, termios.FIONREAD if pipe else termios.TIOCOUTQ, bytes(4)
            )
            return any(count) or about.st_size > 0  # Linux tells by the first, macOS by the second
    return False

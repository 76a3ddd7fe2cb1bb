"""Asks another process about plugins, so that one that crashes or hangs harms nothing."""

import json
import os
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Generator, Sequence
from contextlib import closing, suppress
from typing import IO, Any

from audiofx.plugin import AudiofxError, check_range

_LIMIT_VARIABLE, _LIMIT_S = "AUDIOFX_SCAN_SECONDS", 20.0
_START_S = 120.0

# A job has a `format`, a `path` and, to describe one plugin, its `entry`.
# An answer has a `result` or a `problem`.
Message = dict[str, Any]


def answers(jobs: Sequence[Message]) -> Generator[Message, None, None]:
    """Yield the answer to each job. A job is started only when its answer is wanted."""
    done = 0
    while done < len(jobs):
        with closing(_Scanner()) as scanner:
            for earlier, job in enumerate(jobs[done:]):
                answer = scanner.ask(job)
                if scanner.has_crashed and earlier:
                    break  # an earlier plugin may be to blame, so this one gets a new process
                done += 1
                yield answer
                if not scanner.is_running:
                    break


def time_limit_s() -> float:
    given: Any = os.environ.get(_LIMIT_VARIABLE) or _LIMIT_S
    return check_range(_LIMIT_VARIABLE, given, 0.1, 3600, "s")


def _heap_checks() -> dict[str, str]:
    """Return the variables that make glibc end a plugin which writes past its own memory.

    Such a plugin would otherwise pass its trial, and crash audiofx at some later time. Where the
    library is missing, the loader goes on without it.
    """
    if sys.platform != "linux":
        return {}
    preloaded = f"{os.environ.get('LD_PRELOAD', '')} libc_malloc_debug.so.0"
    return dict(LD_PRELOAD=preloaded.strip(), MALLOC_CHECK_="3")


class _Scanner:
    def __init__(self) -> None:
        self._limit_s, self.has_crashed, self.is_running = time_limit_s(), False, True
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "audiofx_native.scanner"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | dict(OPENBLAS_NUM_THREADS="1") | _heap_checks(),
        )
        self._lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        threading.Thread(target=self._read, args=[self._process.stdout], daemon=True).start()
        self._has_started = False

    def _read(self, pipe: IO[bytes]) -> None:
        with pipe:
            for line in pipe:
                self._lines.put(line)
        self._lines.put(b"")

    def _wait_for_start(self) -> None:
        with suppress(queue.Empty):
            self._has_started = self._has_started or bool(self._lines.get(timeout=_START_S))
        if not self._has_started:
            raise AudiofxError(
                f"The scanner of native plugins did not start; see what `{sys.executable} -m "
                "audiofx_native.scanner` says."
            )

    def ask(self, job: Message) -> Message:
        """An empty line shows progress within a large bundle, and restarts the time limit."""
        self._wait_for_start()
        assert self._process.stdin
        with suppress(OSError):
            self._process.stdin.write(f"{json.dumps(job)}\n".encode())
            self._process.stdin.flush()
        try:
            while (line := self._lines.get(timeout=self._limit_s)).isspace():
                pass
            if line:
                return dict(json.loads(line))
            status = self._process.wait(self._limit_s)
        except (queue.Empty, subprocess.TimeoutExpired, ValueError):
            self.is_running = False
            return dict(problem=f"it gave no answer in {self._limit_s:g} s")
        self.is_running, self.has_crashed = False, True
        cause = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        return dict(problem=f"it crashed ({cause})")

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        with suppress(OSError):
            assert self._process.stdin
            self._process.stdin.close()

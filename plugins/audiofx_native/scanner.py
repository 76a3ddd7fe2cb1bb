"""The process that loads unknown plugins. It answers the jobs of `scanning`, one on each line."""

import json
import os
import queue
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import closing
from typing import IO, Any

import msgspec
import numpy as np

from audiofx.plugin import AudiofxError
from audiofx_native.description import Description, Entry
from audiofx_native.formats import host_of
from audiofx_native.instance import BLOCK_FRAMES, Buffers
from audiofx_native.scanning import time_limit_s

_TRIAL_RATE_HZ, _TRIAL_BLOCKS = 48_000, 2


def _result(job: dict[str, Any], show_progress: Callable[[], object]) -> Any:
    host = host_of(job["format"])
    if "entry" not in job:
        entries = []
        for entry in host.entries(job["path"]):
            entries.append(entry)
            show_progress()
        return entries
    description = Description(job["format"], job["path"], msgspec.convert(job["entry"], Entry))
    host.describe(description)
    if not (description.inputs and description.outputs):
        raise AudiofxError("it lacks an audio input or output, so it is no effect")
    _try_out(description)
    return description


def _try_out(description: Description) -> None:
    buffers = Buffers(description, copies=1)
    buffers.inputs[...] = np.random.default_rng(0).uniform(-0.1, 0.1, buffers.inputs.shape)
    with closing(host_of(description.format)(description, _TRIAL_RATE_HZ, buffers, 0)) as instance:
        instance.start(instance.defaults)
        for _ in range(_TRIAL_BLOCKS):
            instance.run(BLOCK_FRAMES)


def _listen(pipe: IO[str], jobs: "queue.SimpleQueue[str]") -> None:
    for line in pipe:
        jobs.put(line)
    os._exit(0)  # audiofx has gone, and a plugin that hangs must not outlive it


def _set_alarm(seconds: int) -> None:
    """A plugin that hangs as it loads holds the interpreter's lock, so `_listen` cannot end it."""
    if sys.platform != "win32":
        signal.alarm(seconds)


def main() -> None:
    """Plugins get neither of the pipes as a standard stream, and leave no core dumps."""
    requests, replies = os.fdopen(os.dup(0)), os.fdopen(os.dup(1), "w", buffering=1)
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    jobs: queue.SimpleQueue[str] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=[requests, jobs], daemon=True).start()

    def show_progress() -> None:
        replies.write("\n")
        _set_alarm(round(2 * time_limit_s()) + 2)

    replies.write("\n")
    while True:
        _set_alarm(0)
        job = json.loads(jobs.get())
        show_progress()
        try:
            answer = dict(result=msgspec.to_builtins(_result(job, show_progress)))
        except Exception as error:
            answer = dict(problem=str(error) or type(error).__name__)
        replies.write(f"{json.dumps(answer)}\n")


if __name__ == "__main__":
    main()

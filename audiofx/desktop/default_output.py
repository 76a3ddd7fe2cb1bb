"""Makes audiofx PipeWire's default output and restores the old one; a lock allows one process."""

import json
import os
import time
from contextlib import ExitStack, suppress
from pathlib import Path

from audiofx.common.errors import AudiofxError
from audiofx.common.output import lock
from audiofx.soundcard.server.graph import Graph
from audiofx.soundcard.server.pulse import ServerGone

SINK = "audiofx"
CHOSEN, IN_USE = "default.configured.audio.sink", "default.audio.sink"
RUNNING = (
    "audiofx is already running on this desktop's sound; stop that one first, with Ctrl-C or "
    "`audiofx desktop disable`."
)
_HAND_BACK_S = 0.5


def named_in(graph: Graph, key: str) -> str | None:
    """Return the output that the user has `CHOSEN`, or the one that is `IN_USE` as the default."""
    try:
        return str(json.loads(graph.settings.get(key, ""))["name"])
    except (ValueError, KeyError, TypeError):
        return None


def choose_default(graph: Graph, name: str) -> None:
    graph.set_default(CHOSEN, json.dumps({"name": name}, ensure_ascii=False))


def hand_back(graph: Graph, name: str) -> None:
    """Restore an output as the default. Otherwise the server might fall back on another one."""
    deadline = time.monotonic() + _HAND_BACK_S
    with suppress(ServerGone):
        if graph.alive and named_in(graph, CHOSEN) == SINK:
            choose_default(graph, name)
            graph.sync(_HAND_BACK_S)
            while named_in(graph, IN_USE) == SINK and time.monotonic() < deadline:
                time.sleep(0.01)


def claim_desktop() -> ExitStack:
    """Take the lock that allows one process on the desktop's sound, until the result is closed."""
    folder = os.environ.get("PIPEWIRE_RUNTIME_DIR") or os.environ.get("XDG_RUNTIME_DIR")
    with ExitStack() as held:
        try:
            if folder:
                lock(held.enter_context(Path(folder, "audiofx.lock").open("ab")).fileno())
        except BlockingIOError:
            raise AudiofxError(RUNNING) from None
        return held.pop_all()

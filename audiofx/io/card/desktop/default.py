"""Being the desktop's default output, one process at a time, and giving that back."""

import json
import os
import subprocess
from contextlib import ExitStack, suppress
from pathlib import Path

from audiofx.common.errors import AudiofxError
from audiofx.common.output import lock
from audiofx.io.card.server.graph import Graph

SINK = "audiofx"
CHOSEN, IN_USE = "default.configured.audio.sink", "default.audio.sink"
RUNNING = (
    "audiofx is already running on this desktop's sound; stop that one first, with Ctrl-C or "
    "`audiofx desktop disable`."
)
# It keeps the last line that it was sent, and acts when the pipe closes.
_GUARDIAN = f"""
while IFS= read -r line; do last=$line; done
[ -n "$last" ] && pw-metadata 0 {CHOSEN} | grep -q '"{SINK}"' &&
    exec pw-metadata 0 {CHOSEN} "$last" Spa:String:JSON
"""


def named_in(graph: Graph, key: str) -> str | None:
    """Return the output that the user has `CHOSEN`, or the one that is `IN_USE` as the default."""
    try:
        return str(json.loads(graph.settings.get(key, ""))["name"])
    except (ValueError, KeyError, TypeError):
        return None


def choose_default(graph: Graph, name: str) -> None:
    graph.set_default(CHOSEN, _spelled(name))


def _spelled(name: str) -> str:
    return json.dumps({"name": name}, ensure_ascii=False)


class Tenure:
    """The right to the desktop, and a small process that hands it back should this one be killed.

    The server then removes audiofx's output by itself, but may fall back on the wrong one.
    """

    def __init__(self) -> None:
        folder = os.environ.get("PIPEWIRE_RUNTIME_DIR") or os.environ.get("XDG_RUNTIME_DIR")
        with ExitStack() as held:
            try:
                if folder:
                    lock(held.enter_context(Path(folder, "audiofx.lock").open("ab")).fileno())
            except BlockingIOError:
                raise AudiofxError(RUNNING) from None
            self._guardian = subprocess.Popen(
                ["/bin/sh", "-c", _GUARDIAN],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                bufsize=0,
                cwd="/",
                start_new_session=True,  # out of reach of Ctrl-C and a closed terminal
            )
            self._held = held.pop_all()

    def bequeath(self, name: str | None) -> None:
        """Say which output to hand back to."""
        with suppress(OSError):
            if self._guardian.stdin:
                self._guardian.stdin.write(f"{_spelled(name) if name else ''}\n".encode())

    def close(self) -> None:
        with suppress(subprocess.TimeoutExpired):
            self._guardian.communicate(timeout=0.2)
        self._held.close()

"""A watchdog process: if audiofx dies, it lowers the volume and restores the default output.

Without audiofx the preamp is gone too, so the output's volume must go down first, or the sound
would suddenly get louder. The guardian shares audiofx's connection to PipeWire. The server
therefore keeps audiofx's sink, and the programs go on playing into that, unheard, until the
guardian has done its work and ended.
"""

import json
import os
import signal
import subprocess
import sys
from contextlib import suppress

from audiofx.desktop.default_output import hand_back
from audiofx.soundcard.server.graph import Graph
from audiofx.soundcard.server.pulse import Pulse, ServerGone

_PATIENCE_S = 10
# A shell waits in little memory. It keeps the last line that it was sent, and acts when the pipe
# closes. systemd sends TERM to all that is left of a unit. With the names in variables, it is not
# killed along with all that is called audiofx or python.
_WAITING = """
trap '' TERM HUP INT
while IFS= read -r line; do last=$line; done
[ -n "$last" ] && exec "$PROGRAM" -P -m "$MODULE" "$last"
"""


class Guardian:
    """The watchdog process. `connection` is the descriptor of the connection that owns the sink."""

    def __init__(self, connection: int) -> None:
        self._sent = ""
        self._process = subprocess.Popen(
            ["/bin/sh", "-c", _WAITING],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            cwd="/",
            env=os.environ | dict(PROGRAM=sys.executable, MODULE=__name__),
            pass_fds=[connection],
            start_new_session=True,  # out of reach of Ctrl-C and a closed terminal
        )

    def prepare(self, output: str, lower_db: float) -> None:
        """Set the output to restore if audiofx dies, and by how much to lower its volume."""
        self._send(json.dumps([output, lower_db]))

    def cancel(self) -> None:
        self._send("")

    def _send(self, line: str) -> None:
        if line != self._sent and self._process.stdin:
            self._sent = line
            with suppress(OSError):
                self._process.stdin.write(f"{line}\n".encode())

    def close(self) -> None:
        """Let the watchdog carry out what was prepared, and wait for it to end."""
        with suppress(subprocess.TimeoutExpired):
            self._process.communicate(timeout=_PATIENCE_S)


def _give_back(name: str, lower_db: float) -> None:
    with suppress(ServerGone), Pulse() as pulse:
        for output in pulse.endpoints("output"):
            if output.name == name and lower_db > 0:
                factor = 10 ** (-lower_db / 60)  # a volume is the cube root of its gain
                pulse.set_volume(output, tuple(factor * each for each in output.volume))
    with suppress(ServerGone), Graph() as graph:
        hand_back(graph, name)


if __name__ == "__main__" and sys.platform == "linux":
    signal.alarm(_PATIENCE_S)  # a server that hangs must not leave the desktop silent
    _give_back(*json.loads(sys.argv[1]))

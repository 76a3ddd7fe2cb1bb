"""The live equalizer on JACK's dummy card, at 48 kHz and 128 frames. Needs Linux and jackd.

AUDIOFX_BENCH_LIVE_S sets the length of the memory run; the published figure is for 600.
"""

import json
import os
import shutil
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.harness import RATE_HZ, Row, noise_file

sys.path.append(str(Path(__file__).parents[1] / "tests"))  # for the virtual card

BLOCK, SECONDS = 128, 20
UP, DOWN, RIGHT, LEFT = (f"\x1b[{code}" for code in "ABCD")
MOVES = [UP, UP, RIGHT, DOWN, DOWN, LEFT, DOWN, DOWN, RIGHT, UP, UP, LEFT]
LIVE_EQ = ["live", "eq", "--bands", "third", "--preset", "speech"]


def rows() -> Iterator[Row]:
    if sys.platform != "linux" or not shutil.which("jackd"):
        yield Row("Live equalizer", "not measured", "", "needs Linux and jackd")
        return
    from card import LOOP, Card

    # As JACK normally runs. Where that is not allowed, times include other threads' turns.
    with Card(RATE_HZ, BLOCK, loop=False, realtime=True) as card:
        idle, busy, python = (_serve(card, kind) for kind in ("idle", "busy", "python"))
        yield Row(
            f"Live, 31 bands: blocks served in {SECONDS} s, with a busy thread, sliders moving",
            f"{busy['blocks']:,}",
            f"idle: {idle['blocks']:,}; Python callback: {python['blocks']:,}",
            f"{busy['blocks'] / idle['blocks']:.1%} of idle",
        )
        yield Row(
            "Live: share of a block's time that 99.9 % of those callbacks stay under",
            f"{busy['slow']:.1%} (median {busy['median']:.1%})",
            f"idle: {idle['slow']:.1%}",
            f"{'under' if busy['slow'] < 0.1 else 'over'} 10 %, at {busy['priority']} priority",
        )
        yield _memory(card, float(os.environ.get("AUDIOFX_BENCH_LIVE_S", 60)))
    with Card(RATE_HZ, BLOCK) as card:
        card.run(*LIVE_EQ, *LOOP)
        card.exchange(np.full((BLOCK, 2), 0.1))
        yield Row(
            "Live: delay around JACK's loop",
            f"{card.delay} frames",
            f"the loop itself: {BLOCK} frames",
            f"{card.delay - BLOCK} frames added",
        )


@contextmanager
def _typing(card: Any, keys: list[str], *command: object) -> Iterator[Any]:
    """Run a program on a terminal, and press twenty keys a second."""
    terminal = card.terminal(*command)
    terminal.program.expect("running")
    stop = threading.Event()

    def press() -> None:
        for key in cycle(keys):
            if stop.wait(0.05):
                return
            terminal.press(key)

    thread = threading.Thread(target=press)
    thread.start()
    try:
        yield terminal.program
    finally:
        stop.set()
        thread.join()
        terminal.program.interrupt()


def callback_loads(*words: str) -> dict[str, Any]:
    """Measure the callbacks of any live command, on a card of its own."""
    from card import Card

    with Card(RATE_HZ, BLOCK, loop=False, realtime=True) as card:
        return _serve(card, "idle", *words)


def _serve(card: Any, kind: str, *words: str) -> dict[str, Any]:
    command = sys.executable, "-m", "benchmarks.bench_live", kind, *words
    if kind == "idle":
        program = card.spawn(*command)
        program.expect("{")
        program.interrupt()
    else:
        with _typing(card, MOVES, *command) as program:
            program.expect("{")
    return json.loads(next(line for line in program.err.splitlines() if line.startswith("{")))


def _memory(card: Any, seconds: float) -> Row:
    from support import PROGRAM

    with tempfile.TemporaryDirectory() as folder:
        files = "--play", noise_file(Path(folder, "in.wav"), 10), "--record", f"{folder}/out.wav"
        with _typing(card, [*MOVES * 2, "n"], *PROGRAM, *LIVE_EQ, *files, "--loop") as program:
            sizes = []
            for _ in range(100):
                time.sleep(seconds / 100)
                pages = int(Path(f"/proc/{program.process.pid}/statm").read_text().split()[1])
                sizes.append(pages * os.sysconf("SC_PAGESIZE") / 1e6)
    early, late = max(sizes[10:30]), max(sizes[80:])
    return Row(
        f"Live: memory over {seconds:g} s of playing, recording, and changing sliders and presets",
        f"{late:.1f} MB at the end",
        f"{early:.1f} MB after the first tenth",
        f"{late - early:+.1f} MB",
    )


def _measured(kind: str, *words: str) -> None:
    """Be `audiofx live eq` or another command, and report on its callbacks to standard error."""
    from audiofx.cli.app import run
    from audiofx.live.live import Live
    from card import without_private_names

    def measure(live: Live) -> None:
        callback = live._streams.main
        time.sleep(1)
        before, start = callback.loads.copy(), time.perf_counter()
        end = start + SECONDS
        while time.perf_counter() < end:
            if kind == "idle":
                time.sleep(0.1)
        loads, passed = callback.loads - before, time.perf_counter() - start
        steps = np.searchsorted(loads.cumsum(), np.array([0.5, 0.999]) * loads.sum()) + 1
        median, slow = steps / (len(loads) - 1)
        result = dict(blocks=round(loads.sum() * SECONDS / passed), median=median, slow=slow)
        policies = {os.sched_getscheduler(int(task)) for task in os.listdir("/proc/self/task")}
        result["priority"] = "ordinary" if policies == {os.SCHED_OTHER} else "real-time"
        print(json.dumps(result), file=sys.stderr, flush=True)

    def start(live: Live, really: Callable[[Live], None] = Live.start) -> None:
        really(live)
        threading.Thread(target=measure, args=[live], daemon=True).start()

    Live.start = start
    if kind == "python":
        without_private_names()
    run(list(words) or LIVE_EQ)


if __name__ == "__main__":
    _measured(*sys.argv[1:])

"""`live eq --desktop` on a private PipeWire: its cost, and how soon it follows the desktop.

The graph runs at 48 kHz, in blocks of up to 2048 frames, and the preset has 31 sliders.
"""

import shutil
import signal
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.harness import RATE_HZ, Row

sys.path.append(str(Path(__file__).parents[1] / "tests"))  # for the virtual desktop

SECONDS = 20
EQ = ("live", "eq", "--desktop", "--bands", "third", "--band", "1k=-6")
PLAIN_DB, CUT_DB, TIED_DB = -20, -26, -32


def rows() -> Iterator[Row]:
    if sys.platform != "linux" or not shutil.which("wireplumber"):
        yield Row("Desktop equalizer", "not measured", "", "needs Linux and PipeWire")
        return
    from virtual_desktop import VirtualDesktop

    with VirtualDesktop() as desktop:
        desktop.run(*EQ).interrupt()  # it may have to compile
        for part in _cost, _following, _endings, _suspensions:
            yield from part(desktop)
            desktop.clear()


def _cost(desktop: Any) -> Iterator[Row]:
    pid = desktop.run("live", "eq", "--desktop", "--preset", "loudness").process.pid
    noise = np.random.default_rng(0).normal(0, 0.1, (RATE_HZ, 2))
    for what, second, bar in [
        ("while noise plays", noise, 0.02),
        ("while a program plays silence", 0 * noise, 0.005),
        ("while nothing plays", None, 0.005),
    ]:
        player = None if second is None else desktop.play(second)
        time.sleep(6)  # it comes to rest after four seconds of silence
        before_s = _cpu_s(pid)
        time.sleep(SECONDS)
        share = (_cpu_s(pid) - before_s) / SECONDS
        state = desktop.outputs()["speakers"]["state"].lower()
        result = f"{_beside(share, bar)} {bar:.1%}"
        yield Row(f"Desktop: share of a core {what}", f"{share:.2%}", f"output {state}", result)
        if player:
            player.interrupt()
    status = dict(line.split(":") for line in Path(f"/proc/{pid}/status").read_text().splitlines())
    peak, own = (int(status[key].split()[0]) * 1024 / 1e6 for key in ("VmHWM", "RssAnon"))
    shared = f"{own:.0f} MB of it is not libraries' code"
    yield Row("Desktop: peak memory", f"{peak:.1f} MB", shared, f"{_beside(peak, 120)} 120 MB")


def _cpu_s(pid: int) -> float:
    tasks = Path(f"/proc/{pid}/task").glob("*/schedstat")
    return sum(int(path.read_text().split()[0]) for path in tasks) / 1e9


def _beside(value: float, bar: float) -> str:
    return "under" if value < bar else "OVER"


def _tone() -> Any:
    return 0.1 * np.sin(2 * np.pi * 1000 * np.arange(RATE_HZ) / RATE_HZ)


def _timed(desktop: Any, what: str, act: Callable[[], Any], *heard: Any, bar_s: float) -> Row:
    """The time includes starting to listen, and 0.2 s of sound at the right level."""
    (output, level_db), start_s = heard, time.monotonic()
    act()
    error_db = abs(desktop.await_levels(output, 1000, level_db) - level_db).max()
    took_s = time.monotonic() - start_s
    result = f"{_beside(took_s, bar_s)} {bar_s} s"
    return Row(
        f"Desktop: right sound after {what}", f"{took_s:.2f} s", "", result, f"{error_db:.3f} dB"
    )


def _following(desktop: Any) -> Iterator[Row]:
    tied = desktop.folder / "tied.txt"
    tied.write_text("Filter: ON PK Fc 1000 Hz Gain -12 dB Q 1\n")
    desktop.plug()
    desktop.audiofx("desktop", "tie", tied, "--output", "usb")
    desktop.pick("headphones")
    desktop.play(_tone())
    desktop.run(*EQ)
    desktop.await_levels("headphones", 1000, TIED_DB)

    def restart() -> None:
        desktop.start()
        desktop.play(_tone())

    for what, act, *heard in [
        ("unplugging", desktop.unplug, "speakers", CUT_DB),
        ("plugging in", desktop.plug, "headphones", TIED_DB),
        ("picking another output", lambda: desktop.pick("speakers"), "speakers", CUT_DB),
    ]:
        yield _timed(desktop, what, act, *heard, bar_s=3)
    desktop.stop()
    yield _timed(desktop, "starting the server again", restart, "speakers", CUT_DB, bar_s=3)


def _endings(desktop: Any) -> Iterator[Row]:
    desktop.play(_tone())
    for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGKILL:
        program = desktop.run(*EQ)
        desktop.await_levels("speakers", 1000, CUT_DB)
        end = partial(program.process.send_signal, number)
        yield _timed(desktop, number.name, end, "speakers", PLAIN_DB, bar_s=2)
        program.finish()


def _suspensions(desktop: Any) -> Iterator[Row]:
    from virtual_desktop import clicks

    desktop.plug("cable", "Cable")
    named = ("live", "eq", "--input", "monitor of cable", "--output", "speakers")
    for what, words, source, env in [
        ("Desktop", EQ, "audiofx", {}),
        ("Named devices", named, "cable", {}),
        ("The same, as on PulseAudio", named, "cable", dict(PIPEWIRE_REMOTE="audiofx-none")),
    ]:
        program, player = desktop.run(*words, env=env), desktop.play(clicks(), source)
        time.sleep(3)
        before_ms = 1000 * desktop.delay_s(source, "speakers")
        for number, pause_s in [(signal.SIGSTOP, 1.5), (signal.SIGCONT, 1)] * 3:
            program.process.send_signal(number)
            time.sleep(pause_s)
        after_ms = 1000 * desktop.delay_s(source, "speakers")
        yield Row(
            f"{what}: delay after three suspensions of 1.5 s",
            f"{after_ms:.1f} ms",
            f"before: {before_ms:.1f} ms",
            f"{_beside(after_ms - before_ms, 30)} 30 ms more",
        )
        player.interrupt()
        program.interrupt()

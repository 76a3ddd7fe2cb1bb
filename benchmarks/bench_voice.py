"""The voice effects: CPU time beside ffmpeg's filters and noisereduce, and memory by length."""

import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path

import noisereduce
import numpy as np
import soundfile

from audiofx import Chain, load_preset
from audiofx.demo.voice import rough_talk
from benchmarks.harness import AUDIOFX, RATE_HZ, Row, command, peak_megabytes

SECONDS, ROUNDS = 60, 3
AFFTDN = "afftdn=nr=18:nf=-40:tn=1"
FILTERS = {"anull": "anull", "afftdn": AFFTDN, "chain": f"{AFFTDN},agate,deesser,dynaudnorm"}


def rows() -> Iterator[Row]:
    talk = np.resize(rough_talk(RATE_HZ), SECONDS * RATE_HZ)
    with tempfile.TemporaryDirectory() as folder:
        source = _written(Path(folder, "talk.wav"), talk, 1)
        runners: dict[str, Callable[[], object]] = {
            "denoise": partial(Chain(RATE_HZ, 1, ["denoise"]).process, talk),
            "call": partial(Chain(RATE_HZ, 1, load_preset("call")).process, talk),
            "noisereduce": partial(noisereduce.reduce_noise, talk, RATE_HZ, prop_decrease=0.9),
        }
        if shutil.which("ffmpeg"):
            for name, filters in FILTERS.items():
                runners[name] = command("ffmpeg", "-i", source, "-af", filters, "-f", "null", "-")
        loads = _loads(runners)
        yield _beside("denoise", loads["denoise"], "noisereduce", loads["noisereduce"])
        if "anull" in loads:  # the time to start and to read the file is not the filters'
            afftdn, chain = (loads[name] - loads["anull"] for name in ("afftdn", "chain"))
            yield _beside("denoise", loads["denoise"], "ffmpeg's afftdn", afftdn)
            yield _beside("call", loads["call"], "afftdn, agate, deesser and dynaudnorm", chain)
        apply = [*AUDIOFX, "apply", "--preset", "clean-voice", "--force", "-o", f"{folder}/out.wav"]
        short = peak_megabytes([*apply, source])
        long = peak_megabytes([*apply, _written(Path(folder, "long.wav"), talk, 10)])
        yield Row(
            "`clean-voice`: memory for 10 minutes",
            f"{long:.0f} MB",
            f"1 minute: {short:.0f} MB",
            f"{long / short:.2f} times as much",
        )


def _written(path: Path, talk: np.ndarray, repeats: int) -> Path:
    with soundfile.SoundFile(path, "w", RATE_HZ, 1, "PCM_24") as file:
        for _ in range(repeats):
            file.write(talk)
    return path


def _cpu_seconds() -> float:
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def _loads(runners: Mapping[str, Callable[[], object]]) -> dict[str, float]:
    """Return each runner's least CPU time, as a part of the sound's length. They take turns."""
    loads = dict.fromkeys(runners, np.inf)
    for _ in range(ROUNDS):
        for name, run in runners.items():
            start = _cpu_seconds()
            run()
            loads[name] = min(loads[name], (_cpu_seconds() - start) / SECONDS)
    return loads


def _beside(name: str, ours: float, peer: str, theirs: float) -> Row:
    return Row(
        f"`{name}`, mono",
        f"{ours:.2%} of a core",
        f"{peer}: {theirs:.2%}",
        f"{theirs / ours:.2f} times as fast",
    )

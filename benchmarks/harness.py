"""Timing and memory measurement for all benchmarks."""

import math
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np
import soundfile

RATE_HZ = 48_000
TOPOLOGIES = ("mfb", "cascade", "leapfrog")
AUDIOFX = [sys.executable, "-m", "audiofx"]
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed program has its bytecode

# A fresh, small parent: a child's peak memory counts what it inherits before it starts.
_PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


class Row(NamedTuple):
    what: str
    ours: str
    beside: str
    result: str
    accuracy: str = ""


def race(runners: Mapping[str, Callable[[], object]], rounds: int = 5) -> dict[str, float]:
    """Return each runner's median seconds. They take turns, after one round to warm up."""
    seconds: dict[str, list[float]] = {name: [] for name in runners}
    for _ in range(rounds + 1):
        for name, run in runners.items():
            start = time.perf_counter()
            run()
            seconds[name].append(time.perf_counter() - start)
    return {name: median(times[1:]) for name, times in seconds.items()}


def least_cpu(runners: Sequence[Callable[[], object]], rounds: int) -> list[float]:
    """Return each runner's least CPU time, in which other programs' turns do not count."""
    least = [math.inf] * len(runners)
    for _ in range(rounds):
        for i, run in enumerate(runners):
            start = time.process_time()
            run()
            least[i] = min(least[i], time.process_time() - start)
    return least


def command(*words: object) -> Callable[[], object]:
    """Return a runner for a whole process."""
    return lambda: subprocess.run([str(word) for word in words], check=True, capture_output=True)


def core_sets() -> dict[str, tuple[str, ...]]:
    """Return the words that pin a command to two cores and to one, or none if they cannot."""
    if not shutil.which("taskset") or len(cores := sorted(os.sched_getaffinity(0))) < 2:
        return {}
    sets = {"two": f"{cores[0]},{cores[1]}", "one": f"{cores[0]}"}
    return {name: ("taskset", "-c", each) for name, each in sets.items()}


def peak_megabytes(words: Sequence[object]) -> float:
    """Return the largest resident size of a command, after a run that may have to compile."""
    subprocess.run(
        [*map(str, words)], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    )
    output = subprocess.check_output([sys.executable, "-c", _PEAK, *map(str, words)])
    return int(output) * (1 if sys.platform == "darwin" else 1024) / 1e6


def noise_file(path: Path, seconds: int, channels: int = 2, subtype: str = "PCM_24") -> Path:
    """Write noise at -30 dBFS, which leaves room for boosts."""
    random = np.random.default_rng(0)
    with soundfile.SoundFile(path, "w", RATE_HZ, channels, subtype) as file:
        for _ in range(seconds):
            file.write(10**-1.5 * random.standard_normal((RATE_HZ, channels)))
    return path

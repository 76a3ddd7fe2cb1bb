"""Band levels beside a scipy loop over the same bands, and memory for long files."""

import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy import signal

from audiofx import Analyzer, load_microphone
from audiofx.analyzer.iec_check import check_conformance
from audiofx.common.arrays import Floats
from benchmarks.harness import AUDIOFX, RATE_HZ, Row, noise_file, peak_megabytes, race

_SECONDS = 10
_MICROPHONE = b"20 -2\n100 0\n1000 0\n9000 4\n20000 -3\n"
_SCIPY_BLOCK = 16_384  # scipy is at its fastest when a block stays in the cache


def rows() -> Iterator[Row]:
    yield from _speed("third", "cascade", "leapfrog")
    yield from _speed("1/24", "cascade")
    yield _conformance()
    yield from _options()
    yield _memory("", 3, 30)
    for output in "--format csv", "--format json", "--totals --plot {}/p.png --force":
        yield _memory(f"--interval 10ms {output}", 6, 60, channels=1)


def _ours(analyzer: Analyzer, samples: Floats) -> Floats:
    analyzer.reset()
    analyzer.process(samples)
    return analyzer.levels().leq_db[:, 0]


def _scipy(filters: list[Floats], samples: Floats) -> Floats:
    energies = np.zeros(len(filters))
    for i, sos in enumerate(filters):
        state = np.zeros((len(sos), 2))
        for start in range(0, len(samples), _SCIPY_BLOCK):
            out, state = signal.sosfilt(sos, samples[start : start + _SCIPY_BLOCK], zi=state)
            energies[i] += out @ out
    return 10 * np.log10(energies / len(samples))


def _speed(bands: str, *topologies: str) -> Iterator[Row]:
    samples = 0.1 * np.random.default_rng(0).standard_normal(_SECONDS * RATE_HZ)
    analyzers = {name: Analyzer(RATE_HZ, 1, bands, topology=name) for name in topologies}
    edges_hz = analyzers["cascade"].levels().edges_hz
    filters = [signal.butter(4, edges, "bandpass", fs=RATE_HZ, output="sos") for edges in edges_hz]
    runners = {name: partial(_ours, analyzer, samples) for name, analyzer in analyzers.items()}
    seconds = race({**runners, "scipy": partial(_scipy, filters, samples)}, rounds=9)
    ns = {name: 1e9 * value / len(samples) for name, value in seconds.items()}
    expected = _scipy(filters, samples)
    for name, run in runners.items():
        yield Row(
            f"Levels in {bands} octaves, {name}",
            f"{ns[name]:.1f} ns a sample, all statistics",
            f"scipy sosfilt {ns['scipy']:.0f} ns, Leq only",
            f"{ns['scipy'] / ns[name]:.1f} times as fast",
            f"within {abs(run() - expected).max():.5f} dB of scipy",
        )


def _conformance() -> Row:
    start = time.perf_counter()
    meets = check_conformance(RATE_HZ, "1/24").meets
    seconds = time.perf_counter() - start
    return Row("Checking 1/24 octaves", f"{seconds:.1f} s", "", "", f"class {meets}")


def _options() -> Iterator[Row]:
    samples = 0.1 * np.random.default_rng(0).standard_normal(_SECONDS * RATE_HZ)
    analyzers = {
        "bands": Analyzer(RATE_HZ),
        "--totals --weighting A,C,Z": Analyzer(RATE_HZ, 1, None, weighting="A,C,Z"),
        "--mic": Analyzer(RATE_HZ, microphone=load_microphone("mic.txt", _MICROPHONE)),
    }
    seconds = race({name: partial(each.process, samples) for name, each in analyzers.items()})
    usual = seconds.pop("bands")
    for name, value in seconds.items():
        yield Row(
            f"`analyze {name}`",
            f"{1e9 * value / len(samples):.1f} ns a sample",
            f"third octaves alone {1e9 * usual / len(samples):.1f} ns",
            f"{value / usual:.2f} times the time",
        )


def _memory(options: str, few_minutes: int, many_minutes: int, channels: int = 2) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        words = [word.format(folder) for word in options.split()]
        paths = (
            noise_file(Path(folder, "a.wav"), 60 * minutes, channels)
            for minutes in (few_minutes, many_minutes)
        )
        short, long = (peak_megabytes([*AUDIOFX, "analyze", path, *words]) for path in paths)
    return Row(
        f"`{' '.join(['audiofx analyze', *options.split()[:4]])}`, peak memory",
        f"{long:.0f} MB for {many_minutes} minutes",
        f"{short:.0f} MB for {few_minutes} minutes",
        f"{long - short:+.1f} MB",
    )

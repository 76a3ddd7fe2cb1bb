"""A designed filter against scipy's, and the time that a yield takes."""

from collections.abc import Iterator

import numpy as np
from scipy import signal

import audiofx
from audiofx.workbench.design import Design
from benchmarks.harness import RATE_HZ, Row, race

_SECONDS = 30
_EDGES_HZ = (300, 3400)


def rows() -> Iterator[Row]:
    design = audiofx.design(
        type="bandpass",
        family="elliptic",
        order=8,
        edges_hz=_EDGES_HZ,
        ripple_db=0.5,
        attenuation_db=60,
    )
    for topology in "leapfrog", "cascade":
        yield _filtering(design.on(topology))
    seconds = race({"yield": lambda: design.estimate_yield(1, trials=2000)}, rounds=3)["yield"]
    yield Row("Yield of an order-8 leapfrog, 2000 circuits", f"{seconds:.2f} s", "", "")


def _filtering(design: Design) -> Row:
    samples = np.random.default_rng(0).standard_normal((_SECONDS * RATE_HZ, 2))
    sos = signal.ellip(4, 0.5, 60, _EDGES_HZ, "bandpass", fs=RATE_HZ, output="sos")
    ours, by_channel = audiofx.Filter(design, RATE_HZ, 2), np.ascontiguousarray(samples.T)
    expected = signal.sosfilt(sos, by_channel).T
    error_db = 20 * np.log10(np.std(ours.process(samples) - expected) / np.std(expected))
    seconds = race(
        {"ours": lambda: ours.process(samples), "scipy": lambda: signal.sosfilt(sos, by_channel)}
    )
    ours_ns, scipy_ns = (1e9 * seconds[name] / samples.size for name in ("ours", "scipy"))
    return Row(
        f"Order-8 filter in stereo, {design.topology}",
        f"{ours_ns:.1f} ns a sample",
        f"scipy sosfilt {scipy_ns:.1f} ns",
        f"{scipy_ns / ours_ns:.1f} times",
        f"{error_db:.0f} dB from sosfilt",
    )

"""The built-in effects beside pedalboard's, and the convolver's callbacks at 128 frames."""

import shutil
import sys
import tempfile
import time
import timeit
from collections.abc import Iterator
from functools import partial
from itertools import cycle
from pathlib import Path

import numpy as np
import pedalboard
import soundfile
from scipy import signal

from audiofx import Chain
from audiofx.pipelines.base import kernel_of
from audiofx.pipelines.fade import FADE_S
from benchmarks.harness import RATE_HZ, TOPOLOGIES, Row, least_cpu, race

BLOCK, SECONDS = 128, 20
_MOVES = (
    ("gain", "gain_db", -20, -3),
    ("biquad type=lowpass", "freq_hz", 200, 16_000),
    ("biquad type=highshelf", "gain_db", -6, 6),
    ("convolver", "wet", 0.3, 0.6),
    ("mix", "matrix", "1,0;0,1", "0.7,0.3;0.3,0.7"),
    ("delay", "frames", 100.3, 900.6),
    ("delay", "frames", 100, 900),
    ("crossfeed", "cutoff_hz", 500, 900),
    ("compressor", "threshold_db", -20, -30),
    ("limiter", "ceiling_db", -6, -12),
)


def rows() -> Iterator[Row]:
    audio = np.random.default_rng(0).normal(0, 0.2, (10 * RATE_HZ, 2)).astype(np.float32)
    with tempfile.TemporaryDirectory() as folder:
        for seconds in 1, 20:
            path = _response(folder, seconds)
            chain = Chain(RATE_HZ, 2, [{"effect": "convolver", "file": path}])
            exact = signal.fftconvolve(audio.astype(float), soundfile.read(path)[0], axes=0)
            error = np.abs(chain.process(audio.astype(float)) - exact[: len(audio)]).max()
            row = _beside(
                f"Convolver, {seconds} s", chain, pedalboard.Convolution(str(path)), audio
            )
            yield row._replace(accuracy=f"{20 * np.log10(error):.0f} dBFS from scipy")
        yield _beside(
            "Compressor", Chain(RATE_HZ, 2, ["compressor"]), pedalboard.Compressor(-20, 4), audio
        )
        yield from band_rows(audio.astype(float))
        limiter = Chain(RATE_HZ, 2, ["limiter ceiling_db=-6"])
        row = _beside("Limiter", limiter, pedalboard.Limiter(-6), audio)
        yield row._replace(accuracy="pedalboard's has no look-ahead and no true peaks")
        for seconds, channels in (2, 2), (20, 4):
            yield _blocks(_response(folder, seconds, channels), seconds, audio.astype(float))
        yield _live(_response(folder, 2))
        yield from moving_rows(folder)


def moving_rows(folder: str) -> Iterator[Row]:
    """What a change takes, and what each effect costs while a setting moves."""
    chain = Chain(RATE_HZ, 2, [{"effect": "convolver", "file": _response(folder, 10)}])
    values = cycle([0.3, 0.6])
    seconds = least_cpu([lambda: chain.set(0, wet=next(values))], 20)[0]
    verdict = "under 2 ms" if seconds < 0.002 else "over 2 ms"
    yield Row("Moving the convolver's `wet`, 10 s", f"{1000 * seconds:.2f} ms", "", verdict)
    for effect, key, first, second in _MOVES:
        if effect == "convolver":
            effect += f" file='{_response(folder, 1)}'"
        yield _moving(effect, key, first, second)


def _moving(effect: str, key: str, first: object, second: object) -> Row:
    """Kernel time for the 24 ms of each change, and for a ramp, over that at rest.

    An untimed call first fills the caches, and the time of an empty call is taken off.
    """
    audio = np.random.default_rng(0).normal(0, 0.2, (round(FADE_S * RATE_HZ), 2))
    texts, out = [first, first, f"{first}@0 {second}@20"], np.empty_like(audio)
    chains = [
        Chain(RATE_HZ, 2, [f"{effect} {key}={text}"])
        for text in texts[: 2 if key == "matrix" else 3]
    ]
    runners, seconds = [partial(kernel_of(chain), audio, out) for chain in chains], []
    runners.append(partial(kernel_of(chains[0]), audio[:0], out))
    for value in [second, first] * 200:
        for run in runners:
            run()
        chains[1].set(0, **{key: value})
        runners[0]()
        seconds.append(least_cpu(runners, 1))
    *times, empty = np.quantile(seconds, 0.1, axis=0)
    rest, *moving = np.subtract(times, empty)
    ratios = zip(moving, ("in a change", "on a ramp"), strict=False)
    return Row(
        f"{effect.split()[0]}, stereo, moving `{key}` from {first} to {second}",
        f"{1e9 * max(moving) / audio.size:.1f} ns a sample",
        f"at rest: {1e9 * rest / audio.size:.1f} ns",
        ", ".join(f"{each / rest:.2f} times {when}" for each, when in ratios),
    )


def band_rows(audio: np.ndarray) -> Iterator[Row]:
    """The least CPU time of five runs, with every band at work."""
    for topology in TOPOLOGIES:
        load = _least_load(f"dynamic-eq threshold_db=-80 topology={topology}", audio)
        what, verdict = f"Dynamic EQ, 31 bands, {topology}", "under" if load < 0.02 else "over"
        yield Row(f"{what}, stereo", f"{load:.2%} of a core", "", f"{verdict} 2 %")
    load = _least_load("multiband threshold_db=-80", audio)
    yield Row("Multiband compressor, 3 bands, stereo", f"{load:.2%} of a core", "", "")


def _least_load(effect: str, audio: np.ndarray) -> float:
    run = partial(Chain(RATE_HZ, 2, [effect]).process, audio)
    return min(timeit.repeat(run, timer=time.process_time, number=1)) * RATE_HZ / len(audio)


def _response(folder: str, seconds: int, channels: int = 2) -> Path:
    """A decay that stays above the level at which pedalboard would trim it."""
    frames, path = seconds * RATE_HZ, Path(folder, f"{seconds}-{channels}.wav")
    taps = np.random.default_rng(1).normal(0, 0.01, (frames, channels))
    soundfile.write(path, taps * np.geomspace(1, 0.1, frames)[:, None], RATE_HZ, "FLOAT")
    return path


def _beside(what: str, chain: Chain, peer: pedalboard.Plugin, audio: np.ndarray) -> Row:
    planar = np.ascontiguousarray(audio.T)
    runners = {
        "ours": partial(chain.process, audio),
        "peer": partial(peer.process, planar, RATE_HZ, reset=False),
    }
    ours, theirs = (1e9 * seconds / audio.size for seconds in race(runners, 3).values())
    return Row(
        f"{what}, stereo",
        f"{ours:.1f} ns a sample",
        f"pedalboard: {theirs:.1f} ns",
        f"{theirs / ours:.2f} times as fast",
    )


def _blocks(path: Path, seconds: int, audio: np.ndarray) -> Row:
    """How even the load is, by this thread's own clock: other programs' turns do not count."""
    chain, times = Chain(RATE_HZ, 2, [{"effect": "convolver", "file": path}]), []
    for block in audio.reshape(-1, BLOCK, 2):
        start = time.thread_time()
        chain.process(block)
        times.append(time.thread_time() - start)
    median, slow = np.quantile(times, [0.5, 0.999]) * RATE_HZ / BLOCK
    kind = "true stereo" if soundfile.info(path).channels == 4 else "stereo"
    return Row(
        f"Convolver, {seconds} s, {kind}: CPU time of 99.9 % of `process` calls of {BLOCK} frames",
        f"{slow:.1%} of a block",
        f"median: {median:.1%}",
        f"{slow / median:.1f} times the median",
    )


def _live(path: Path) -> Row:
    what = f"Live convolver, 2 s, stereo, {BLOCK} frames: 99.9 % of callbacks stay under"
    if sys.platform != "linux" or not shutil.which("jackd"):
        return Row(what, "not measured", "", "needs Linux and jackd")
    from benchmarks.bench_live import callback_loads

    found = callback_loads("live", "apply", "-e", f"convolver file='{path}'")
    return Row(
        what,
        f"{found['slow']:.1%} of a block",
        f"median: {found['median']:.1%}",
        f"{'under' if found['slow'] < 0.3 else 'over'} 30 %, at {found['priority']} priority",
    )

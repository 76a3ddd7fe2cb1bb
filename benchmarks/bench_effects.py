"""The built-in effects beside pedalboard's, and the convolver's callbacks at 128 frames."""

import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pedalboard
import soundfile
from scipy import signal

from audiofx import Chain
from benchmarks.harness import RATE_HZ, Row, race

BLOCK, SECONDS = 128, 20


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
        limiter = Chain(RATE_HZ, 2, ["limiter ceiling_db=-6"])
        row = _beside("Limiter", limiter, pedalboard.Limiter(-6), audio)
        yield row._replace(accuracy="pedalboard's has no look-ahead and no true peaks")
        for seconds, channels in (2, 2), (20, 4):
            yield _blocks(_response(folder, seconds, channels), seconds, audio.astype(float))
        yield _live(_response(folder, 2))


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

"""The blocks that echoes, sweeps and reverbs are made of."""

import numpy as np
import pytest
from scipy import linalg

from audiofx.plugin import (
    DelayLine,
    DelayNetwork,
    FadingTap,
    Interpolator,
    KernelPipeline,
    SettingError,
    SweptComb,
)
from support import noise


def in_blocks(pipeline, x):
    cuts = np.cumsum(np.random.default_rng(0).integers(0, 200, len(x) // 120))
    return np.concatenate([pipeline.process(each) for each in np.split(x, cuts)])


def network_kernel(source, sink, network, rows, losses):
    for t in range(len(source)):
        for i in range(16):
            rows[i, t] = source[t, i]
    network.process(rows, losses[: len(source)])
    for t in range(len(source)):
        for i in range(16):
            sink[t, i] = rows[i, t]


def test_a_network_delays_scales_and_mixes():
    lengths, x = np.array([1, 2, 255, 256, 257, *range(300, 850, 50)]), noise(3000, 16)
    arrays = dict(rows=np.zeros((16, 256), np.float32), losses=np.full(256, 0.001))
    pipeline = KernelPipeline(network_kernel, 48_000, 16, network=DelayNetwork(lengths), **arrays)
    out = np.concatenate([pipeline.process(each) for each in np.array_split(x, 13)])
    late = np.transpose([np.pad(x[:-m, i], (m, 0)) for i, m in enumerate(lengths)])
    assert out == pytest.approx(late * np.exp(-0.001 * lengths) @ linalg.hadamard(16) / 4, abs=2e-7)


@pytest.mark.parametrize("lengths", [[5] * 15, [0] * 16, [2.5] * 16])
def test_a_network_refuses_other_lengths(lengths):
    with pytest.raises(SettingError, match="16 whole lengths"):
        DelayNetwork(lengths)


def comb_kernel(source, sink, comb, line, delays, feedback):
    for t in range(len(source)):
        delays[t] = source[t, 1]
        sink[t, 1] = line.read(0, max(delays[t], 2) - 1)
        line.write(0, source[t, 0] + feedback[t] * sink[t, 1])
    comb.process(0, source, sink, delays, feedback)


def test_a_swept_comb_gives_what_a_delay_line_does():
    x = np.c_[noise(3000), 50 + 60 * np.sin(np.arange(3000) / 100)]  # past both limits
    parts = dict(comb=SweptComb(100), line=DelayLine(99), feedback=np.full(3000, 0.7))
    out = in_blocks(KernelPipeline(comb_kernel, 48_000, 2, delays=np.zeros(3000), **parts), x)
    assert out[:, 0].std() > 0.1
    assert out[:, 0] == pytest.approx(out[:, 1], abs=1e-12)


def tap_kernel(source, sink, line, tap):
    for t in range(len(source)):
        line.write(0, source[t, 0])
        tap.move(source[t, 1])
        sink[t, 0] = tap.read(line, 0)


def test_a_tap_fades_to_each_new_delay_in_24_ms():
    times = np.arange(1000.0)
    x = np.c_[times, np.where(times < 500, 9.6, 110)]
    parts = dict(line=DelayLine(200), tap=FadingTap(8000))
    delays = (
        times - in_blocks(KernelPipeline(tap_kernel, 8000, 2, out_channels=1, **parts), x)[:, 0]
    )
    assert (set(delays[10:501]), delays[596], set(delays[692:])) == ({10}, 60, {110})
    assert 0 <= np.diff(delays[10:]).min() <= np.diff(delays[10:]).max() < 1.01


def interpolator_kernel(source, sink, slow):
    for t in range(len(source)):
        if slow.is_due():
            slow.aim(0, source[t, 0])
        sink[t, 0] = slow.value(0)
        slow.advance()


def test_an_interpolator_joins_its_values():
    x = noise(1000)[:, 0]
    out = in_blocks(KernelPipeline(interpolator_kernel, 8000, 1, slow=Interpolator(10)), x)
    assert out == pytest.approx(np.interp(np.arange(1000), np.arange(10, 1001, 10), x[::10]))

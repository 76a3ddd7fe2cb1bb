"""The bypass that the sound card's engine and the panel share."""

import numpy as np

import audiofx
from audiofx.pipelines.bypass import Bypass
from audiofx.pipelines.kernel_pipeline import KernelPipeline
from audiofx.pipelines.routing import spread
from support import noise

RATE_HZ = 48_000


def test_off_it_leaves_every_bit_and_on_it_is_the_input_delayed_and_scaled():
    effects, samples = ["gain gain_db=20", "limiter"], noise(9600)
    chain, twin = (audiofx.Chain(RATE_HZ, 1, effects, out_channels=2) for _ in range(2))
    bypass = Bypass(chain, spread(1, 2))
    np.testing.assert_array_equal(bypass._run(samples), twin.process(samples))
    bypass.set(True, gain_db=-20)
    expected = 0.1 * np.roll(samples, chain.delay_frames, axis=0) * [1, 1]
    np.testing.assert_allclose(bypass._run(samples)[2400:], expected[2400:], rtol=1e-14)


def _broken(source, sink):
    for t in range(len(source)):
        sink[t, 0] = np.nan


def test_it_passes_an_effect_that_gives_nan():
    bypass, samples = Bypass(KernelPipeline(_broken, RATE_HZ, 1), np.eye(1)), noise(600)
    bypass.set(True)
    np.testing.assert_array_equal(bypass._run(samples), samples)


def test_a_pipeline_with_no_output_is_always_bypassed():
    bypass, samples = Bypass(audiofx.Analyzer(RATE_HZ, 1), np.eye(1)), noise(600)
    for on in True, False:
        bypass.set(on)
        assert not bypass.is_on
        np.testing.assert_array_equal(bypass._run(samples), samples)

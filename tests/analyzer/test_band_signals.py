"""`split_bands`, against scipy's Butterworth filters and the analyzer's levels."""

import numpy as np
import pytest
from scipy import signal

import audiofx
from support import db, noise

RATE = 48_000
pytestmark = pytest.mark.filterwarnings("ignore:The mfb topology")


@pytest.mark.parametrize(("topology", "order"), [("cascade", 4), ("leapfrog", 4), ("mfb", 1)])
def test_each_band_is_scipys_filter(topology, order):
    audio = noise(10_000, 2)
    signals, centres_hz = audiofx.split_bands(audio, RATE, range_hz=(60, 4000), topology=topology)
    np.testing.assert_allclose(centres_hz, 1000 * 10 ** (0.3 * np.arange(-4, 3)))
    for band, centre_hz in zip(signals, centres_hz, strict=True):
        edges_hz = centre_hz * 10 ** np.array([-0.15, 0.15])
        sections = signal.butter(order, edges_hz, "bandpass", fs=RATE, output="sos")
        np.testing.assert_allclose(band, signal.sosfilt(sections, audio, axis=0), atol=1e-9)


def test_the_bands_have_the_analyzers_levels():
    audio = np.concatenate([noise(RATE), np.zeros((RATE, 1))])
    signals, _ = audiofx.split_bands(audio, RATE, "third")
    levels = audiofx.analyze(audio, RATE, "third")
    found_db = db(signals.std(axis=1))
    np.testing.assert_allclose(
        found_db - db(audio.std()), levels.leq_db - levels.total.leq_db, atol=0.1
    )


def test_each_band_has_the_shape_and_type_of_the_audio():
    audio, edges_hz = noise(500, 2).astype(np.float32), [100, 1000, 3000, 9000]
    signals, _ = audiofx.split_bands(audio, RATE, edges_hz)
    assert (signals.shape, signals.dtype) == ((3, 500, 2), np.float32)
    turned, _ = audiofx.split_bands(audio.T, RATE, edges_hz, channels_first=True)
    np.testing.assert_array_equal(turned, signals.swapaxes(1, 2))
    mono, _ = audiofx.split_bands(audio[:, 0], RATE, edges_hz)
    np.testing.assert_allclose(mono, signals[..., 0], atol=1e-7)

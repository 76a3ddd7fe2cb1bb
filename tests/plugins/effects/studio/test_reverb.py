"""The reverb, measured as a room would be."""

import numpy as np
import pytest
from scipy import ndimage, signal, special

from audiofx import Chain
from support import db

RATES_HZ = (44_100, 48_000, 96_000, 192_000)


def response(rate_hz, decay_s, channels=2, **settings):
    click = np.zeros((round(rate_hz * (0.9 * decay_s + 0.3)), channels))
    click[0] = 1
    step = dict(effect="reverb", decay_s=decay_s, damping=0, predelay_ms=0, wet=1) | settings
    return Chain(rate_hz, channels, [step]).process(click)


def t30(taps, rate_hz, centre_hz, octaves=1):
    """A line through Schroeder's backward integral, from -5 to -35 dB."""
    edges_hz = centre_hz * 2 ** (np.array([-0.5, 0.5]) * octaves)
    band = signal.sosfilt(signal.butter(3, edges_hz, "band", fs=rate_hz, output="sos"), taps)
    decay_db = db(np.cumsum(band[::-1] ** 2)[::-1] / np.sum(band**2)) / 2
    frames = np.flatnonzero((decay_db < -5) & (decay_db > -35))
    return -60 / np.polyfit(frames / rate_hz, decay_db[frames], 1)[0]


def echo_density(taps, rate_hz, time_s):
    """Abel and Huang: the share of taps beyond one deviation, over that of Gaussian noise."""
    window = np.hanning(round(0.02 * rate_hz))
    window /= window.sum()
    piece = taps[round(time_s * rate_hz) - len(window) // 2 :][: len(window)]
    return window @ (abs(piece) > np.sqrt(window @ piece**2)) / special.erfc(0.5**0.5)


@pytest.mark.parametrize("rate_hz", RATES_HZ)
@pytest.mark.parametrize("decay_s", [0.3, 0.5, 1, 3, 10])
@pytest.mark.sampled(3)
def test_it_decays_in_the_time_asked_for_and_is_dense_and_wide(rate_hz, decay_s):
    taps = response(rate_hz, decay_s)
    times = np.array([t30(side, rate_hz, hz) for side in taps.T for hz in (500, 1000, 2000)])
    density = min(
        np.mean([echo_density(side, rate_hz, time_s) for time_s in np.linspace(0.1, 0.3, 41)])
        for side in taps.T
    )
    correlation = np.corrcoef(taps[rate_hz // 10 :].T)[0, 1]
    error = abs(times / decay_s - 1).max()
    print(f"T30 within {error:.1%}, density {density:.3f}, correlation {correlation:.3f}")
    assert error < 0.1
    assert density > 0.9
    assert abs(correlation) < 0.3
    assert db(np.linalg.norm(taps, axis=0)) == pytest.approx(0, abs=0.5)


@pytest.mark.parametrize("size", ["small", "medium", "large"])
def test_no_note_rings_on(size):
    """No narrow band decays more slowly than the rest."""
    taps = response(48_000, 3, size=size)[:, 0]
    times = [t30(taps, 48_000, hz, 1 / 6) for hz in np.geomspace(250, 8000, 31)]
    print(f"{size}: the slowest sixth of an octave takes {max(times):.2f} s")
    assert max(times) < 1.15 * 3


def test_no_note_stands_out_more_than_in_pedalboards():
    """The highest peak of the late spectrum over its surroundings, with the decay undone."""

    def highest_db(taps):
        level = taps * 10 ** (3 / t30(taps, 48_000, 1000) * np.arange(len(taps)) / 48_000)
        power = signal.welch(level[48_000:96_000], 48_000, nperseg=9600)[1][20:2000]
        return db(power / ndimage.uniform_filter1d(power, 201)).max() / 2

    click = np.eye(1, 144_000, dtype=np.float32).repeat(2, axis=0)
    peer = pytest.importorskip("pedalboard").Reverb(0.8, 0, 1, 0)  # it decays in 2.9 s
    ours, theirs = (max(map(highest_db, x)) for x in (response(48_000, 3).T, peer(click, 48_000)))
    print(f"peaks of {ours:.1f} dB; pedalboard {theirs:.1f} dB")
    assert ours < theirs


@pytest.mark.parametrize("rate_hz", [44_100, 96_000])
def test_damping_shortens_the_treble_and_leaves_the_bass(rate_hz):
    taps = response(rate_hz, 3, damping=0.5)[:, 0]
    assert t30(taps, rate_hz, 250) == pytest.approx(3, rel=0.1)
    assert t30(taps, rate_hz, 18_000, 1 / 3) == pytest.approx(3 / 10**0.5, rel=0.25)


def test_the_predelay_only_delays():
    assert np.array_equal(
        response(48_000, 0.3, predelay_ms=50)[2400:], response(48_000, 0.3)[:-2400]
    )


def test_eight_channels_meet_the_bound_on_correlation_too():
    assert abs(np.corrcoef(response(48_000, 1, 8)[4800:].T) - np.eye(8)).max() < 0.3

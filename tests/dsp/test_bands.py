"""Bands on each topology, against scipy's Butterworth filters."""

import numpy as np
import pytest
from scipy import signal

from audiofx.filters.transfer import bandpass, butterworth_poles, prewarp
from audiofx.plugin import BandSplitter, BankBands, SettingError, UnrealizableError, find_topology
from block_support import RATE, random, run


def splitting(source, sink, block):
    channels, done = source.shape[1], 0
    while done < len(source):
        count = block.split(source[done:])
        for t in range(count):
            for band in range(block.bands):
                for c in range(channels):
                    sink[done + t, band * channels + c] = block.band(t, band, c)
        done += count


def linkwitz_riley(audio, order, freq_hz):
    low, high = (
        signal.sosfilt(np.tile(sos, (2, 1)), audio, axis=0)
        for kind in ("low", "high")
        for sos in [signal.butter(order // 2, freq_hz, kind, fs=RATE, output="sos")]
    )
    return low, high * (-1) ** (order // 2)


@pytest.mark.parametrize("order", [4, 2, 6, 8])
@pytest.mark.parametrize("topology", ["leapfrog", "cascade"])
@pytest.mark.sampled(2)
def test_the_bands_are_linkwitz_rileys_and_add_up_flat(topology, order):
    audio, crossovers_hz = np.c_[np.eye(1, 16_384)[0], random(16_384)], [120, 900, 9000]
    block = BandSplitter(find_topology(topology), crossovers_hz, RATE, 2, order)
    out = run(splitting, audio.T, 8, block=block)
    wanted = [audio]
    for freq_hz in crossovers_hz:
        below = [sum(linkwitz_riley(band, order, freq_hz)) for band in wanted[:-1]]
        wanted = [*below, *linkwitz_riley(wanted[-1], order, freq_hz)]
    np.testing.assert_allclose(out, np.hstack(wanted), rtol=0, atol=1e-9)
    np.testing.assert_allclose(abs(np.fft.rfft(out[:, ::2].sum(axis=1))), 1, rtol=1e-8)


@pytest.mark.parametrize("topology", ["mfb", "leapfrog", "cascade"])
@pytest.mark.sampled(1)
def test_a_banks_bands_are_its_filters(topology):
    audio, edges_hz, found = random(2000, 2), [(100, 200), (700, 1400), (4000, 8000)], []
    chosen = find_topology(topology)
    for edges in edges_hz:
        found.append(chosen.realize(bandpass(butterworth_poles(1), *prewarp(edges, RATE))))
    out = run(splitting, audio.T, 6, block=BankBands(chosen.compile(found, RATE, 2)))
    sections = [signal.butter(1, edges, "band", fs=RATE, output="sos") for edges in edges_hz]
    wanted = np.hstack([signal.sosfilt(sos, audio, axis=0) for sos in sections])
    np.testing.assert_allclose(out, wanted, rtol=0, atol=1e-9)


def test_the_form_tells_crossovers_apart():
    a, b, c = (BandSplitter(find_topology("cascade"), [hz], RATE) for hz in (100, 100, 101))
    assert a.form() == b.form() != c.form()


def test_a_topology_that_cannot_cross_over_says_why():
    with pytest.raises(UnrealizableError, match="only bandpass filters"):
        BandSplitter(find_topology("mfb"), [1000], RATE)


@pytest.mark.parametrize(
    ("crossovers_hz", "order", "said"),
    [([], 4, "at least one"), ([9, 8], 4, "9, 8 Hz"), ([24_000], 4, "Nyquist"), ([9], 3, "not 3")],
)
def test_impossible_crossovers_are_refused(crossovers_hz, order, said):
    with pytest.raises(SettingError, match=said):
        BandSplitter(find_topology("cascade"), crossovers_hz, RATE, order=order)

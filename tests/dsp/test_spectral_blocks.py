"""The FFTs and the STFT, against numpy and scipy."""

import numpy as np
import pytest
from scipy import signal

from audiofx.kernels.kernel import Kernel
from audiofx.plugin import Lanes, RealFft, SettingError, SteppedFft, Stft
from block_support import random, run


def transforming(source, sink, fft, spectrum, given):
    for t in range(len(source)):
        fft.forward(source[t], spectrum)
        fft.inverse(given, sink[t])


@pytest.mark.parametrize("size", [128, 256, 1024, 16_384])
def test_the_real_fft_is_numpys(size):
    samples, spectrum = random(size), np.zeros(size // 2 + 1, complex)
    given = random(len(spectrum), 2) @ [1, 1j]
    out = run(
        transforming, samples[:, None], size, fft=RealFft(size), spectrum=spectrum, given=given
    )
    assert spectrum == pytest.approx(np.fft.rfft(samples), abs=1e-12)
    assert out[0] == pytest.approx(np.fft.irfft(given), abs=1e-15)


def stepping(source, sink, fft, x, steps):
    for step in steps:
        for unit in range(len(x) // 16):
            if source[0, 0] > 0:
                fft.forward(step, x, unit, unit + 1)
            else:
                fft.inverse(step, x, unit, unit + 1)


@pytest.mark.parametrize("twist", [0, 0.25])
def test_the_stepped_fft_evaluates_a_polynomial_and_comes_back(twist):
    fft, values = SteppedFft([64, 256], twist), random(256, 2) @ [1, 1j]
    x, steps = fft.vectors(values), np.array(fft.steps(256))
    Kernel(stepping, fft=fft, x=Lanes(x), steps=steps)(np.ones((1, 1)), np.ones((1, 1)))
    wanted = np.polyval(values[::-1], np.exp(2j * np.pi * (fft.bins(256) + twist) / 256))
    assert x == pytest.approx(fft.vectors(wanted), abs=1e-11)
    back = Kernel(stepping, fft=fft, x=Lanes(x), steps=steps[::-1].copy())
    back(np.zeros((1, 1)), np.ones((1, 1)))
    assert x / 256 == pytest.approx(fft.vectors(values), abs=1e-14)


def weighting(source, sink, stft, gains):
    for t in range(len(source)):
        if stft.push(source[t]):
            for c in range(len(stft.spectrum)):
                for k in range(stft.bins):
                    stft.spectrum[c, k] *= gains[k]
        stft.pop(sink[t])


@pytest.mark.parametrize(
    ("frames", "hop", "window"),
    [(256, 64, None), (256, 128, None), (441, 100, np.hanning(441)), (32, 32, np.ones(32))],
)
def test_spectra_that_are_left_alone_give_back_the_input(frames, hop, window):
    audio, stft = random(3000, 3), Stft(frames, hop, 3, window)
    out = run(weighting, audio.T, 2, stft=stft, gains=np.ones(stft.bins, complex))
    assert out == pytest.approx(np.pad(audio, ((stft.latency_frames, 0), (0, 0)))[:3000, :2])


def test_changed_spectra_sound_as_they_do_in_scipy():
    audio, stft, gains = random(4096), Stft(256, 64), random(129, 2) @ [1, 1j]
    out = run(weighting, [audio], stft=stft, gains=gains)
    window = np.sqrt(signal.windows.hann(256, sym=False))
    theirs = signal.ShortTimeFFT(window, 64, 1, phase_shift=None)
    wanted = theirs.istft(theirs.stft(audio) * gains[:, None], k1=4096)
    assert out[255:] == pytest.approx(wanted[:-255], abs=1e-12)


def test_a_full_scale_sine_reads_as_full_scale():
    stft, sine = Stft(1024, 256), np.sin(2 * np.pi * 100 * np.arange(2048) / 1024)
    run(weighting, [sine], stft=stft, gains=np.ones(stft.bins, complex))
    assert abs(stft.spectrum[0, 100]) == pytest.approx(stft.full_scale, rel=1e-4)


@pytest.mark.parametrize(
    ("block", "arguments", "said"),
    [
        (RealFft, [1000], "power of two from 128 .* not 1000"),
        (SteppedFft, [[32]], "power of two from 64, not 32"),
        (Stft, [256, 300], "hop"),
        (Stft, [256, 256], "leave gaps"),
        (Stft, [256, 64, 1, [1, 1]], "256 numbers"),
    ],
)
def test_impossible_sizes_are_refused(block, arguments, said):
    with pytest.raises(SettingError, match=said):
        block(*arguments)

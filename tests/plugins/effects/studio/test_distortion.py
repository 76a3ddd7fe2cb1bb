"""The distortion's harmonics, against its curves computed with no sampling to speak of."""

import numpy as np
import pytest

import audiofx
from support import db, tone

CURVES = {
    "soft": lambda x: x / np.sqrt(1 + x**2),
    "hard": lambda x: np.clip(x, -1, 1),
    "tube": lambda x: (x + 0.5) / np.sqrt(1 + (x + 0.5) ** 2),
}


def amplitudes(curve, freq_hz, rate_hz):
    """Return the peak level at each whole number of hertz."""
    effect = f"distortion curve={curve} drive_db=24 output_db=0"
    out = audiofx.apply(tone(freq_hz, 1.6, rate_hz, 10 ** (-6 / 20)), rate_hz, [effect])
    return abs(np.fft.rfft(out[rate_hz // 2 :][:rate_hz])) * 2 / rate_hz


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize("rate_hz", [44_100, 48_000, 96_000, 192_000, 384_000])
@pytest.mark.sampled(3)
def test_aliases_are_80_db_down(curve, rate_hz):
    found = amplitudes(curve, 4999, rate_hz)[:20_000]
    aliases = np.delete(found, slice(0, None, 4999))
    highest_db, sum_db = db(aliases.max() / found[4999]), db(np.linalg.norm(aliases) / found[4999])
    print(f"{curve} at {rate_hz}: {highest_db:.1f} dB, together {sum_db:.1f} dB")
    assert found[4999] > 1
    assert sum_db < -80


@pytest.mark.parametrize("curve", CURVES)
def test_the_harmonics_are_those_of_the_curve(curve):
    cycle = CURVES[curve](10 ** (18 / 20) * np.sin(2 * np.pi * np.arange(8192) / 8192))
    wanted = abs(np.fft.rfft(cycle))[1:10] / 4096
    found = amplitudes(curve, 500, 48_000)
    assert found[500:5000:500] == pytest.approx(wanted, rel=0.003, abs=1e-5)
    assert found[0] < 1e-6


def test_quiet_sound_gets_the_two_gains_and_stays_in_step():
    x = tone(300, 0.2, peak=1e-4)
    out = audiofx.apply(x, 48_000, ["distortion drive_db=26 output_db=-6"])
    assert out[500:-500] == pytest.approx(10 * x[500:-500], abs=3e-6)

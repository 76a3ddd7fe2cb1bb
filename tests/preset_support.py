"""Independent answers for the preset tests, and shorthand for reading text as a preset."""

import json

import numpy as np
from scipy import signal

import audiofx
from audiofx.common.notices import collect_notices
from audiofx.host.presets import read_presets
from audiofx.presets.file import PresetFile
from support import db

FREQ_HZ = np.geomspace(20, 20_000, 300)


def read(content, name="test.txt", **options):
    """Return the only preset in text or bytes, and the notices as one string."""
    data = content.encode() if isinstance(content, str) else content
    with collect_notices() as notices:
        (preset,) = read_presets(PresetFile(name, data, **options))
    return preset, "\n".join(notices)


def cookbook(kind, freq_hz, gain_db=0, q=None, bandwidth_oct=None, slope_db=None, rate_hz=48_000):
    """The digital coefficients as the Audio EQ Cookbook prints them, as one row of an sos."""
    a, w = 10 ** (gain_db / 40), 2 * np.pi * freq_hz / rate_hz
    cos, sin = np.cos(w), np.sin(w)
    if bandwidth_oct:
        alpha = sin * np.sinh(np.log(2) / 2 * bandwidth_oct * w / sin)
    elif slope_db:
        alpha = sin / 2 * np.sqrt((a + 1 / a) * (12 / slope_db - 1) + 2)
    else:
        alpha = sin / (2 * q)
    below, up, down, k = [1 + alpha, -2 * cos, 1 - alpha], a + 1, a - 1, 2 * np.sqrt(a) * alpha

    def shelf(c, sign):
        above = [up - down * c + k, 2 * sign * (down - up * c), up - down * c - k]
        under = [up + down * c + k, -2 * sign * (down + up * c), up + down * c - k]
        return [a * each for each in above] + under

    row = {
        "peak": [1 + alpha * a, -2 * cos, 1 - alpha * a, 1 + alpha / a, -2 * cos, 1 - alpha / a],
        "lowshelf": shelf(cos, 1),
        "highshelf": shelf(-cos, -1),
        "lowpass": [(1 - cos) / 2, 1 - cos, (1 - cos) / 2, *below],
        "highpass": [(1 + cos) / 2, -1 - cos, (1 + cos) / 2, *below],
        "bandpass": [alpha, 0, -alpha, *below],
        "notch": [1, -2 * cos, 1, *below],
        "allpass": [*below[::-1], *below],
    }[kind]
    return np.array(row) / row[3]


def sos_db(rows, freq_hz=FREQ_HZ, rate_hz=48_000):
    return db(signal.sosfreqz(np.array(rows), freq_hz, fs=rate_hz)[1])


def log_curve_db(points, freq_hz=FREQ_HZ):
    hertz, gains_db = np.array(points, float).T
    return np.interp(np.log(freq_hz), np.log(hertz), gains_db)


def asked_db(preset, channel=0, channels=2):
    return preset.response_db(FREQ_HZ, 48_000, channels)[:, channel]


def heard_db(preset, rate_hz=48_000, channels=1, frames=1 << 17, **options):
    """Send an impulse through the real kernels: (hertz, decibels) from 20 Hz to 20 kHz."""
    impulse = np.zeros((frames, channels))
    impulse[0] = 1
    with collect_notices():
        out = audiofx.Equalizer(rate_hz, channels, preset=preset, **options).process(impulse)
    freq_hz = np.fft.rfftfreq(frames, 1 / rate_hz)
    audible = (freq_hz >= 20) & (freq_hz <= 20_000)
    return freq_hz[audible], db(np.fft.rfft(out, axis=0))[audible]


def gain_at(preset, freq_hz, rate_hz=48_000, channels=2):
    """Return each channel's gain at one frequency, through the real kernels."""
    bins_hz, gains_db = heard_db(preset, rate_hz, channels, frames=rate_hz)
    return gains_db[abs(bins_hz - freq_hz).argmin()].tolist()


def easyeffects(*bands, **settings):
    side = {f"band{i}": band for i, band in enumerate(bands)}
    equalizer = {"num-bands": len(bands), "left": side} | settings
    return json.dumps({"output": {"equalizer#0": equalizer, "plugins_order": ["equalizer#0"]}})


def bell(**changes):
    return dict(type="Bell", mode="APO (DR)", frequency=1000, gain=6, q=2) | changes

"""Analyzes one recorded sweep into a frequency response, a noise floor and harmonic distortion."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, signal

from audiofx.common.arrays import Complexes, Floats
from audiofx.common.decibels import db_to_gain, db_to_power, gain_to_db, power_to_db
from audiofx.correction.measurements.smoothing import log_grid, smoothed_db
from audiofx.sweeps import faults as faults
from audiofx.sweeps.signal import Sweep

ROWS_AN_OCTAVE, SMOOTHING_OCTAVES = 96, 1 / 48

# The shortest window, and the steps by which it grows while the room still rings.
_WINDOW_S, _STEP_S = 0.5, 0.1
_LEAD, _MOST_LEAD_S = 0.15, 0.1  # clock drift smears the peak, so the window opens well before it
# The empty stretch of the impulse response, in units of `pace_s` before the arrival. The second
# harmonic is at 0.69, and no real sound lies in between.
_GAP = (0.45, 0.04)
_HARMONICS = range(2, 6)
_SHORTEST_NOISE_S, _LONGEST_NOISE_S, _LONGEST_IMPULSE_S = 0.15, 1.0, 15
_PASSBAND_DB = 15
_TINY = 1e-30


@dataclass(frozen=True, eq=False)
class Take:
    """One sweep of one loudspeaker at one position. Levels are gains: a cable would read 0 dB.

    speaker: its channel, such as "L"; None if the sweep was for no channel in particular.
    noise_db, distortion_db: on the scale of `level_db`. The latter is the sum of harmonics 2 to 5,
        at the frequency that caused them; NaN where none of them is within the sweep.
    impulse: starts shortly before the sound arrives, and still has the microphone's response.
    delay_s: from playing to hearing, where one computer did both. played_db, heard_db: peak dBFS.
    """

    freq_hz: Floats
    level_db: Floats
    phase_deg: Floats
    noise_db: Floats
    distortion_db: Floats
    impulse: Floats
    rate_hz: float
    window_s: float
    heard_db: float
    delay_s: float | None
    played_db: float | None = None
    speaker: str | None = None
    position: int = 1
    input_channel: int = 1
    microphone: str | None = None

    @property
    def passband(self) -> slice:
        """The rows between the system's roll-offs."""
        return _passband(self.freq_hz, self.level_db, self.noise_db)

    @property
    def above_noise_db(self) -> float:
        """The median signal-to-noise ratio over the passband."""
        return float(np.median((self.level_db - self.noise_db)[self.passband]))

    @property
    def distortion_percent(self) -> float:
        """The median harmonic distortion over the passband, including the noise."""
        shares_db = (self.distortion_db - self.level_db)[self.passband]
        shares_db = shares_db[np.isfinite(shares_db)]
        return float(100 * db_to_gain(np.median(shares_db))) if len(shares_db) else math.nan


def analyze_sweep(heard: Floats, sweep: Sweep, range_hz: tuple[float, float]) -> Take:
    """Measure the one sweep in a recording, or raise a `faults.Refused`."""
    faults.check_flat_tops(heard)
    rate_hz, freq_hz = sweep.rate_hz, log_grid(*sweep.covers(range_hz), ROWS_AN_OCTAVE)
    impulse, size = sweep.divide(heard)
    onset, peak = _arrival(impulse, size, sweep)
    faults.check_whole(onset + sweep.frame_at(freq_hz[[0, -1]]), len(heard), rate_hz)
    room = min(
        len(heard) - onset - int(sweep.frame_at(freq_hz[-1])), _LONGEST_IMPULSE_S * int(rate_hz)
    )
    lead = round(min(_LEAD * sweep.pace_s, _MOST_LEAD_S) * rate_hz)
    length = _window_frames(_cut(size, onset, onset + room), rate_hz)
    window = _window(lead, length)
    spectra = _Spectra(impulse, sweep, freq_hz)
    level_db = spectra.level_db(onset - lead, window, SMOOTHING_OCTAVES)

    gap = [onset - round(each * sweep.pace_s * rate_hz) for each in _GAP]
    quiet = [gap, [onset + length, onset + min(room, length + round(_LONGEST_NOISE_S * rate_hz))]]
    quiet = quiet[: 1 + (room - length >= _SHORTEST_NOISE_S * rate_hz)]
    noise_db = np.min([spectra.noise_db(start, stop, window) for start, stop in quiet], axis=0)
    take = Take(
        freq_hz,
        level_db,
        spectra.phase_deg(onset - lead, window, peak),
        noise_db,
        _distortion_db(spectra, sweep, onset, length),
        _cut(impulse, onset - lead, onset + max(room, length)),
        rate_hz,
        window_s=length / rate_hz,
        heard_db=gain_to_db(abs(heard).max() + _TINY),
        delay_s=peak / rate_hz,
    )
    rows = take.passband
    faults.check_overload(take.heard_db, (take.distortion_db - _thirds(freq_hz, level_db))[rows])
    stray = _cut(impulse, *gap) * signal.windows.tukey(gap[1] - gap[0], 0.1)
    faults.check_unbroken(
        heard, stray, gap[0], onset, sweep, freq_hz[rows], (noise_db - level_db)[rows]
    )
    faults.check_noise(take.above_noise_db)
    return take


def _cut(circular: Floats, start: int, stop: int) -> Floats:
    return circular.take(np.arange(start, stop), mode="wrap")


def _arrival(impulse: Floats, size: Floats, sweep: Sweep) -> tuple[int, int]:
    """Return the frames of the sound's onset and of its direct peak. An echo can be stronger."""
    top, reach = int(size.argmax()), round(_LEAD * sweep.pace_s * sweep.rate_hz)
    if top >= len(size) - len(sweep.samples):
        top -= len(size)
    before = _cut(size, top - reach, top + 1)
    noise = np.median(_cut(size, top - 3 * reach, top - reach))
    least = min(max(before[-1] / 8, 8 * noise), before[-1])
    onset = top - reach + int((before >= least).argmax())
    near = abs(_cut(impulse, onset, 2 * top - onset + round(0.002 * sweep.rate_hz)))
    is_direct = near >= near.max() / 2
    first = int(is_direct.argmax())
    return onset, onset + first + int(near[first:][: round(0.0005 * sweep.rate_hz)].argmax())


def _window_frames(size: Floats, rate_hz: float) -> int:
    """Return the window's length: until the decay reaches the noise floor, or falls by 40 dB."""
    step, least = round(_STEP_S * rate_hz), round(_WINDOW_S / _STEP_S)
    power = (size[: len(size) // step * step].reshape(-1, step) ** 2).mean(axis=1)
    if len(power) <= least + 3:
        return least * step
    is_over = power <= max(2 * np.median(power[-3:]), 1e-4 * power[0])
    return (least + int(np.r_[is_over[least - 1 : -4], True].argmax())) * step


def _window(lead: int, length: int) -> Floats:
    """Return a window that fades in over half of `lead`, and out over a quarter of `length`."""
    frames = np.arange(lead + length) + 0.5
    rise = np.minimum(2 * frames / lead, 4 * frames[::-1] / length)
    return np.asarray(np.sin(np.pi / 2 * np.minimum(rise, 1)) ** 2)


class _Spectra:
    """Computes the spectra of windowed parts of an impulse response, at `freq_hz`."""

    def __init__(self, impulse: Floats, sweep: Sweep, freq_hz: Floats) -> None:
        self._impulse, self._sweep, self.freq_hz = impulse, sweep, freq_hz

    def _gains(self, start: int, window: Floats, seconds: float) -> tuple[Floats, Complexes]:
        rate_hz = self._sweep.rate_hz
        size = fft.next_fast_len(max(2 * len(window), round(seconds * rate_hz)), True)
        gains = fft.rfft(_cut(self._impulse, start, start + len(window)) * window, size)
        bins_hz = fft.rfftfreq(size, 1 / rate_hz)
        band = self._sweep.band(bins_hz)
        kept = abs(band) > 0.1
        return bins_hz[kept], gains[kept] / band[kept]

    def level_db(self, start: int, window: Floats, octaves: float, harmonic: int = 1) -> Floats:
        bins_hz, gains = self._gains(start, window, 0.02 / octaves**1.3)
        levels_db = gain_to_db(abs(gains) + _TINY)
        return smoothed_db(bins_hz, levels_db, harmonic * self.freq_hz, octaves)

    def noise_db(self, start: int, stop: int, window: Floats) -> Floats:
        """Return this stretch's noise floor, scaled to the energy of the response's `window`."""
        taper = signal.windows.tukey(stop - start, 0.5)
        scaled = taper * math.sqrt((window @ window) / (taper @ taper))
        return self.level_db(start, scaled, 1 / 3)

    def phase_deg(self, start: int, window: Floats, peak: int) -> Floats:
        bins_hz, gains = self._gains(start, window, 4)
        gains = gains * np.exp(2j * np.pi * bins_hz * (peak - start) / self._sweep.rate_hz)
        return np.asarray(np.angle(np.interp(self.freq_hz, bins_hz, gains), deg=True))


def _distortion_db(spectra: _Spectra, sweep: Sweep, onset: int, length: int) -> Floats:
    pace, power = sweep.pace_s * sweep.rate_hz, np.zeros(len(spectra.freq_hz))
    for k in _HARMONICS:
        space = pace * math.log(k / (k - 1))
        lead = round(0.1 * space)
        window = _window(lead, min(length, round(0.7 * space)))
        level_db = spectra.level_db(onset - round(pace * math.log(k)) - lead, window, 1 / 6, k)
        power += np.where(k * spectra.freq_hz < 0.95 * sweep.high_hz, db_to_power(level_db), 0)
    return power_to_db(np.where(power > 0, power, np.nan))


def _thirds(freq_hz: Floats, level_db: Floats) -> Floats:
    return smoothed_db(freq_hz, level_db, freq_hz, 1 / 3)


def _passband(freq_hz: Floats, level_db: Floats, noise_db: Floats) -> slice:
    """Return the rows between the roll-offs. Noise is excluded, as it may be the loudest part."""
    broad_db = smoothed_db(freq_hz, level_db, freq_hz, 1)
    is_real = broad_db > smoothed_db(freq_hz, noise_db, freq_hz, 1) + 8
    if not is_real.any():
        return slice(None)
    rows = np.flatnonzero(_thirds(freq_hz, level_db) >= broad_db[is_real].max() - _PASSBAND_DB)
    rows = rows[is_real[rows]] if is_real[rows].any() else rows
    return slice(rows[0], rows[-1] + 1)

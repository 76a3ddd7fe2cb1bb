"""Estimates of the noise's and of the speech's power in each bin, for the noise reducer."""

import math

import numpy as np

from audiofx.plugin import Array, Component, NoiseFloor, RealFft, inline, record

OVERLAP = 4  # hops in a segment
TINY = 1e-30

_SMOOTHING_S, _AVERAGE_S, _FLOOR_S = 0.06, 0.3, 3.6
_UNSURE = 3.0  # the power over the noise at which speech is as likely as not
_MOST_OVER_FLOOR = 4.0

_SPEECH_BAND_HZ = (125, 4000)
_CALM, _CALM_S = 1.8, 0.12  # a sound within this factor of the noise, for this long, is a pause
_DOUBT_DB, _DOUBT_S = 20, 1.5

_SLICE_HZ = 7000
_ENVELOPE_S = 0.0008  # quefrencies up to this hold the spectral envelope
_HIGHEST_PITCH_HZ, _LOWEST_PITCH_HZ = 400, 70
_PITCH_PEAK, _PITCH_HOLD_S = 0.25, 0.1
_FAST_S, _SLOW_S = 0.013, 0.4
_LEAST_SPEECH = 10 ** (-25 / 10)  # of the noise
_BIAS = 1.2  # a mean of logarithms comes out low


def speech_bins(bins: int, bin_hz: float) -> tuple[int, ...]:
    """Return the first bin of the band that tells speech from a pause, and the one past its end."""
    return tuple(min(round(hz / bin_hz), bins) for hz in _SPEECH_BAND_HZ)


class NoiseSpectrum(Component):
    """Follows the noise: a mean in which each bin counts as far as speech is unlikely there.

    That is after Gerkmann and Hendriks, "Unbiased MMSE-based noise power estimation with low
    complexity and low tracking delay" (2012). The mean is kept between the lowest power of the
    last seconds and 6 dB above it. So it catches up with a noise that has risen, and drops at the
    first gap if it began in speech. If a `learnt` spectrum is given, it stays at that.

    Sound that is unsteady from its start, or from digital silence, is speech, and the mean then
    holds much of it. So `power` starts far lower in the speech band, and rises to the mean by the
    first pause.
    """

    def __init__(self, bins: int, bin_hz: float, hop_s: float, learnt: Array | None) -> None:
        self.power = np.full(bins, TINY) if learnt is None else learnt + TINY
        self._is_learnt, self._hop_s = int(learnt is not None), hop_s
        self._mean, self._spread, self._smoothed = (np.full(bins, TINY) for _ in range(3))
        self._low, self._high = speech_bins(bins, bin_hz)
        self._floor = NoiseFloor(round(_FLOOR_S / hop_s), bins)
        self._state = record(unbroken=0, heard=0, calm_s=0.0, is_settled=0, doubt=0.0)

    @inline
    def update(self, power: Array, is_silent: bool) -> None:
        """Segments that hold digital silence, even in part, say nothing about the noise."""
        own, noise, spread, smoothed = self._state[0], self._mean, self._spread, self._smoothed
        own.unbroken = 0 if is_silent else own.unbroken + 1
        if is_silent:
            own.calm_s, own.is_settled = 0.0, False
        if self._is_learnt or (own.heard and own.unbroken < OVERLAP):
            return
        own.heard += own.unbroken >= OVERLAP
        spread[0], spread[-1] = power[0], power[-1]
        for k in range(len(power) - 2):
            spread[k + 1] = 0.25 * (power[k] + power[k + 2]) + 0.5 * power[k + 1]
        if own.heard > 2:
            self._weigh_doubt()
        first = 1 / max(own.heard, 1)
        share = max(self._hop_s / _SMOOTHING_S, first)
        for k in range(len(power)):
            smoothed[k] += share * (spread[k] - smoothed[k])
        if own.heard > OVERLAP:
            self._average(power, max(self._hop_s / _AVERAGE_S, first))
        trust = 10 ** (-_DOUBT_DB * own.doubt / 10)
        for k in range(len(power)):
            if own.heard <= OVERLAP:
                noise[k] = smoothed[k]
            self.power[k] = trust * noise[k] if k < self._high else noise[k]

    @inline
    def _weigh_doubt(self) -> None:
        own, ratio = self._state[0], 0.0
        for k in range(self._low, self._high):
            ratio += self._spread[k] / self._mean[k] / (self._high - self._low)
        own.doubt = max(own.doubt - self._hop_s / _DOUBT_S, 0.0)
        own.calm_s = own.calm_s + self._hop_s if 1 / _CALM < ratio < _CALM else 0.0
        if own.calm_s > _CALM_S:
            own.is_settled, own.doubt = True, 0.0
        elif own.calm_s == 0 and not own.is_settled:
            own.is_settled, own.doubt = True, 1.0

    @inline
    def _average(self, power: Array, share: float) -> None:
        noise, spread, smoothed = self._mean, self._spread, self._smoothed
        lowest = self._floor.lowest
        self._floor.push(smoothed)
        for k in range(len(power)):
            odds = (max(spread[k], smoothed[k]) / (_UNSURE * noise[k])) ** 2
            mean = noise[k] + share * (power[k] - noise[k]) / (1 + (odds * odds) ** 2)
            noise[k] = min(max(mean, lowest[k]), _MOST_OVER_FLOOR * lowest[k])

    @inline
    def is_starting(self) -> bool:
        """Say whether the segment reaches back to the start, or into digital silence."""
        return bool(self._state[0].unbroken <= OVERLAP)


class SpeechSpectrum(Component):
    """The power above the noise, smoothed over time in the cepstrum.

    Speech lies in the lowest quefrencies and at the pitch period, which follow quickly. Chance
    peaks of the noise, which would twitter, lie in all the others, which follow slowly (Breithaupt,
    Gerkmann and Martin, "A novel a priori SNR estimation approach based on selective
    cepstro-temporal smoothing", 2008). Each slice of about 7 kHz has its own cepstrum, so that it
    works alike at every sample rate. Only the lowest is searched for a pitch.
    """

    def __init__(self, bins: int, bin_hz: float, hop_s: float) -> None:
        self.power = np.zeros(bins)
        width = min(max(2 ** round(math.log2(_SLICE_HZ / bin_hz)), 64), bins - 1)
        self._width, per_second = width, 2 * width * bin_hz
        self._fft, self._cepstrum = RealFft(2 * width), np.zeros(2 * width)
        self._logs = np.zeros(width + 1, complex)
        self._smoothed = np.zeros(((bins - 1) // width, width + 1))
        self._fast, self._relaxing = -math.expm1(-hop_s / _FAST_S), hop_s / _PITCH_HOLD_S
        is_envelope = np.arange(width + 1) < _ENVELOPE_S * per_second
        self._usual = np.where(is_envelope, self._fast, hop_s / _SLOW_S)
        self._shares = np.tile(self._usual, (len(self._smoothed), 1))
        self._shortest = round(per_second / _HIGHEST_PITCH_HZ)
        self._longest = min(round(per_second / _LOWEST_PITCH_HZ), width - 2)

    @inline
    def update(self, power: Array, noise: Array, afresh: bool) -> None:
        width, logs, cepstrum = self._width, self._logs, self._cepstrum
        for part in range(len(self._smoothed)):
            smoothed, shares, first = self._smoothed[part], self._shares[part], part * width
            for k in range(width + 1):
                under = noise[first + k]
                logs[k] = math.log(max(power[first + k] - under, _LEAST_SPEECH * under))
            self._fft.inverse(logs, cepstrum)
            if part == 0:
                self._free_pitch(shares)
            for q in range(width + 1):
                smoothed[q] += (1.0 if afresh else shares[q]) * (cepstrum[q] - smoothed[q])
                shares[q] += self._relaxing * (self._usual[q] - shares[q])
            for q in range(width):
                cepstrum[q], cepstrum[width + q] = smoothed[q], smoothed[width - q]
            self._fft.forward(cepstrum, logs)
            for k in range(width + 1):
                self.power[first + k] = _BIAS * math.exp(logs[k].real)

    @inline
    def _free_pitch(self, shares: Array) -> None:
        cepstrum, highest, period = self._cepstrum, _PITCH_PEAK, 0
        for q in range(self._shortest, self._longest):
            height = 0.25 * (cepstrum[q - 1] + cepstrum[q + 1]) + 0.5 * cepstrum[q]
            if height > highest:
                highest, period = height, q
        if period:
            shares[period - 2 : period + 3] = self._fast

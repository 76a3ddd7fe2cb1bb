"""Tells speech from pauses, in blocks of 10 ms.

A block is speech if it stands above the noise floor, and the sound has lately been voiced. That
means periodic at 60 to 400 Hz, by the normalized autocorrelation of the band under 1 kHz (Rabiner,
"On the use of autocorrelation analysis for pitch detection", 1977). Breath, typing and a fan that
starts are louder than the floor, but not voiced. Hum is periodic, but is itself the floor.
"""

import math

import numpy as np

from audiofx.plugin import Array, Component, NoiseFloor, StateVariableFilter, inline, record

_BLOCK_S, _FLOOR_S = 0.01, 3
_OVER_FLOOR = 10 ** (6 / 10)
_QUIETEST = 10 ** (-75 / 10)
_SMOOTHING = 0.3  # of the way to each block's power
_LOW_RATE_HZ = 4000
_WINDOW, _SHORTEST_LAG, _LONGEST_LAG = 120, 10, 67  # samples at about that rate
_RING = 256
_PERIODIC = 0.6
_IN_BAND = 0.15  # the least share of the power from 200 Hz to 1 kHz: rumble seems periodic too
_VOICED_BLOCKS, _HANGOVER_BLOCKS = 3, 15


class SpeechDetector(Component):
    """Call `push` for each frame. When it gives True, the other methods describe a new block."""

    def __init__(self, rate_hz: float) -> None:
        self._step = round(rate_hz / _LOW_RATE_HZ)
        self.block_frames = self._step * round(_BLOCK_S * rate_hz / self._step)
        self._highpass = StateVariableFilter("highpass", rate_hz / self._step)
        self._lowpass = StateVariableFilter("lowpass", rate_hz / self._step)
        self._samples = np.zeros(2 * _RING)  # each twice, so that a window lies in one piece
        self._products = np.zeros(_LONGEST_LAG)
        self._floor, self._smoothed = NoiseFloor(round(_FLOOR_S / _BLOCK_S)), np.zeros(1)
        self._state = record(
            frames=0, steps=0, at=0, sum=0.0, energy=0.0, power=0.0, voiced=0, hangover=0,
            is_speech=0, in_band=0.0, channel=0, loudest=0.0, loudest_channel=0,
        )  # fmt: skip

    @inline
    def push(self, frame: Array, power: float) -> bool:
        """Take a sample of each channel, and their weighted power."""
        own = self._state[0]
        # A sum of the channels could cancel, so it listens to the one with the last block's peak.
        for c in range(len(frame)):
            if abs(frame[c]) > own.loudest:
                own.loudest, own.loudest_channel = abs(frame[c]), c
        own.sum += frame[own.channel]
        own.energy += power
        own.steps += 1
        if own.steps < self._step:
            return False
        self._highpass.tune(200.0, 0.7)
        self._lowpass.tune(1000.0, 0.7)
        own.at = (own.at + 1) % _RING
        sample = self._lowpass.process(0, self._highpass.process(0, own.sum))
        self._samples[own.at] = self._samples[own.at + _RING] = sample
        own.in_band += sample * sample
        own.frames += own.steps
        own.steps, own.sum = 0, 0.0
        if own.frames < self.block_frames:
            return False
        own.power = own.energy / own.frames
        self._judge(own.in_band * len(frame) > _IN_BAND * own.energy * self._step)
        own.frames, own.energy, own.in_band = 0, 0.0, 0.0
        own.loudest, own.channel = 0.0, own.loudest_channel
        return True

    @inline
    def is_speech(self) -> bool:
        return bool(self._state[0].is_speech)

    @inline
    def power(self) -> float:
        return float(self._state[0].power)

    @inline
    def smoothed_power(self) -> float:
        return float(self._smoothed[0])

    @inline
    def _judge(self, is_in_band: bool) -> None:
        own, smoothed = self._state[0], self._smoothed
        if own.power > 1e-20:  # digital silence says nothing about the noise
            smoothed[0] += (_SMOOTHING if smoothed[0] else 1.0) * (own.power - smoothed[0])
            self._floor.push(smoothed)
        stands_out = min(own.power, smoothed[0]) > max(
            _OVER_FLOOR * self._floor.lowest[0], _QUIETEST
        )
        is_voiced = stands_out and is_in_band and self._periodicity() > _PERIODIC
        own.voiced = own.voiced + 1 if is_voiced else 0
        own.hangover = _HANGOVER_BLOCKS if own.voiced >= _VOICED_BLOCKS else own.hangover - 1
        own.is_speech = stands_out and own.hangover > 0

    @inline
    def _periodicity(self) -> float:
        """Return the highest correlation of the newest window with itself a pitch period before."""
        past = self._samples[self._state[0].at + _RING + 2 - _WINDOW - _LONGEST_LAG :]
        newest, products = _LONGEST_LAG - 1, self._products
        products[:] = 0.0
        energy = 0.0
        for i in range(_WINDOW):
            sample, earlier = past[newest + i], past[i:]
            energy += past[i] ** 2
            for start in range(_LONGEST_LAG):
                products[start] += sample * earlier[start]
        highest = 0.0
        for start in range(_LONGEST_LAG - _SHORTEST_LAG):
            scale = math.sqrt(abs(energy) * products[newest]) + 1e-30
            highest = max(highest, products[start] / scale)
            energy += past[start + _WINDOW] ** 2 - past[start] ** 2
        return highest

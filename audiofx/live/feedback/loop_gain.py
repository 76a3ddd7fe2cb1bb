"""Feedback guard: measures the loop gain with a test tone, while the output is otherwise silent.

An input that dies when the output is cut may be a howl, or a note that ended just then. The loop
gain at the sound's own frequency tells them apart: only a loop that returns all of a tone can howl.
The tone is switched on and then inverted at least twice. The input has to follow each step and
hold its phase in between, so that neither the next note nor the last one's decay passes for it.
"""

import math
from collections.abc import Generator
from enum import Enum, auto
from typing import TypeAlias, TypeVar

import numpy as np

from audiofx.common.arrays import Array, Complexes
from audiofx.common.decibels import db_to_gain
from audiofx.live.feedback.echo import EchoPath
from audiofx.live.feedback.probe import HOP_S, FeedbackProbe

T = TypeVar("T")
Steps: TypeAlias = Generator[float, None, T]  # yields the seconds until it wants to go on

STEP_S = 0.02
QUIET_TONE = 0.009  # an amplitude: -41 dBFS

_LOUDEST_TONE = 0.1
_LOWEST_HZ = 40
_CABLE_TONES_HZ = 1370, 1930, 2710
_HOWL_WINDOW_S, _READING_WINDOW_S = 0.25, 0.08
_HOWLING_GAIN = 0.7  # less than 1, as a room has not quite built up by the end of the tone
# As shares of the tone's return: how far a reading may be off, and may move in half a window.
_ERROR, _DRIFT = 0.5, 0.3
_SHORTEST_TONE_S, _LONGEST_TONE_S = 0.12, 0.4
# Counted from the moment when the output was ducked, so that music is back within a second.
_SETTLED_BY_S, _RETURNED_BY_S = 0.55, 0.8


class LoopVerdict(Enum):
    HOWLS = auto()
    STABLE = auto()
    UNKNOWN = auto()


class LoopGainTest:
    """One loop gain measurement. Create it just before ducking: its tone comes from the audio."""

    def __init__(self, probe: FeedbackProbe, echo: EchoPath, limiting_db: float) -> None:
        self._probe, self._echo, self._start_s = probe, echo, probe.time_s
        frames = probe.latest(_HOWL_WINDOW_S)
        heard, outputs = probe.history(frames)["heard"], probe.outputs(frames)
        self._loudest_channel = int(outputs.std(axis=0).argmax())
        sent = outputs[:, self._loudest_channel]
        self._freq_hz = _strongest_hz(sent, probe.rate_hz)
        phasors = self._phasors(outputs, frames, self._freq_hz)
        amplitude = float(abs(phasors).max()) + 1e-30
        # The channels keep their levels and phases, so the tone takes the same path as the howl.
        self._channels = phasors / amplitude
        chain_gain = amplitude / (abs(self._phasors(heard, frames, self._freq_hz)) + 1e-30)
        self._chain_gain = float(chain_gain) * db_to_gain(limiting_db)
        # That gain is too high if the chain made the sound itself: a vocoder, or an echo's repeat.
        broadband_gain = sent.std() / (heard.std() + 1e-30) * gain_credibility(probe.hops())
        self._credibility = min(1.25 * float(broadband_gain / chain_gain), 1)
        self._tone, self._loudest_tone = 0.0, min(float(abs(outputs).max()), _LOUDEST_TONE)

    def run(self, tone: float) -> Steps[LoopVerdict]:
        """Play a tone of this amplitude, or a louder one if the input would mask it."""
        if self._echo.is_flat:  # any frequency will do, and the suspect's may hold a hum
            self._freq_hz = min(_CABLE_TONES_HZ, key=lambda hz: abs(self._reading(freq_hz=hz)))
        tone, background = min(tone, self._loudest_tone), _ERROR * _HOWLING_GAIN
        while abs(self._reading()) > background * tone and self._age_s < _SETTLED_BY_S:
            yield STEP_S
        before = abs(self._reading())
        self._tone = min(max(tone, before / background), self._loudest_tone)
        self._probe.tune(self._freq_hz, self._channels)
        try:
            rise_s, step = yield from self._build_up()
            returned = self._reading()
            if abs(returned) < _HOWLING_GAIN * self._tone:
                return LoopVerdict.STABLE
            if before > _ERROR * abs(returned) or not self._holds(returned):
                return LoopVerdict.UNKNOWN
            return (yield from self._verify(returned, step, rise_s))
        finally:
            self._probe.play_tone(0)

    def could_return(self, level_db: float) -> bool:
        """Whether an input at this level may be the tone, through a loop of 20 dB or less."""
        return db_to_gain(level_db) * self._chain_gain < 10 * self._tone

    def _verify(self, returned: complex, step: complex, rise_s: float) -> Steps[LoopVerdict]:
        """Invert the tone twice, and twice more unless each step response was like the first."""
        passed_on, is_alike = [self._chain_output()], True
        for count, sign in enumerate((-1, 1, -1, 1), 1):
            response = yield from self._invert(sign, returned, rise_s)
            if response is None:
                return LoopVerdict.UNKNOWN
            passed_on.append(sign * self._chain_output())
            is_alike &= 2 * abs(response - step) < _ERROR * abs(returned)
            if is_alike and count == 2:
                break
        return self._verdict(returned, np.array(passed_on))

    def _verdict(self, returned: complex, passed_on: Complexes) -> LoopVerdict:
        """Decide whether the loop howls, counting the chain's gain only as far as it is credible.

        If the chain passed the tone on steadily, the level of its output counts too.
        """
        amplitude, mean = abs(returned) * self._credibility, passed_on.mean()
        if abs(passed_on - mean).max() < _ERROR * abs(mean):
            amplitude = max(amplitude, abs(mean))
        return LoopVerdict.HOWLS if amplitude >= _HOWLING_GAIN * self._tone else LoopVerdict.UNKNOWN

    @property
    def _age_s(self) -> float:
        return self._probe.time_s - self._start_s

    def _switch_tone(self, sign: int) -> Steps[tuple[float, complex]]:
        """Return when the change reaches the input, and the reading a fixed time after that."""
        self._probe.play_tone(sign * self._tone)
        arrival_s = self._probe.time_s + self._echo.delay_s
        while (late_s := self._probe.time_s - arrival_s - _SHORTEST_TONE_S) < 0:
            yield STEP_S
        return arrival_s, self._reading(late_s)

    def _build_up(self) -> Steps[tuple[float, complex]]:
        """Switch the tone on. Return how long its return rose, and the step response early on."""
        arrival_s, step = yield from self._switch_tone(1)
        while (rise_s := self._probe.time_s - arrival_s) < _LONGEST_TONE_S:
            reading, earlier = self._reading(), self._reading(_READING_WINDOW_S / 2)
            is_rising = abs(reading) > 1.06 * abs(earlier)
            is_unsettled = abs(reading) >= _HOWLING_GAIN * self._tone and not self._holds(reading)
            if self._age_s > _RETURNED_BY_S or not (is_rising or is_unsettled):
                break
            yield STEP_S
        return rise_s, step

    def _invert(self, sign: int, returned: complex, rise_s: float) -> Steps[complex | None]:
        """If the input follows the tone to this sign and holds, return its step response."""
        arrival_s, early = yield from self._switch_tone(sign)
        swing = sign * (early - self._reading(self._probe.time_s - arrival_s))
        if abs(swing) < _DRIFT * abs(returned):
            return None
        while not self._holds(sign * returned):
            if self._probe.time_s > arrival_s + 2 * rise_s:
                return None
            yield STEP_S
        return swing / 2

    def _holds(self, wanted: complex) -> bool:
        reading, earlier = self._reading(), self._reading(_READING_WINDOW_S / 2)
        is_near = abs(reading - wanted) < _ERROR * abs(wanted)
        return is_near and abs(reading - earlier) < _DRIFT * abs(wanted)

    def _reading(self, ago_s: float = 0, freq_hz: float | None = None) -> complex:
        """Return the input's phasor at the tone's frequency, times the gain of the chain."""
        frames = self._probe.latest(_READING_WINDOW_S) - round(ago_s * self._probe.rate_hz)
        heard = self._probe.history(frames)["heard"]
        return self._chain_gain * complex(self._phasors(heard, frames, freq_hz or self._freq_hz))

    def _chain_output(self) -> complex:
        """Return the phasor of what the chain would send out, if the output were not cut."""
        frames = self._probe.latest(_READING_WINDOW_S)
        sent = self._probe.outputs(frames)[:, self._loudest_channel]
        return complex(self._phasors(sent, frames, self._freq_hz))

    def _phasors(self, samples: Array, frames: Array, freq_hz: float) -> Complexes:
        """Return each channel's complex amplitude at this frequency, with the phase at frame 0."""
        window = np.hanning(len(frames))
        carrier = np.exp(-2j * math.pi * freq_hz / self._probe.rate_hz * frames)
        return np.asarray(2 / window.sum() * (window * carrier * samples.T).sum(axis=-1))


def gain_credibility(hops: Array) -> float:
    """Return the chain's peak gain over the last seconds, as a share of its apparent gain now.

    It is 1 in a howl, and low while a delay or a reverb plays on after its input has ended.
    """
    latest = hops[-round(_HOWL_WINDOW_S / HOP_S) :]
    usual, now = (each["out_peak"].max() / (each["peak"].max() + 1e-30) for each in (hops, latest))
    return min(float(usual / (now + 1e-30)), 1)


def _strongest_hz(samples: Array, rate_hz: float) -> float:
    """Return the frequency of the highest peak, to half a hertz: a room's peaks are a few wide."""
    size = 1 << math.ceil(math.log2(rate_hz))
    freq_hz = np.fft.rfftfreq(size, 1 / rate_hz)
    spectrum = abs(np.fft.rfft(samples * np.hanning(len(samples)), size))
    usable = (freq_hz > _LOWEST_HZ) & (freq_hz < rate_hz / 2 - _LOWEST_HZ)
    return float(freq_hz[usable][spectrum[usable].argmax()])

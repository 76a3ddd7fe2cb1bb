"""A leveller: one slow gain for all channels, which brings each speaker to the same loudness.

Loudness is K-weighted power, as in ITU-R BS.1770, in blocks of 10 ms. Only blocks of speech count,
so the gain holds in pauses. It is the target over the mean of the speaker's last 3 s of speech.
That mean starts afresh when a block is far above it, or when a stretch of speech stays well below
it. Audio that is still in the look-ahead gets the newest gain of its own speaker.

A guard, up to 5 ms ahead of the output, keeps the power within 11 dB of the target over 15 ms, and
within 7 dB over 120 ms. So a loud voice does not blast before the mean has caught up.
"""

import math
from typing import Any

import numpy as np

from audiofx.plugin import (
    Array,
    Component,
    DelayLine,
    Effect,
    EnvelopeFollower,
    KernelPipeline,
    Meter,
    Setting,
    Settings,
    StateVariableFilter,
    Tuning,
    inline,
    record,
)
from audiofx_effects.voice.speech import SpeechDetector

# In blocks of speech: the length of the mean, of a stretch that shows a quieter speaker, and of
# what must be heard of a speaker before the gain may rise. A new gain starts _LEAD blocks early.
_MEAN, _STRETCH, _FEWEST, _LEAD = 300, 70, 25, 10
_LOUDER, _QUIETER = 10 ** (13 / 10), 10 ** (-3 / 10)  # a new speaker's peaks, over the mean
_GUARD_FAST, _GUARD_SLOW = 10 ** (11 / 10), 10 ** (7 / 10)
_GUARD_AHEAD_MS = 5
_MEAN_OVER_LUFS_DB = 0.691 + 0.5  # the standard's offset, and the short gaps that it counts in
_FAST, _SLOW, _PEAK = range(3)  # the channels of the follower
_MEMORY_S = 10


class Leveller(Effect):
    name = "leveller"
    summary = "Brings loud and quiet speakers to one loudness"
    settings = (
        Setting("target_lufs", -23, "Each speaker's loudness", -50, -10, "LUFS", label="Target"),
        Setting("max_gain_db", 30, "The most that it turns up", 0, 50, "dB", label="Maximum gain"),
        Setting(
            "lookahead_ms", 5, "Its latency. From 1500 on, a quiet speaker's first words are level",
            1, 3000, "ms", scale="log", label="Look-ahead", group="Timing",
        ),
    )  # fmt: skip
    meters = (Meter("gain_db", "The gain", -30, 30, "dB"),)

    def build(self, settings: Settings, rate_hz: float, channels: int) -> KernelPipeline:
        ahead = round(settings["lookahead_ms"] * rate_hz / 1000)
        guard = max(ahead - round(_GUARD_AHEAD_MS * rate_hz / 1000), 0)
        state = record(gain=1.0, ahead=ahead, guard=guard)
        speech = SpeechDetector(rate_hz)
        return KernelPipeline(
            _level,
            rate_hz,
            channels,
            tuning=Tuning(_tune, settings),
            control_frames=32,
            delay_frames=ahead,
            memory_frames=round(_MEMORY_S * rate_hz),
            tail_frames=0,
            read_meters=lambda: {"gain_db": 20 * math.log10(max(state[0]["gain"], 1e-10))},
            state=state,
            shelf=StateVariableFilter("highshelf", rate_hz, channels),
            highpass=StateVariableFilter("highpass", rate_hz, channels),
            speech=speech,
            speakers=_Speakers(ahead // speech.block_frames),
            line=DelayLine(ahead, channels + 1),
            follower=EnvelopeFollower(rate_hz, 3),
            smoother=EnvelopeFollower(rate_hz, start=1.0),
        )


class _Speakers(Component):
    """The mean power of whoever speaks, for each block from now back to the output."""

    def __init__(self, blocks_ahead: int) -> None:
        self._heard = record(block=0, power=0.0, peak=0.0).repeat(_MEAN)
        self._means = np.zeros(blocks_ahead + 1)
        self._state = record(block=0, heard=0, count=0, since=0, mean=0.0)

    @inline
    def push(self, is_speech: bool, power: float, peak: float) -> None:
        """Take the next block's power, and that power smoothed over a few blocks."""
        own, means = self._state[0], self._means
        own.block += 1
        means[own.block % len(means)] = own.mean
        if not is_speech:
            return
        own.heard += 1
        newest = self._heard[own.heard % _MEAN]
        newest.block, newest.power, newest.peak = own.block, power, peak
        own.count = min(own.count + 1, _MEAN)
        if own.heard == 1:
            own.since = own.block - _LEAD
        elif own.count > _FEWEST and peak > _LOUDER * own.mean:
            if own.count > _STRETCH:  # anything shorter was this speaker, drawing breath
                own.since = own.block - _LEAD
            own.count = 1
        elif own.count > _STRETCH and self._highest(_STRETCH) < _QUIETER * own.mean:
            own.count = _STRETCH
            own.since = self._heard[(own.heard - _STRETCH + 1) % _MEAN].block - _LEAD
        total = 0.0
        for age in range(own.count):
            total += self._heard[(own.heard - age) % _MEAN].power
        if own.count >= _FEWEST or 0 < own.mean < total / own.count:
            own.mean = total / own.count
            for block in range(max(own.since, own.block - len(means) + 1), own.block + 1):
                means[block % len(means)] = own.mean

    @inline
    def mean_at_output(self) -> float:
        """Return the mean power for the oldest block, or 0 if nobody has spoken by then."""
        return float(self._means[(self._state[0].block + 1) % len(self._means)])

    @inline
    def _highest(self, count: int) -> float:
        highest = 0.0
        for age in range(count):
            highest = max(highest, self._heard[(self._state[0].heard - age) % _MEAN].peak)
        return highest


def _tune(target_lufs: float, max_gain_db: float) -> dict[str, Any]:
    return dict(
        target=10 ** ((target_lufs + _MEAN_OVER_LUFS_DB) / 10),
        max_gain=10 ** (max_gain_db / 20),
        max_gain_db=max_gain_db,
    )


def _level(
    source: Array,
    sink: Array,
    target: float,
    max_gain: float,
    state: Array,
    shelf: StateVariableFilter,
    highpass: StateVariableFilter,
    speech: SpeechDetector,
    speakers: _Speakers,
    line: DelayLine,
    follower: EnvelopeFollower,
    smoother: EnvelopeFollower,
) -> None:
    own, channels = state[0], source.shape[1]
    shelf.tune(1500.0, 0.7071, 4.0)
    highpass.tune(38.0, 0.5)
    follower.tune_channel(_FAST, 15.0, 15.0)
    follower.tune_channel(_SLOW, 120.0, 120.0)
    follower.tune_channel(_PEAK, 1.0, 80.0)
    smoother.tune(60.0, 20.0)
    for t in range(len(source)):
        power = 0.0
        for c in range(channels):
            power += highpass.process(c, shelf.process(c, source[t, c])) ** 2
        if speech.push(source[t], power):
            speakers.push(speech.is_speech(), speech.power(), speech.smoothed_power())
        mean = speakers.mean_at_output()
        gain = smoother.process(0, min(math.sqrt(target / mean), max_gain) if mean else 1.0)
        fast, slow = follower.process(_FAST, power), follower.process(_SLOW, power)
        line.write(channels, max(fast / _GUARD_FAST, slow / _GUARD_SLOW))
        peak = follower.process_peak(_PEAK, line.tap(channels, own.guard))
        if gain * gain * peak > target:
            gain = math.sqrt(target / peak)
        own.gain = gain
        for c in range(channels):
            line.write(c, source[t, c])
            sink[t, c] = gain * line.tap(c, own.ahead)

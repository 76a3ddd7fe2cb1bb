"""A reverb: a feedback delay network of 32 lines, behind 16 more that spread the input.

See Jot and Chaigne, "Digital delay networks for designing artificial reverberators", 1991. `first`,
`second` and `loop` are each 16 delays and a lossless mix, so each turns an echo into sixteen:

    y = second(first(x) + late),    late = loop(damping(y)),    output = late + 0.7 y

A delay of m seconds has the gain 10^(-3 m / decay), so every path loses 60 dB in `decay_s`,
whichever way it takes. All modes thus decay alike, and none is left ringing. The damping shortens
that time by 10^damping at the highest frequencies. Each channel is another of the output's 16
parts, which hardly correlate. With no damping, noise comes out as loud as it went in.
"""

import math
from typing import Any

import numpy as np

from audiofx.plugin import (
    Array,
    DelayLine,
    DelayNetwork,
    Effect,
    FadingTap,
    KernelPipeline,
    PerFrame,
    Setting,
    Settings,
    Tuning,
    Unsmoothed,
    aligned_zeros,
    inline,
)
from audiofx_effects.studio.damping import Damping

_LINES = 16
_SIZES = {"small": 0.4, "medium": 1.0, "large": 1.3}
_LONGEST_PREDELAY_MS = 500
_EARLY = 0.7  # brings the first 40 ms, which only y has, near the level of what follows
# Uneven steps from 0 to 1, so that few paths have the same length.
_STEPS = (np.arange(_LINES) + np.sqrt(np.arange(3 * _LINES) + 2.5).reshape(3, -1) * 7 % 1) / _LINES
_LENGTHS_S = np.array([0.011 * _STEPS[0], 0.029 * _STEPS[1], 0.017 * 17 ** _STEPS[2]])
_SIGNS = np.array([1, 1, 1, -1, 1, 1, 1, -1, 1, 1, 1, -1, -1, -1, -1, 1])


class Reverb(Effect):
    name = "reverb"
    summary = "The sound of a room or a hall"
    default_wet = 0.25
    settings = (
        Setting("decay_s", 1.8, "The time in which it falls by 60 dB", 0.1, 30, "s", scale="log"),
        Setting("damping", 0.5, "How much sooner the treble dies away", 0, 1),
        Setting(
            "predelay_ms", 10, "The gap before it starts", 0, _LONGEST_PREDELAY_MS, "ms",
            label="Pre-delay",
        ),
        Setting("size", "medium", "How far apart the echoes are", choices=tuple(_SIZES)),
    )  # fmt: skip

    def build(self, settings: Settings, rate_hz: float, channels: int) -> KernelPipeline:
        lengths = np.maximum(np.rint(_SIZES[settings["size"]] * _LENGTHS_S * rate_hz), 1)
        first, second, loop = map(DelayNetwork, lengths)
        trips = lengths[1].mean() + lengths[2].reshape(-1, 4).mean(axis=1)
        shelves, entry = Damping(rate_hz), _entry(channels)
        chunk_frames = min(loop.most_frames, int(lengths[2].min()))

        def tune(decay_s: float, damping: float, predelay_ms: float) -> dict[str, Any]:
            loss = math.log(1000) / (decay_s * rate_hz)
            cuts = 1 - np.exp(-loss * (10**damping - 1) * trips)
            powers = np.exp(-2 * loss * lengths).mean(axis=1)
            energy = powers[0] * powers[1] * (_EARLY**2 + powers[2]) / (1 - powers[1] * powers[2])
            level = energy**-0.5
            frames = predelay_ms * rate_hz / 1000

            def response(freq_hz: Array) -> Array:
                step = np.exp(-2j * np.pi * freq_hz / rate_hz)[:, None, None]
                a, b, c = (each.response(freq_hz / rate_hz, loss) for each in (first, second, loop))
                early = level * step ** int(frames + 0.5) * b @ (a @ entry)
                back, same = c * shelves.response(step, cuts), np.eye(_LINES)
                heard = (back + _EARLY * same) @ np.linalg.solve(same - b @ back, early)
                return np.asarray(heard[:, np.arange(channels) % _LINES])

            memory_frames = round(frames + 2 * decay_s * rate_hz + lengths[:2].max(axis=1).sum())
            controls = dict(losses=PerFrame(loss), cuts=PerFrame(cuts), level=PerFrame(level))
            declared = dict(memory_frames=memory_frames, response=response)
            return controls | declared | dict(age=Unsmoothed(frames))

        return KernelPipeline(
            _reverberate,
            rate_hz,
            channels,
            line=DelayLine(_LONGEST_PREDELAY_MS * rate_hz / 1000, channels),
            tap=FadingTap(rate_hz),
            entry=entry,
            first=first,
            second=second,
            loop=loop,
            shelves=shelves,
            room=aligned_zeros((2, max(channels, _LINES), chunk_frames), np.float32),
            tuning=Tuning(tune, settings),
            control_frames=32,
        )


def _entry(channels: int) -> Array:
    """Return (lines, channels): the channels feed the lines in turn, at their mean power."""
    places, entry = np.arange(max(channels, _LINES)), np.zeros((_LINES, channels), np.float32)
    signs = _SIGNS[places % _LINES]
    entry[places % _LINES, places % channels] = signs * math.sqrt(_LINES / len(places))
    entry.flags.writeable = False
    return entry


def _reverberate(
    source: Array,
    sink: Array,
    losses: Array,
    cuts: Array,
    level: Array,
    age: float,
    line: DelayLine,
    tap: FadingTap,
    entry: Array,
    first: DelayNetwork,
    second: DelayNetwork,
    loop: DelayNetwork,
    shelves: Damping,
    room: Array,
) -> None:
    rows, other, done = room[0], room[1], 0
    while done < len(source):
        count = min(len(source) - done, rows.shape[1])
        chunk = losses[done : done + count]
        for t in range(count):
            tap.move(age)
            for c in range(source.shape[1]):
                line.write(c, source[done + t, c])
                other[c, t] = level[done + t] * tap.read(line, c)
        for i in range(_LINES):
            rows[i, :count] = 0.0
            for c in range(source.shape[1]):
                if entry[i, c]:
                    _add(rows[i], other[c], entry[i, c], count)
        first.process(rows, chunk)
        loop.read(other, count)
        for i in range(_LINES):
            _add(rows[i], other[i], 1.0, count)
        second.process(rows, chunk)
        for t in range(count):
            for c in range(source.shape[1]):
                sink[done + t, c] = other[c % _LINES, t] + _EARLY * rows[c % _LINES, t]
        shelves.process(rows, cuts[done : done + count])
        loop.write(rows, chunk)
        done += count


@inline
def _add(total: Array, row: Array, gain: float, count: int) -> None:
    for t in range(count):
        total[t] += np.float32(gain) * row[t]

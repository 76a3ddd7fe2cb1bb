"""An echo: a delay line with a lowpass in its feedback (Zoelzer, "DAFX", the IIR comb filter).

With the delay D = z^-frames and the lowpass L = (1 - p) / (1 - p z^-1),

    H = D / (1 - feedback L D),    p = exp(-2 pi (1 kHz / damping) / rate).

So the first repeat is an exact copy, and each later one is weaker and duller. For ping-pong, the
mean of left and right enters the left line, and each of the two lines feeds the other.
"""

import math
from typing import Any

import numpy as np

from audiofx.plugin import (
    Array,
    DelayLine,
    Effect,
    FadingTap,
    KernelPipeline,
    PerFrame,
    Setting,
    Settings,
    Tuning,
    Unsmoothed,
)
from audiofx_effects.studio.feedback import loop_declarations

_USUAL_MS, _LONGEST_MS = 2000, 10_000  # the line is short unless a longer time is asked for
_LOWEST_CORNER_HZ = 1000


class Echo(Effect):
    name = "echo"
    summary = "Repeats that die away, in place or from side to side"
    default_wet = 0.3
    settings = (
        Setting("time_ms", 350, "The time between repeats", 1, _LONGEST_MS, "ms", scale="log"),
        Setting("feedback", 0.4, "The level of each repeat, relative to the one before", 0, 0.95),
        Setting("damping", 0, "How much duller each repeat is than the one before", 0, 1),
        Setting("ping_pong", False, "Alternate between left and right", label="Ping-pong"),
    )

    def build(self, settings: Settings, rate_hz: float, channels: int) -> KernelPipeline:
        room_ms = _USUAL_MS if settings.span("time_ms")[1] <= _USUAL_MS else _LONGEST_MS

        def tune(time_ms: float, feedback: float, damping: float, ping_pong: bool) -> Any:
            if time_ms > room_ms:
                return None
            frames = time_ms * rate_hz / 1000
            pole = math.exp(-2 * math.pi * _LOWEST_CORNER_HZ / damping / rate_hz) if damping else 0
            crosses = ping_pong and channels > 1

            def response(freq_hz: Array) -> Array:
                step = np.exp(-2j * np.pi * freq_hz / rate_hz)[:, None, None]
                delay, entry, back = step ** int(frames + 0.5), np.eye(channels), np.eye(channels)
                if crosses:
                    entry[:2, :2] = [[0.5, 0.5], [0.0, 0.0]]
                    back[:2, :2] = [[0, 1], [1, 0]]
                loop = feedback * (1 - pole) / (1 - pole * step) * delay * back
                return np.asarray(delay * np.linalg.inv(np.eye(channels) - loop) @ entry)

            # A loop reads before it writes, and so one frame less than its length.
            controls = dict(age=Unsmoothed(frames - 1), feedback=PerFrame(feedback))
            controls |= dict(pole=PerFrame(pole), cross=PerFrame(float(crosses)))
            declared = loop_declarations(feedback, frames + 1 / (1 - pole))
            return controls | declared | dict(response=response)

        return KernelPipeline(
            _echo,
            rate_hz,
            channels,
            line=DelayLine(room_ms * rate_hz / 1000, channels),
            tap=FadingTap(rate_hz),
            damped=np.zeros(channels),
            tuning=Tuning(tune, settings),
            control_frames=32,
        )


def _echo(
    source: Array,
    sink: Array,
    age: float,
    feedback: Array,
    pole: Array,
    cross: Array,
    line: DelayLine,
    tap: FadingTap,
    damped: Array,
) -> None:
    resting = tap.resting_at(age)
    if resting >= 0 and len(source) and not (cross[0] or cross[len(source) - 1]):
        for c in range(source.shape[1]):  # the usual case, which is faster a channel at a time
            low = damped[c]
            for t in range(len(source)):
                late = sink[t, c] = line.tap(c, resting)
                low = (1 - pole[t]) * late + pole[t] * low
                line.write(c, source[t, c] + feedback[t] * low)
            damped[c] = low
        return
    for t in range(len(source)):
        tap.move(age)
        for c in range(source.shape[1]):
            late = sink[t, c] = tap.read(line, c)
            damped[c] = (1 - pole[t]) * late + pole[t] * damped[c]
        for c in range(source.shape[1]):
            fed = source[t, c] + feedback[t] * damped[c]
            if cross[t] and c < 2:
                entry = (source[t, 0] + source[t, 1]) / 2 if c == 0 else 0.0
                fed += cross[t] * (entry + feedback[t] * damped[1 - c] - fed)
            line.write(c, fed)

"""Chorus and flanger: a delay that a sine sweeps (Dattorro, "Effect design, part 2", 1997).

    y(t) = x(t - d) + feedback y(t - d),    d = delay (1 + depth sin(2 pi speed t + phase))

The phase of each channel is `spread_deg` ahead of the one before. The pitch swings by the share
2 pi speed delay depth. Mixed equally with the input, y leaves notches at the odd multiples of
1 / 2d, which are heard as flanging when d is a few milliseconds. d stops at two frames.
"""

from typing import Any

import numpy as np

from audiofx.plugin import (
    Array,
    Effect,
    Interpolator,
    KernelPipeline,
    Oscillator,
    PerFrame,
    Setting,
    Settings,
    SweptComb,
    Tuning,
)
from audiofx_effects.studio.feedback import loop_declarations

_LONGEST_MS = 50
SWEEP_FRAMES = 32  # a sweep is computed this often, and runs straight in between
SPREAD = Setting(
    "spread_deg", 90, "How far each channel's sweep leads the one before, in degrees", 0, 180,
    label="Stereo spread", group="Stereo",
)  # fmt: skip


class Chorus(Effect):
    name = "chorus"
    summary = "Thickens the sound with a wavering copy; with a short delay, a flanger"
    default_wet = 0.5
    settings = (
        Setting("speed_hz", 0.8, "Sweeps in a second", 0.01, 10, "Hz"),
        Setting("depth", 0.2, "How far the delay swings, as a share of itself", 0, 1),
        Setting("delay_ms", 10, "The middle of the sweep", 0.2, _LONGEST_MS, "ms", scale="log"),
        Setting("feedback", 0, "Sharpens the peaks; below 0 it sounds hollow", -0.95, 0.95),
        SPREAD,
    )

    def build(self, settings: Settings, rate_hz: float, channels: int) -> KernelPipeline:
        def tune(
            speed_hz: float, depth: float, delay_ms: float, feedback: float, spread_deg: float
        ) -> dict[str, Any]:
            frames = delay_ms * rate_hz / 1000
            controls = dict(middle=PerFrame(frames), swing=PerFrame(frames * depth))
            controls |= dict(feedback=PerFrame(feedback))
            declared = loop_declarations(feedback, frames * (1 + depth) + 2)
            return controls | declared | dict(speed_hz=speed_hz, spread=spread_deg / 360)

        return KernelPipeline(
            _chorus,
            rate_hz,
            channels,
            comb=SweptComb(2 * _LONGEST_MS * rate_hz / 1000, channels),
            delays=np.zeros(SWEEP_FRAMES),
            lfo=Oscillator(rate_hz / SWEEP_FRAMES),
            sweep=Interpolator(SWEEP_FRAMES, channels),
            tuning=Tuning(tune, settings),
            control_frames=32,
        )


def _chorus(
    source: Array,
    sink: Array,
    speed_hz: float,
    spread: float,
    middle: Array,
    swing: Array,
    feedback: Array,
    comb: SweptComb,
    delays: Array,
    lfo: Oscillator,
    sweep: Interpolator,
) -> None:
    done = 0
    while done < len(source):
        if sweep.is_due():
            lfo.advance(0, speed_hz)
            for c in range(source.shape[1]):
                sweep.aim(c, lfo.sine(0, c * spread))
        piece = source[done : done + sweep.frames_left()]
        middles, swings = middle[done:], swing[done:]
        for c in range(source.shape[1]):
            for t in range(len(piece)):
                delays[t] = middles[t] + swings[t] * sweep.value(c, t)
            comb.process(c, piece, sink[done:], delays, feedback[done:])
        sweep.advance(len(piece))
        done += len(piece)

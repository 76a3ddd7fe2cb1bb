"""A phaser: first-order allpass filters in series, whose corner a sine sweeps.

See Smith, "An allpass approach to digital phasing and flanging", 1984. With A = (1 - s) / (1 + s),
for s in units of the corner,

    H = A^stages / (1 - feedback A^stages),    corner = freq 8^(depth sin(2 pi speed t + phase)).

Mixed equally with the input, it leaves notches at corner tan((2k + 1) pi / (2 stages)), with the
frequencies warped as by the bilinear transform. The feedback is solved with no delay in the loop.
Each stage is a rotation of its input and its state (a normalized lattice; Gray and Markel, 1975),
so no sweep can add energy.
"""

import math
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
    Tuning,
    inline,
)
from audiofx_effects.studio.chorus import SPREAD, SWEEP_FRAMES
from audiofx_effects.studio.feedback import loop_declarations

_WIDEST = math.log(8)  # three octaves to either side
_HIGHEST = 0.49 * math.pi  # the corner stops just short of half the rate


class Phaser(Effect):
    name = "phaser"
    summary = "Notches that sweep up and down the spectrum"
    default_wet = 0.5
    settings = (
        Setting("speed_hz", 0.5, "Sweeps in a second", 0.01, 10, "Hz"),
        Setting("depth", 0.5, "How far they go; 1 is three octaves to either side", 0, 1),
        Setting("freq_hz", 800, "The middle of the sweep", 50, 8000, "Hz", label="Centre"),
        Setting("feedback", 0, "Raises peaks between the notches", -0.95, 0.95),
        Setting("stages", 4, "Each two give a notch", 2, 12, kind="integer", group="Filter"),
        SPREAD,
    )

    def build(self, settings: Settings, rate_hz: float, channels: int) -> KernelPipeline:
        stages = settings["stages"]

        def tune(
            speed_hz: float, depth: float, freq_hz: float, feedback: float, spread_deg: float
        ) -> dict[str, Any]:
            middle, swing = math.pi * freq_hz / rate_hz, _WIDEST * depth
            controls = dict(speed_hz=speed_hz, middle=middle, swing=swing, spread=spread_deg / 360)
            # A stage delays most at 0 Hz or at half the rate, and rings for 7 times that long.
            ends = np.tan(np.minimum(middle * np.exp([-swing, swing]), _HIGHEST))
            longest = max(*ends, *1 / ends)
            declared = loop_declarations(feedback, stages * longest)
            declared["memory_frames"] += math.ceil((7 + stages) * longest)
            return controls | declared | dict(feedback=PerFrame(feedback))

        return KernelPipeline(
            _phase,
            rate_hz,
            channels,
            states=np.zeros((channels, stages)),
            lfo=Oscillator(rate_hz / SWEEP_FRAMES),
            sweep=Interpolator(SWEEP_FRAMES, 2 * channels),
            tuning=Tuning(tune, settings),
            control_frames=32,
        )


def _phase(
    source: Array,
    sink: Array,
    speed_hz: float,
    middle: float,
    swing: float,
    spread: float,
    feedback: Array,
    states: Array,
    lfo: Oscillator,
    sweep: Interpolator,
) -> None:
    for t in range(len(source)):
        if sweep.is_due():
            lfo.advance(0, speed_hz)
            for c in range(source.shape[1]):
                corner = middle * math.exp(swing * lfo.sine(0, c * spread))
                warped = math.tan(min(corner, _HIGHEST))
                sweep.aim(2 * c, (warped - 1) / (warped + 1))
                sweep.aim(2 * c + 1, 2 * math.sqrt(warped) / (warped + 1))
        for c in range(source.shape[1]):
            direct, across = sweep.value(2 * c), sweep.value(2 * c + 1)
            sink[t, c] = _allpasses(source[t, c], states[c], direct, across, feedback[t])
        sweep.advance()


@inline
def _allpasses(x: float, states: Array, direct: float, across: float, feedback: float) -> float:
    gain, stored = 1.0, 0.0  # the last stage will give gain * its chain's input + stored
    for state in states:
        gain, stored = direct * gain, direct * stored + across * state
    x = (x + feedback * stored) / (1 - feedback * gain)
    for i in range(len(states)):
        x, states[i] = direct * x + across * states[i], across * x - direct * states[i]
    return x

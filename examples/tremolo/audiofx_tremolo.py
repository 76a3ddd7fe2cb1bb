import math

import numpy as np

from audiofx.plugin import Effect, KernelPipeline, Setting, hookimpl


def kernel(source, sink, step, depth, phase):
    for t in range(len(source)):
        gain = 1 - depth * math.sin(math.pi * phase[0]) ** 2
        phase[0] = (phase[0] + step) % 1
        for c in range(source.shape[1]):
            sink[t, c] = gain * source[t, c]


class Tremolo(Effect):
    name = "tremolo"
    summary = "A level that rises and falls"
    settings = (
        Setting("speed_hz", 5, "Dips in a second", 0.1, 20, "Hz"),
        Setting("depth", 0.5, "How deep they are; 1 reaches silence", 0, 1),
    )

    def build(self, settings, rate_hz, channels):
        step, depth = settings["speed_hz"] / rate_hz, settings["depth"]
        return KernelPipeline(kernel, rate_hz, channels, step=step, depth=depth, phase=np.zeros(1))


@hookimpl
def audiofx_effects():
    return [Tremolo()]

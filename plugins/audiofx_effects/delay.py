"""A delay for each channel. A new time is crossfaded in, and a ramp slides the read position."""

import math
from typing import Any

import numpy as np

from audiofx.plugin import (
    Array,
    Effect,
    KernelPipeline,
    PerFrame,
    Setting,
    SettingError,
    Settings,
    Tuning,
    Unsmoothed,
    choose_channels,
    counted,
)
from audiofx_effects.channels import CHANNELS
from audiofx_effects.sinc_line import SincLine, delay_response, reach

_SPARE_S = 1  # of room in the line, for a longer time later
_ARRIVED = 1e-7  # frames


class Delay(Effect):
    name = "delay"
    summary = "Delays channels, by fractions of a sample too, as for aligning loudspeakers"
    settings = (
        Setting("time_ms", 0, "One time, or one for each channel", 0, 10_000, "ms", kind="numbers"),
        Setting("frames", 0, "Samples that are added to the time", 0, 1_000_000, kind="numbers"),
        Setting("whole", False, "Round to whole samples"),
        CHANNELS,
    )

    def build(self, settings: Settings, rate_hz: float, channels: int) -> KernelPipeline:
        places = choose_channels(self.name, settings["channels"], channels)

        def delays_for(time_ms: tuple[float, ...], frames: tuple[float, ...], whole: bool) -> Array:
            times = _each("time_ms", time_ms, len(places)) * rate_hz / 1000
            wanted = dict(zip(places, times + _each("frames", frames, len(places)), strict=True))
            delays = np.array([wanted.get(c, 0.0) for c in range(channels)])
            return np.floor(delays + 0.5) if whole else delays

        def needs(settings: Settings) -> tuple[int, int]:
            """Return the latency and the tail. A ramp passes all fractions between its ends."""
            if not settings.ramps:
                return reach(delays_for(settings["time_ms"], settings["frames"], settings["whole"]))
            if settings["whole"]:
                raise SettingError("A ramp slides between the samples; leave out whole.")
            ends = np.multiply(settings.span("time_ms"), rate_hz / 1000) + settings.span("frames")
            return reach(np.floor(ends) + 0.5)

        latency, longest = needs(settings)
        line = SincLine(latency + longest + math.ceil(_SPARE_S * rate_hz), channels)

        def tune(
            settings: Settings, time_ms: Any, frames: Any, whole: bool
        ) -> dict[str, Any] | None:
            new_latency, tail = needs(settings)
            if new_latency != latency or latency + tail > line.longest_frames:
                return None
            delays = delays_for(time_ms, frames, whole)
            return dict(
                wanted=Unsmoothed(delays + latency, per_frame=True),
                smoothed=PerFrame(delays + latency),
                memory_frames=latency + tail,
                tail_frames=tail,
                response=lambda hz: delay_response(delays, hz / rate_hz),
            )

        return KernelPipeline(
            _delay,
            rate_hz,
            channels,
            delay_frames=latency,
            tuning=Tuning(tune, settings),
            line=line,
            before=np.zeros(channels),
        )


def _each(key: str, values: tuple[float, ...], count: int) -> Array:
    if len(values) not in (1, count):
        raise SettingError(
            f"{key} has {len(values)} values for {counted(count, 'channel')}; "
            "give one, or one for each."
        )
    return np.broadcast_to(values, count)


def _delay(
    source: Array, sink: Array, wanted: Array, smoothed: Array, line: SincLine, before: Array
) -> None:
    """After a change, `smoothed` goes from `before` to `wanted`, and so times the crossfade."""
    for t in range(len(source)):
        line.write(source, t)
        for c in range(source.shape[1]):
            delay = wanted[t, c]
            y, remaining = line.read(c, delay), smoothed[t, c] - delay
            if abs(remaining) < _ARRIVED:
                before[c] = delay
            else:
                y += min(abs(remaining / (before[c] - delay)), 1.0) * (line.read(c, before[c]) - y)
            sink[t, c] = y

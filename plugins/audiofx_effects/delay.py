"""A delay for each channel. Whole frames are copied, and fractions interpolated by a sinc."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from audiofx.plugin import Effect, KernelPipeline, Setting, SettingError
from audiofx_effects.channels import CHANNELS, chosen, counted
from audiofx_effects.convolution import Array

_TAPS, _KAISER = 64, 10.0  # within -90 dB of a true delay, up to 0.45 of the rate
_AHEAD = _TAPS // 2 - 1
_WHOLE = 1e-6  # of a frame: nearer than this, a time was meant to be whole


class Delay(Effect):
    name = "delay"
    summary = "Delays channels, by fractions of a sample too, as for aligning loudspeakers"
    settings = (
        Setting("time_ms", 0, "One time, or one for each channel", 0, 10_000, "ms", kind="numbers"),
        Setting("frames", 0, "Samples that are added to the time", 0, 1_000_000, kind="numbers"),
        Setting("whole", False, "Round to whole samples"),
        CHANNELS,
    )

    def build(self, settings: Mapping[str, Any], rate_hz: float, channels: int) -> KernelPipeline:
        places = chosen(self.name, settings["channels"], channels)
        times, frames = (_each(key, settings[key], len(places)) for key in ("time_ms", "frames"))
        wanted = dict(zip(places, times * rate_hz / 1000 + frames, strict=True))
        delays = np.array([wanted.get(c, 0.0) for c in range(channels)])
        delays = np.floor(delays + 0.5) if settings["whole"] else delays
        whole = np.floor(delays + _WHOLE).astype(np.int64)
        between = delays - whole > _WHOLE
        starts = whole - _AHEAD * between
        early = max(-int(starts.min()), 0)  # a short delay's sinc starts before its input
        offsets = np.arange(_TAPS) - _AHEAD - (delays - whole)[:, None]
        window = np.i0(_KAISER * np.sqrt(np.maximum(1 - (2 * offsets / _TAPS) ** 2, 0)))
        taps = np.sinc(offsets) * window
        counts = np.where(between, _TAPS, 1)
        memory = int((starts + early + counts).max()) - 1
        return KernelPipeline(
            _delay,
            rate_hz,
            channels,
            delay_frames=early,
            memory_frames=memory,
            starts=starts + early,
            counts=counts,
            taps=np.where(between[:, None], taps / taps.sum(axis=1, keepdims=True), 1.0),
            past=np.zeros((channels, 1 << memory.bit_length())),
            clock=np.zeros(1, np.int64),
        )


def _each(key: str, values: tuple[float, ...], count: int) -> Array:
    if len(values) not in (1, count):
        raise SettingError(
            f"{key} has {len(values)} values for {counted(count)}; give one, or one for each."
        )
    return np.broadcast_to(values, count)


def _delay(
    source: Array, sink: Array, starts: Array, counts: Array, taps: Array, past: Array, clock: Array
) -> None:
    last = past.shape[1] - 1
    for t in range(len(source)):
        for c in range(source.shape[1]):
            past[c, clock[0] + t & last] = source[t, c]
            newest, total = clock[0] + t - starts[c], 0.0
            for k in range(counts[c]):
                total += taps[c, k] * past[c, newest - k & last]
            sink[t, c] = total
    clock[0] += len(source)

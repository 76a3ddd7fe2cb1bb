"""The highest level that a chain can make of a full-scale tone, from what its effects declare.

A signal is followed as (frequencies, channels, parts). Its parts have unknown phases, so that
their sizes add up to its level. Linear effects keep the phase within a part, and so does a gain
bound: mid and side still cancel after a compressor. Paths that are not linear add at their worst.
"""

from collections.abc import Callable, Iterator
from functools import reduce

import numpy as np

from audiofx.common.arrays import Complexes, Floats
from audiofx.common.decibels import db_to_gain
from audiofx.filters.curves import decibels
from audiofx.pipelines import probing
from audiofx.pipelines.base import Pipeline, diagonal, response_of, start_at
from audiofx.pipelines.chain import Chain
from audiofx.pipelines.composite import Parallel, Series
from audiofx.pipelines.inspecting import slots_within
from audiofx.pipelines.kernel_pipeline import KernelPipeline, as_matrices, declarations_of
from audiofx.pipelines.sidechain import WithFile
from audiofx.pipelines.wrappers import DryWet, OnChannels

_UNBOUNDED = 1e9
_VALUES_AT_ONCE = 1 << 22
_RAMP_VALUES, _RAMP_FREQUENCIES = 1 << 23, 4000
_MEASURED_TIMES = 8


def stays_under_ceilings(chain: Chain) -> bool:
    """Say whether declared ceilings keep it within full scale. Nothing is measured."""
    cores = [slot.core for slot in slots_within(chain) if slot.core]
    if all(core.ceiling_db is None for core in cores):
        return False
    return _Walk(chain, with_ceilings=True).peak_db() <= 1e-6


def highest_gain_db(chain: Chain) -> tuple[float, list[str]]:
    """Return its highest gain, and the effects that declare none and so were measured."""
    walk = _Walk(chain, with_ceilings=False)
    return walk.peak_db(), list(dict.fromkeys(walk.measured_effects))


class _Walk:
    def __init__(self, chain: Chain, with_ceilings: bool) -> None:
        self._chain, self._with_ceilings = chain, with_ceilings
        self._slots = {slot.core: slot for slot in slots_within(chain)}
        self._measured: dict[Pipeline, Callable[[Complexes], Complexes]] = {}
        self._freq_hz: Floats = np.empty(0)
        self.measured_effects: list[str] = []

    def peak_db(self) -> float:
        return float(decibels(np.max([_level(each).max() for each in self._outputs()])))

    def _outputs(self) -> Iterator[Complexes]:
        """The longer the effects remember, the narrower their peaks, and the finer the grid."""
        chain, rate_hz = self._chain, self._chain.rate_hz
        frames = chain.delay_frames + chain.memory_frames + round(rate_hz)
        freq_hz = np.fft.rfftfreq(2 << frames.bit_length(), 1 / rate_hz)
        count = _VALUES_AT_ONCE // chain.channels**2
        for start in range(0, len(freq_hz), count):
            self._freq_hz = freq_hz[start : start + count]
            yield self._through(chain, _apart(np.ones((len(self._freq_hz), chain.channels))))

    def _through(self, pipeline: Pipeline, signal: Complexes) -> Complexes:
        if isinstance(pipeline, Chain | Series):
            return reduce(
                lambda so_far, part: self._through(part, so_far), pipeline._parts(), signal
            )
        if (gains := response_of(pipeline, self._freq_hz)) is not None:
            return _times(gains, signal)
        if isinstance(pipeline, Parallel):
            paths = [_level(self._through(branch, signal)) for branch in pipeline.branches]
            return _apart(np.sum(paths, axis=0))
        if isinstance(pipeline, DryWet):
            dry, wet = _level(signal), _level(self._through(pipeline.inner, signal))
            return _apart(np.maximum(*(dry + share * (wet - dry) for share in pipeline.wet_span)))
        if isinstance(pipeline, OnChannels):
            levels = _level(signal)
            picked = signal[:, [*pipeline.main, *pipeline.keys]]
            levels[:, pipeline.main] = _level(self._through(pipeline.inner, picked))
            return _apart(levels)
        if isinstance(pipeline, WithFile):
            file = np.ones((len(signal), pipeline.inner.channels - pipeline.channels))
            return self._through(pipeline.inner, _apart(np.hstack([_level(signal), file])))
        # A ceiling that comes with no gain bound is trusted only for input within full scale.
        is_trusted = pipeline.max_gain_db is not None or _level(signal).max() <= 1 + 1e-6
        signal = self._amplified(pipeline, signal)
        if self._with_ceilings and pipeline.ceiling_db is not None and is_trusted:
            return _apart(np.minimum(_level(signal), db_to_gain(pipeline.ceiling_db)))
        return signal

    def _amplified(self, core: Pipeline, signal: Complexes) -> Complexes:
        if isinstance(core, KernelPipeline) and all(d.response for d in declarations_of(core)):
            return _apart(_level(_times(self._along_ramps(core), _apart(_level(signal)))))
        main = self._main_channels(core)
        if core.max_gain_db is not None:
            return _scaled(signal[:, :main], db_to_gain(core.max_gain_db), core.out_channels)
        if self._with_ceilings:
            return _apart(np.full((len(signal), core.out_channels), _UNBOUNDED))
        if core not in self._measured:
            self._measured[core] = self._measure(core)
            self.measured_effects.append(self._slots[core].step.effect)
        return self._measured[core](signal)

    def _main_channels(self, core: Pipeline) -> int:
        return core.channels - self._slots[core].settings.sidechain_channels

    def _along_ramps(self, core: KernelPipeline) -> Complexes:
        """Return the highest gains that a linear effect has anywhere on its ramps."""
        responses = [each.response for each in declarations_of(core) if each.response]
        freq_hz = self._freq_hz
        if len(responses) * len(freq_hz) > _RAMP_VALUES:
            places = np.geomspace(1, len(freq_hz), _RAMP_FREQUENCIES).round().astype(int) - 1
            freq_hz = freq_hz[np.unique(places)]
        highest = reduce(np.maximum, (np.abs(response(freq_hz)) for response in responses))
        above = np.searchsorted(freq_hz, self._freq_hz).clip(0, len(freq_hz) - 1)
        below = np.searchsorted(freq_hz, self._freq_hz, "right") - 1
        return as_matrices(np.maximum(highest[below], highest[above]), core.out_channels)

    def _measure(self, core: Pipeline) -> Callable[[Complexes], Complexes]:
        """A click shows every resonance, and tones at several levels show a gate's open gain."""
        main, ramps = self._main_channels(core), self._slots[core].settings.ramps
        start_at(core, 0)
        taps: Floats = np.zeros((1, core.out_channels, core.channels))
        if probing.idle_peak(core) < 1e-9:  # or its own noise would pass for a huge gain
            taps = probing.impulse_responses(core)

        def clicked() -> Complexes:
            return probing.spectrum_at(taps, self._freq_hz, core.rate_hz, core.delay_frames)

        if not ramps and probing.predict_noise(taps, core):
            return lambda signal: _times(clicked(), signal)
        tones = [
            probing.tone_gains(core, driven, time_s)
            for driven in {main, core.channels}
            for time_s in _turning_times([ramp.points for ramp in ramps.values()])
        ]
        tones_hz, gains = tones[0][0], np.max([gains for _, gains in tones], axis=0)

        def amplified(signal: Complexes) -> Complexes:
            loud = np.interp(self._freq_hz, tones_hz, gains)[:, None, None]
            by_tones = _level(_scaled(signal[:, :main], loud, core.out_channels))
            return _apart(np.maximum(by_tones, _level(_times(clicked(), signal))))

        return amplified


def _turning_times(ramps: list[tuple[tuple[float, float], ...]]) -> list[float]:
    """Return the start, the times of each ramp's highest and lowest point, and then others."""
    times_s = [0.0]
    for points in ramps:
        times_s += [extreme(points, key=lambda point: point[1])[0] for extreme in (min, max)]
    count = max(len(set(times_s)), _MEASURED_TIMES)
    times_s += [time_s for points in ramps for time_s, _ in points]
    return list(dict.fromkeys(times_s))[:count]


def _level(signal: Complexes) -> Floats:
    return np.asarray(abs(signal).sum(axis=2))


def _apart(levels: Floats) -> Complexes:
    """Return a signal whose channels have these levels, and phases that are unknown."""
    return diagonal(levels, levels.shape[1])


def _times(gains: Complexes, signal: Complexes) -> Complexes:
    """A response may leave out the channels of a sidechain."""
    return np.asarray(np.einsum("ftc,fcp->ftp", gains, signal[:, : gains.shape[2]]))


def _scaled(signal: Complexes, gain: Floats | float, out_channels: int) -> Complexes:
    """Where the number of channels changes, any of them may get the loudest input."""
    if signal.shape[1] == out_channels:
        return np.asarray(gain * signal)
    loudest = _level(signal).max(axis=1, keepdims=True)
    return np.asarray(gain * _apart(np.repeat(loudest, out_channels, axis=1)))

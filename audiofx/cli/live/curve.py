"""Computes the frequency response of the whole chain, which `live eq` draws behind its sliders."""

from contextlib import suppress
from functools import lru_cache

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.common.errors import AudiofxError
from audiofx.common.notices import quietly
from audiofx.filters.curves import decibels
from audiofx.pipelines.base import response_of
from audiofx.pipelines.chain import Chain, pipelines_of
from audiofx.pipelines.chain_response import ChainResponse, chain_response
from audiofx.pipelines.inspecting import slots_within
from audiofx.presets.steps import Step

_Steps = tuple[Step, ...]


class ChainCurve:
    """The response of a chain that begins with an equalizer. Later effects are probed on a copy."""

    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        self.variation = ""  # how the later effects depart from the curve that was last drawn
        # The display asks at every frame, and a slider changes nothing after the equalizer.
        self._cached_curve = lru_cache(1)(self._curve_db)
        self._cached_gains = lru_cache(1)(self._later_gains)
        self._cached_response = lru_cache(1)(self._later_response)

    def gains_db(self, freq_hz: Floats, channel: int) -> Floats:
        """Return the gains of a channel, counted from 0; NaN above half the rate."""
        is_heard, gains_db = freq_hz < self._chain.rate_hz / 2, np.full(freq_hz.shape, np.nan)
        gains_db[is_heard] = self._cached_curve(self._chain.effects, (*freq_hz[is_heard],), channel)
        return gains_db

    def _curve_db(self, steps: _Steps, freq_hz: tuple[float, ...], channel: int) -> Floats:
        equalizer, later = pipelines_of(self._chain)[0], self._cached_gains(steps[1:], freq_hz)
        assert equalizer
        own = np.asarray(response_of(equalizer, freq_hz))[:, channel, channel]
        return decibels(abs(own) * later[:, min(channel, later.shape[1] - 1)])

    def _later_gains(self, steps: _Steps, freq_hz: tuple[float, ...]) -> Floats:
        """Return (frequencies, outputs), for the same sound on every input."""
        response = self._cached_response(steps) if steps else None
        self.variation = response.variation if response else ""
        return abs(response.gains(np.array(freq_hz)).sum(axis=2)) if response else np.ones((1, 1))

    def _later_response(self, steps: _Steps) -> ChainResponse | None:
        with quietly(), suppress(AudiofxError):  # a file may have gone since
            twin = Chain(self._chain.rate_hz, self._chain.channels, steps)
            return None if _makes_its_own_sound(twin) else chain_response(twin)
        return None


def _makes_its_own_sound(chain: Chain) -> bool:
    """An effect that can bound its output, but not its gain, has no gain to draw."""
    cores = [slot.core for slot in slots_within(chain) if slot.core]
    return any(core.ceiling_db is not None and core.max_gain_db is None for core in cores)

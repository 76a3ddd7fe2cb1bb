"""The gain of all that `live eq` runs, for drawing behind its sliders."""

from contextlib import suppress

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.common.errors import AudiofxError
from audiofx.common.notices import quietly
from audiofx.filters.curves import decibels
from audiofx.pipelines.base import response_of
from audiofx.pipelines.chain import Chain, pipelines_of
from audiofx.pipelines.inspecting import slots_within
from audiofx.pipelines.measured import ChainResponse, chain_response
from audiofx.presets.steps import Step


class Curve:
    """For a chain that begins with an equalizer. What follows that is read from a silent twin."""

    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        self._asked: object = None
        self._gains_db: Floats = np.empty(0)
        self._rest_steps: tuple[Step, ...] = ()
        self._rest_response: ChainResponse | None = None
        self._rest_asked: object = None
        self._rest_gains: Floats = np.empty(0)

    @property
    def variation(self) -> str:
        """How the effects after the equalizer depart from the curve that was last drawn."""
        return self._rest_response.variation if self._rest_response else ""

    def gains_db(self, freq_hz: Floats, channel: int) -> Floats:
        """Return the gains of a channel, counted from 0; NaN above half the rate."""
        chain, steps = self._chain, self._chain.effects
        if self._asked != (asked := (steps, channel, freq_hz.tobytes())):
            equalizer, is_heard = pipelines_of(chain)[0], freq_hz < chain.rate_hz / 2
            assert equalizer
            own = np.asarray(response_of(equalizer, freq_hz[is_heard]))[:, channel, channel]
            gains = abs(own) * self._rest(steps[1:], freq_hz[is_heard], channel)
            self._asked, self._gains_db = asked, np.full(freq_hz.shape, np.nan)
            self._gains_db[is_heard] = decibels(gains)
        return self._gains_db

    def _rest(self, steps: tuple[Step, ...], freq_hz: Floats, channel: int) -> Floats | float:
        """The gain for the same sound on every input."""
        if steps != self._rest_steps:
            self._rest_steps, self._rest_response, self._rest_asked = steps, None, None
            with quietly(), suppress(AudiofxError):  # a file may have gone since
                twin = Chain(self._chain.rate_hz, self._chain.channels, steps)
                if not _makes_its_own_sound(twin):
                    self._rest_response = chain_response(twin)
        if not self._rest_response:
            return 1.0
        if self._rest_asked != freq_hz.tobytes():
            self._rest_asked = freq_hz.tobytes()
            self._rest_gains = abs(self._rest_response.gains(freq_hz).sum(axis=2))
        return self._rest_gains[:, min(channel, self._rest_gains.shape[1] - 1)]


def _makes_its_own_sound(chain: Chain) -> bool:
    """An effect that can bound its output, but not its gain, has no gain to draw."""
    cores = [slot.core for slot in slots_within(chain) if slot.core]
    return any(core.ceiling_db is not None and core.max_gain_db is None for core in cores)

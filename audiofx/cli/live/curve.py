"""The gain of all that `live eq` runs, for drawing behind its sliders."""

from contextlib import suppress

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.common.errors import AudiofxError
from audiofx.common.notices import quietly
from audiofx.filters.curves import decibels
from audiofx.pipelines.chain import Chain, pipelines_of
from audiofx.pipelines.equalizer import Equalizer
from audiofx.pipelines.measured import measure
from audiofx.presets.steps import Step


class Curve:
    """For a chain that begins with an equalizer. What follows that is measured with a click."""

    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        self._asked: object = None
        self._gains_db: Floats = np.empty(0)
        self._measured: tuple[Step, ...] = ()
        self._taps: Floats | None = None

    def gains_db(self, freq_hz: Floats, channel: int) -> Floats:
        """Return the gains of a channel, counted from 0; NaN above half the rate."""
        chain, steps = self._chain, self._chain.effects
        if self._asked != (asked := (steps, channel, freq_hz.tobytes())):
            equalizer, is_heard = pipelines_of(chain)[0], freq_hz < chain.rate_hz / 2
            assert isinstance(equalizer, Equalizer)
            rest = self._rest(steps[1:], freq_hz[is_heard], channel)
            gains = abs(equalizer.response(freq_hz[is_heard], channel)) * rest
            self._asked, self._gains_db = asked, np.full(freq_hz.shape, np.nan)
            self._gains_db[is_heard] = decibels(gains)
        return self._gains_db

    def _rest(self, steps: tuple[Step, ...], freq_hz: Floats, channel: int) -> Floats | float:
        """The gain for the same sound on every input. A vocoder has none to draw."""
        chain = self._chain
        if steps != self._measured:
            self._measured, self._taps = steps, None
            if steps and all(step.effect != "vocoder" for step in steps):
                with quietly(), suppress(AudiofxError):  # a file may have gone since
                    self._taps = measure(steps, chain.rate_hz, chain.channels)[0].sum(axis=2)
        if self._taps is None:
            return 1.0
        taps = self._taps[:, min(channel, self._taps.shape[1] - 1)]
        size = max(1 << len(taps).bit_length(), 1 << 16)
        bins_hz = np.fft.rfftfreq(size, 1 / chain.rate_hz)
        return np.interp(freq_hz, bins_hz, abs(np.fft.rfft(taps, size)))

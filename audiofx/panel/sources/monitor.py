"""The pipeline that the panel plays: the chain between meters, with a loudness-matched bypass."""

from collections.abc import Sequence

import numpy as np

from audiofx.analyzer import Analyzer
from audiofx.common.arrays import Array, Floats
from audiofx.common.decibels import db_to_power, power_to_db
from audiofx.common.notices import quietly
from audiofx.equalizer import Equalizer
from audiofx.filters.weightings import k_weights
from audiofx.kernels.kernel import Kernel
from audiofx.kernels.ops import call
from audiofx.pipelines.base import Pipeline, kernel_of
from audiofx.pipelines.bypass import Bypass
from audiofx.pipelines.chain import Chain, pipelines_of
from audiofx.pipelines.composite import Series
from audiofx.pipelines.fade import CHUNK_FRAMES
from audiofx.pipelines.routing import Matrix, spread, wire
from audiofx.pipelines.switch import Switch

_POINTS_IN_A_BAND = 8
_ENOUGH_S = 0.4
_FINE_SAMPLES_A_SECOND = 200_000  # beyond stereo at 96 kHz, a mere display would risk dropouts
_MOST_MATCH_DB = 24.0  # a measurement can mislead, as when an echo rings on into a silence


class Monitor(Series):
    """Plays a chain or its input. `before` and `after` are third-octave meters.

    `fine` is the same pair in twelfths of an octave, where that costs little.
    """

    def __init__(self, chain: Chain) -> None:
        rate_hz, ends = chain.rate_hz, (chain.channels, chain.out_channels)
        self.chain, self._spread = chain, spread(*ends)
        self.before, self.after, self._wet = (Analyzer(rate_hz, n) for n in (*ends, ends[1]))
        self._taps = [[Switch([_first(0, n, rate_hz)], rate_hz, n) for _ in range(2)] for n in ends]
        self.fine = self.before, self.after
        meters = [[self.before, *self._taps[0]], [self.after, *self._taps[1]]]
        if rate_hz * max(ends) <= _FINE_SAMPLES_A_SECOND:
            with quietly():
                self.fine = Analyzer(rate_hz, ends[0], "1/12"), Analyzer(rate_hz, ends[1], "1/12")
            meters = [[*each, fine] for each, fine in zip(meters, self.fine, strict=True)]
        self._bypass = Bypass(Series([chain, _Tap([self._wet])], rate_hz, ends[0]), self._spread)
        super().__init__([_Tap(meters[0]), self._bypass, _Tap(meters[1])], rate_hz, ends[0])
        self._mark: Floats = np.zeros(3)
        self._measured_db, self._settled = 0.0, True

    @property
    def given_channels(self) -> int:
        """How many channels the effects give, before they are fitted to `out_channels`."""
        return ([self.channels] + [each.out_channels for each in self._stages()])[-1]

    @property
    def is_linear(self) -> bool:
        """Whether the effects are all equalizers, whose loudness follows from their curves."""
        return all(isinstance(each, Equalizer) for each in self._stages())

    def plug_meters(self, analyzer: Analyzer, loudness: Pipeline, at_output: bool) -> None:
        """Feed the Analyzer view's two meters the first channels of the input or the output."""
        for taps, on in zip(self._taps, (not at_output, at_output), strict=True):
            for tap, meter in zip(taps, (analyzer, loudness), strict=True):
                chosen = _first(meter.channels if on else 0, tap.channels, self.rate_hz)
                tap.replace([chosen, meter] if on else [chosen])

    def follow(self) -> None:
        """After an edit of the chain, update the bypass's latency and restart the match."""
        self._bypass.follow_latency()
        if not self.is_linear:
            self.measured_gain_db()
        self._mark, self._settled = self._energies(), False

    def bypass(self, on: bool) -> float:
        """Switch the bypass, matching its loudness to the chain's. Return its gain in dB."""
        match = self._equalizers_gain_db if self.is_linear else self.measured_gain_db
        gain_db = match() if on else 0.0
        self._bypass.set(on, gain_db)
        return gain_db

    def _stages(self) -> list[Pipeline]:
        return [each for each in pipelines_of(self.chain) if each]

    def _equalizers_gain_db(self) -> float:
        """By how much the equalizers raise the K-weighted power of all that has come in.

        Working from the spectrum, not from a meter on the output, follows a fader at once.
        Until there has been a sound, the input is taken for pink noise.
        """
        heard = self.before.levels()
        power = np.nan_to_num(db_to_power(heard.leq_db))
        power = power if power.any() else np.ones_like(power)
        low_hz, high_hz = heard.edges_hz.T
        freq_hz = np.geomspace(low_hz, high_hz, 2 * _POINTS_IN_A_BAND + 1)[1::2]
        weights = k_weights(freq_hz)[..., None] * power
        gains = np.ones_like(weights)
        for stage in self._stages():
            assert isinstance(stage, Equalizer)
            for channel in range(self.channels):
                gains[..., channel] *= abs(stage.response(freq_hz, channel)) ** 2
        return float(power_to_db(max(np.average(gains, weights=weights), 1e-20)))

    def measured_gain_db(self) -> float:
        """Return the measured change in K-weighted power since the effects were last edited.

        The first stretch after a change still has the old sound in it, so it counts only once.
        """
        now = self._energies()
        seconds, dry, wet = now - self._mark
        if seconds >= _ENOUGH_S and min(dry, wet) > 1e-12:
            gain_db = power_to_db(wet / dry)
            self._measured_db = float(np.clip(gain_db, -2 * _MOST_MATCH_DB, _MOST_MATCH_DB))
            self._mark, self._settled = self._mark if self._settled else now, True
        return self._measured_db

    def _energies(self) -> Floats:
        """Return the seconds so far, and the K-weighted energy of the bypass and of the chain."""
        dry, wet = self.before.levels(), self._wet.levels()
        weights = k_weights(np.sqrt(dry.edges_hz.prod(axis=1)))
        came, went = (
            weights @ np.nan_to_num(db_to_power(each.leq_db)) * (each.end_s - each.start_s)
            for each in (dry, wet)
        )
        return np.array([dry.end_s - dry.start_s, (self._spread**2 @ came).sum(), went.sum()])


def _first(count: int, channels: int, rate_hz: float) -> Matrix:
    return Matrix(np.eye(count, channels), rate_hz)


class _Tap(Pipeline):
    """Passes its input unchanged, and feeds it to meters."""

    def __init__(self, meters: Sequence[Pipeline]) -> None:
        super().__init__(meters[0].rate_hz, meters[0].channels)
        self._kernel = Kernel(
            _tap,
            copy=Kernel(wire),
            meters=[kernel_of(each) for each in meters],
            nothing=np.zeros((CHUNK_FRAMES, 0)),
        )


def _tap(source: Array, sink: Array, copy: Array, meters: Array, nothing: Array) -> None:
    call(copy[0], source, sink)
    for start in range(0, len(source), CHUNK_FRAMES):
        for i in range(len(meters)):
            call(meters[i], source[start : start + CHUNK_FRAMES], nothing)

"""The equalizer's three kinds of stage: sliders, free curves and parametric filters."""

import operator
from collections.abc import Sequence
from functools import lru_cache, partial
from itertools import chain

import numpy as np

from audiofx.common.arrays import Array, Floats
from audiofx.common.decibels import db_to_gain
from audiofx.common.notices import notice, status
from audiofx.common.quantities import short_frequency
from audiofx.common.wording import plural
from audiofx.equalizer import fitting, refining
from audiofx.equalizer.smoothing import SmoothedFilter, sections_of
from audiofx.equalizer.taps import TappedBank
from audiofx.filters.curves import BANK_PROTOTYPE, Curve, decibels, faders, sliders_db
from audiofx.filters.grids import Grid
from audiofx.filters.parametric import Parametric
from audiofx.filters.realization import Block, Realization
from audiofx.filters.transfer import TransferFunction, prewarp
from audiofx.host.effect import Commit, all_of
from audiofx.host.topology import Topology
from audiofx.pipelines.realized import RealizedFilter
from audiofx.presets.tone import Tone

TRUE_WITHIN_DB = 0.5

_CENTRE_WEIGHT, _OUTSIDE_WEIGHT = 10, 0.1
_SERIES_REFERENCE_HZ = 1000.0


def band_count(grid: Grid, rate_hz: float) -> int:
    """Return how many of a grid's bands, from the lowest, can exist at this rate."""
    return int(np.searchsorted(grid.centres_hz, fitting.TOP * rate_hz))


@lru_cache(maxsize=8)
def _slider_layout(
    grid: Grid, summed: bool, rate_hz: float
) -> tuple[tuple[TransferFunction, ...], Floats, Floats, Array]:
    """Return the poles, the points to fit, their weights, and which lie between the sliders."""
    count = band_count(grid, rate_hz)
    edges = fitting.analog_edges(grid.edges_hz[: count + 1], rate_hz)
    poles = fitting.band_functions(BANK_PROTOTYPE, edges) if summed else fitting.fixed_poles(edges)
    centres = np.array(grid.centres_hz[:count])
    freq_hz = np.union1d(fitting.fitting_points(edges, rate_hz), centres)
    near = (freq_hz > centres[0] / 1.1) & (freq_hz < centres[-1] * 1.05)
    weights = np.where(near, 1, _OUTSIDE_WEIGHT)
    weights[np.isin(freq_hz, centres)] = _CENTRE_WEIGHT
    between = (freq_hz >= centres[0]) & (freq_hz <= centres[-1])
    for shared in freq_hz, weights, between:
        shared.flags.writeable = False
    return tuple(poles), freq_hz, weights, between


class SliderStage(TappedBank):
    """Fixed poles on a grid. `accurate` and `constant-q` share them; `bank` has its own."""

    def __init__(
        self, topology: Topology, grid: Grid, summed: bool, rate_hz: float, channels: int
    ) -> None:
        self._grid, self._count = grid, band_count(grid, rate_hz)
        functions, freq_hz, weights, self._between = _slider_layout(grid, summed, rate_hz)
        super().__init__(topology, functions, rate_hz, channels)
        basis = self.bank.state_response(freq_hz.copy())  # a plugin's code gets its own
        self._fitter = fitting.Fitter(basis, freq_hz, weights, rate_hz)
        self._fitted: dict[tuple[tuple[float, ...], str], Floats] = {}
        if summed:
            outputs = np.array([band.response(prewarp(freq_hz, rate_hz)) for band in functions]).T
            self._band_taps = self._fitter.exact_taps(outputs)

    def taps_for(self, rows: Sequence[tuple[float, ...]], mode: str, preamps: Floats) -> Floats:
        """Return the taps for one row of sliders and one amplitude gain for each channel."""
        self._report_left_out(rows)
        self._fitted = {
            (row, mode): self._fitted[row, mode]  # a move of the preamp or of another channel
            if (row, mode) in self._fitted
            else self._fit(np.array(row[: self._count]), mode)
            for row in set(rows)
        }
        return np.array([self._fitted[row, mode] for row in rows]) * preamps[:, None]

    def _fit(self, gains_db: Floats, mode: str) -> Floats:
        if mode == "bank":
            return np.asarray((self._band_taps * faders(gains_db)).sum(axis=1))
        curve = partial(sliders_db, self._grid, mode, gains_db)
        taps = self._fitter.taps(curve)
        freq_hz = self._fitter.freq_hz[self._between]
        with fitting.one_thread():
            reached = self._fitter.response(taps)[self._between]
        error_db = abs(decibels(reached) - curve(freq_hz))
        if error_db.max() > TRUE_WITHIN_DB:
            notice(
                f"The curve achieved is up to {error_db.max():.1f} dB from the one asked for, near "
                f"{freq_hz[error_db.argmax()]:.0f} Hz; smaller steps between sliders fit better."
            )
        return taps

    def _report_left_out(self, rows: Sequence[tuple[float, ...]]) -> None:
        was_set = np.any(rows, axis=0)[self._count :]
        labels = np.array(self._grid.labels_hz[self._count :])[was_set]
        if len(labels):
            notice(
                f"Left out, too high for audio sampled at {self.rate_hz:g} Hz: the "
                f"{', '.join(map(short_frequency, labels))} {plural(len(labels), 'band')}."
            )


class CurveStage(TappedBank):
    """The stage for free curves, with as many poles as the channels' curves need."""

    def __init__(self, topology: Topology, tones: Sequence[Tone], rate_hz: float) -> None:
        bare = [Tone(curves=tone.curves) for tone in tones]
        curves, points_hz, edges = _refined(tuple(dict.fromkeys(bare)), rate_hz)
        super().__init__(topology, fitting.fixed_poles(edges), rate_hz, len(tones))
        freq_hz, weights = refining.samples_for(edges, [*curves.values()], points_hz, rate_hz)
        fit = partial(refining.fitted_taps, self.bank.state_response(freq_hz), freq_hz, weights)
        taps = {tone: fit(curve, rate_hz) for tone, curve in curves.items()}
        self._unit_taps = np.array([taps[tone] for tone in bare])
        self.set_taps(self._unit_taps)
        between_hz = np.sqrt(freq_hz[1:] * freq_hz[:-1])  # where a fit is at its worst
        self._report(bare, curves, np.unique(np.r_[freq_hz, between_hz, points_hz]))

    def taps_for(self, preamps: Floats) -> Floats:
        """Return the taps for one amplitude gain for each channel."""
        return np.asarray(self._unit_taps * preamps[:, None])

    def _report(self, tones: Sequence[Tone], curves: dict[Tone, Curve], freq_hz: Floats) -> None:
        low_hz, high_hz = refining.checked_range(self.rate_hz)
        freq_hz = freq_hz[(freq_hz >= low_hz) & (freq_hz <= high_hz)]
        asked = np.array([tone.curve_db(freq_hz) for tone in tones]).T
        followed = np.array([curves[tone](freq_hz) for tone in tones]).T
        error_db = abs(decibels(self.channel_responses(freq_hz)) - followed).max(axis=1)
        if raised := (asked < followed - 0.01).any():
            notice(
                f"The preset's curve is followed only to {refining.DEPTH_DB} dB below its peak, "
                f"and down slopes of {refining.SLOPE_DB_PER_OCTAVE} dB an octave; that raises it "
                f"most near {freq_hz[(followed - asked).max(axis=1).argmax()]:.0f} Hz."
            )
        (notice if error_db.max() > TRUE_WITHIN_DB else status)(
            f"The preset's curve is fitted with {(self.bank.tap_count - 1) // 2} pole pairs; "
            f"{'apart from that, ' if raised else ''}the worst error is {error_db.max():.2f} dB, "
            f"near {freq_hz[error_db.argmax()]:.0f} Hz."
        )


@lru_cache(maxsize=4)
def _refined(tones: tuple[Tone, ...], rate_hz: float) -> tuple[dict[Tone, Curve], Floats, Floats]:
    points_hz = np.unique(np.concatenate([tone.points_hz for tone in tones]))
    curves = {tone: refining.eased(tone.curve_db, tone.points_hz) for tone in tones}
    return curves, points_hz, refining.refine([*curves.values()], points_hz, rate_hz)


class ParametricStage:
    """Each channel's filters in series, exactly as designed at this rate. `pipeline` runs them."""

    def __init__(
        self, topology: Topology, tones: Sequence[Tone], preamps_db: Floats, rate_hz: float
    ) -> None:
        self._topology, self._rate_hz = topology, rate_hz
        self._blocks: dict[Parametric, Realization] = {}
        self._set = [tone.filters for tone in tones], preamps_db.tolist()
        realized, sections = self._build(*self._set)
        self.pipeline = realized if sections is None else SmoothedFilter(realized, sections)

    def prepare_smoothing(self, tones: Sequence[Tone], preamps_db: Floats) -> Commit | None:
        """Prepare a glide, if no more than one filter of a channel has moved.

        Between two unrelated sets of filters, a glide would pass curves that are like neither.
        """
        wanted = [tone.filters for tone in tones], preamps_db.tolist()
        if wanted == self._set:
            return all_of([])
        for old, new in zip(self._set[0], wanted[0], strict=True):
            if len(old) != len(new) or sum(map(operator.ne, old, new)) > 1:
                return None
        if not isinstance(self.pipeline, SmoothedFilter):
            return None
        realized, sections = self._build(*wanted)
        if sections is None or not (glide := self.pipeline.prepare_smoothing(realized, sections)):
            return None
        return all_of([glide, partial(setattr, self, "_set", wanted)])

    def _build(
        self, filters: Sequence[tuple[Parametric, ...]], preamps_db: Sequence[float]
    ) -> tuple[RealizedFilter, Floats | None]:
        designs = {each: each.design(self._rate_hz) for each in dict.fromkeys(chain(*filters))}
        self._blocks = {
            each: self._blocks.get(each) or self._topology.realize(function)
            for each, function in designs.items()
            if function
        }
        keys = list(zip(filters, db_to_gain(np.array(preamps_db, float)), strict=True))
        chains = {
            (row, gain): _in_series([self._blocks[each] for each in row if designs[each]], gain)
            for row, gain in set(keys)
        }
        realized = RealizedFilter(self._topology, [chains[key] for key in keys], self._rate_hz)
        functions = [[function for each in row if (function := designs[each])] for row in filters]
        return realized, sections_of(
            functions, db_to_gain(np.array(preamps_db, float)), self._rate_hz
        )


def _in_series(parts: Sequence[Realization], gain: Floats) -> Realization:
    blocks, feedback = [], []
    for part in parts:
        powers = (_SERIES_REFERENCE_HZ / part.reference_hz) ** np.arange(3)
        for block in part.blocks:
            blocks.append(Block(*(tuple(powers * p) for p in (block.numerator, block.denominator))))
        feedback += [*part.feedback, 0]
        gain = gain * part.gain
    blocks = blocks or [Block((1, 0, 0), (1, 0, 0))]
    return Realization(tuple(blocks), tuple(feedback[:-1]), float(gain), _SERIES_REFERENCE_HZ)

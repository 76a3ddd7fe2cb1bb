"""The plot of a design: response, phase, group delay, step, sensitivity and Monte Carlo spread."""

import math
import os
from typing import TYPE_CHECKING

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.common.quantities import format_quantity
from audiofx.filters.curves import decibels
from audiofx.views.figures import COLOURS, figure, frequency_axis
from audiofx.workbench.design import Design
from audiofx.workbench.mask import within
from audiofx.workbench.response_sampling import telling_frequencies
from audiofx.workbench.study import DB_PER_PERCENT, Study
from audiofx.workbench.tolerance import Yield

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = 1500
_ROW_IN = 2.9
_MOST_STEPS = 40_000
_MASK_COLOUR, _PARTS_COLOUR = "#d9d9d9", "#222222"


def plot_design(study: Study, path: str | os.PathLike[str], force: bool) -> None:
    """Draw the study. Each topology with a yield adds a row, for the first tolerance."""
    draw = _Panels(study)
    rivals = [each for each in study.designs if study.gain_db(each)]
    layout = [["response"] * 2, ["passband", "delay"], ["phase", "step"]]
    layout += [["spread", "gain" if rivals else "spread"]]
    layout += [[f"{name} whole", f"{name} passband"] for name in study.yields]
    with figure(path, force, (11, _ROW_IN * len(layout))) as drawing:
        panels = drawing.subplot_mosaic(layout)  # type: ignore[arg-type]
        drawing.suptitle(str(study.design), x=0.01, ha="left", fontweight="bold")
        draw.response(panels["response"], panels["passband"])
        draw.delay(panels["delay"])
        draw.phase(panels["phase"])
        draw.step(panels["step"])
        draw.sensitivity(panels["spread"])
        if rivals:
            draw.gain(panels["gain"])
        for name, results in study.yields.items():
            draw.scatter(panels[f"{name} whole"], panels[f"{name} passband"], name, results[0])


def draw_response(axes: "Axes", design: Design) -> None:
    """Draw a design's gain alone."""
    _Panels(Study(design, design.mask(), compare=False)).response_alone(axes)


def _ranges_hz(study: Study) -> tuple[tuple[float, float], ...]:
    """Return a range that shows every root and edge, and one that shows the passband."""
    function, mask = study.design.function, study.mask
    marks = [abs(root) * function.reference_hz for root in function.poles + function.zeros]
    marks += [hz for band in mask.passbands_hz + mask.stopbands_hz for hz in band]
    edges = [hz for band in mask.passbands_hz for hz in band]
    from_zero, to_infinity = edges[0] == 0, edges[-1] == math.inf
    marks, edges = ([hz for hz in each if 0 < hz < math.inf] for each in (marks, edges))
    closed = not (from_zero or to_infinity)
    # A band filter is shown in proportion to its width, however narrow that is.
    reach = min((max(marks) / min(marks)) ** (0.5 if closed else 3), 3) if len(edges) > 1 else 5
    edges = edges or marks
    margin = (max(edges) / min(edges)) ** 0.12 if closed else 1.25
    low_hz = min(edges) / (reach**1.5 if from_zero else margin)
    high_hz = max(edges) * (reach**1.5 if to_infinity else margin)
    return (min(marks) / reach, max(marks) * reach), (low_hz, high_hz)


class _Panels:
    """Draws each panel, on frequency ranges and in colours that they all share."""

    def __init__(self, study: Study) -> None:
        self._study, self._levels = study, study.levels()
        self._whole_hz, self._near_hz = (self._grid(*ends) for ends in _ranges_hz(study))
        self._designs = list(dict.fromkeys(filter(None, [*study.designs, study.baseline])))
        self._colours = {
            each.topology: COLOURS[i % len(COLOURS)] for i, each in enumerate(self._designs)
        }

    def _grid(self, low_hz: float, high_hz: float) -> Floats:
        """Return a dense grid that avoids the notches, where sensitivities are 0 over 0."""
        sharp_hz = telling_frequencies(self._study.design.function)
        even_hz = np.geomspace(low_hz, high_hz, _POINTS)
        return np.union1d(even_hz, sharp_hz[within(((low_hz, high_hz),), sharp_hz)])

    def _frame(self, axes: "Axes", title: str, label: str, freq_hz: Floats) -> None:
        frequency_axis(axes, freq_hz[0], freq_hz[-1])
        axes.set_ylabel(label)
        if title:
            axes.set_title(title)
        if freq_hz[-1] > 500 * freq_hz[0]:  # more labels would run together
            axes.locator_params("x", subs=(1,))

    def _whole_range_db(self, extra_db: float) -> tuple[float, float]:
        levels, mask = self._levels, self._study.mask
        lowest_db = decibels(self._study.design.response(self._whole_hz)).min()
        depth_db = (
            levels.attenuation_db + 30 if mask.stopbands_hz else levels.peak_db - lowest_db + 3
        )
        return levels.peak_db - depth_db, levels.peak_db + 0.07 * depth_db + extra_db

    def _level_ranges(self, whole: "Axes", near: "Axes", extra_db: float = 0) -> None:
        levels = self._levels
        whole.set_ylim(self._whole_range_db(extra_db))
        span_db = max(levels.ripple_db, 0.02)
        near.set_ylim(
            levels.peak_db - 1.8 * span_db - extra_db, levels.peak_db + 0.4 * span_db + extra_db
        )

    def response(self, whole: "Axes", near: "Axes") -> None:
        for axes, title, freq_hz in (
            (whole, "Response", self._whole_hz),
            (near, "Passband", self._near_hz),
        ):
            self._frame(axes, title, "Gain (dB)", freq_hz)
            has_parts = self._gains(axes, freq_hz)
        extra_db = 0.0
        if has_parts:
            whole.legend()
            extra_db = self._study.levels(of_parts=True).stray.passband_db
        self._level_ranges(whole, near, extra_db)

    def response_alone(self, axes: "Axes") -> None:
        """Draw the whole response with no title, and keep in view what the axes show already."""
        ends_hz, ends_db = [*self._whole_hz[[0, -1]]], [*self._whole_range_db(0)]
        if axes.has_data():
            ends_hz += axes.get_xlim()
            ends_db += axes.get_ylim()
        freq_hz = self._grid(min(hz for hz in ends_hz if hz > 0), max(ends_hz))
        self._frame(axes, "", "Gain (dB)", freq_hz)
        self._gains(axes, freq_hz)
        axes.set_ylim(min(ends_db), max(ends_db))

    def _gains(self, axes: "Axes", freq_hz: Floats) -> bool:
        """Draw the exact gain, and that of real parts if any were chosen. Say whether they were."""
        design = self._study.design
        real = [f"{design.series} resistors"] if design.series else []
        if design.gbw_hz < math.inf:
            real.append(f"{format_quantity(design.gbw_hz, 'Hz')} op-amps")
        axes.plot(freq_hz, decibels(design.response(freq_hz)), label="exact")
        if real:
            level_db = decibels(design.circuit.response(freq_hz))
            axes.plot(freq_hz, level_db, "--", color=_PARTS_COLOUR, lw=1, label=", ".join(real))
        return bool(real)

    def delay(self, axes: "Axes") -> None:
        delay_ms = 1000 * self._study.design.group_delay_s(self._near_hz)
        self._frame(axes, "Group delay", "Delay (ms)", self._near_hz)
        axes.plot(self._near_hz, delay_ms)
        axes.set_ylim(bottom=min(0, delay_ms.min()))

    def phase(self, axes: "Axes") -> None:
        self._frame(axes, "Phase", "Phase (degrees)", self._whole_hz)
        axes.plot(self._whole_hz, self._study.design.phase_deg(self._whole_hz))
        axes.locator_params("y", steps=[1, 1.8, 3, 4.5, 9, 10])

    def step(self, axes: "Axes") -> None:
        """Draw the step response until a little after it has settled to within 1 %."""
        design = self._study.design
        poles = 2 * math.pi * design.function.reference_hz * np.array(design.function.poles)
        end_s = (6 + len(poles)) / -poles.real.max()
        for _ in range(3):  # each look is finer than the last
            count = np.clip(4 * end_s * poles.imag.max(), _POINTS, _MOST_STEPS)
            time_s = np.linspace(0, end_s, int(count))
            output = design.step_response(time_s)
            away = abs(output - design.function.response(0).real)
            end_s = 1.3 * time_s[max(np.flatnonzero(away >= 0.01 * away.max())[-1], 1)]
        unit = format_quantity(time_s[-1], "s").split()[1]
        per_s = 1000.0 ** {"ms": 1, "us": 2, "ns": 3, "ps": 4}.get(unit, 0)
        axes.plot(per_s * time_s, output, lw=1.2)
        axes.set(title="Step response", ylabel="Output", xlim=(0, per_s * time_s[-1]))
        axes.set_xlabel(f"Time ({unit if per_s > 1 else 's'})")

    def sensitivity(self, axes: "Axes") -> None:
        title = "Sensitivity to coefficient errors of 1 %"
        self._frame(axes, title, "Standard deviation (dB)", self._near_hz)
        for design in self._designs:
            spread_db = design.sensitivity(self._near_hz).spread * DB_PER_PERCENT
            axes.plot(self._near_hz, spread_db, label=design.topology)
        axes.set_ylim(0, 1.5 * max(self._study.spread_db(each)[1] for each in self._designs))
        axes.legend()

    def gain(self, axes: "Axes") -> None:
        baseline = self._study.baseline
        assert baseline
        title = f"Sensitivity gain R over the {baseline.topology}"
        self._frame(axes, title, "R (dB)", self._whole_hz)
        axes.axhline(0, color=self._colours[baseline.topology], lw=1)
        theirs = baseline.sensitivity(self._whole_hz)
        for design in self._designs:
            if design is not baseline:
                gain_db = design.sensitivity(self._whole_hz).gain_db(theirs)
                axes.plot(self._whole_hz, gain_db, color=self._colours[design.topology])
        low_db, high_db = axes.get_ylim()
        axes.set_ylim(min(low_db, -1), max(high_db, 1))

    def scatter(self, whole: "Axes", near: "Axes", topology: str, result: Yield) -> None:
        mask, peak_db, colour = self._study.mask, self._levels.peak_db, self._colours[topology]
        title = f"{topology}, {result.tolerance_percent:g} % parts: yield {result.percent:.1f} %"
        self._frame(whole, title, "Gain (dB)", self._whole_hz)
        self._frame(near, f"{topology}: spread in the passband", "Gain (dB)", self._near_hz)
        lowest, low, median, high, highest = result.spread_db
        for axes in whole, near:
            every = f"all {result.trials}"
            axes.fill_between(
                result.freq_hz, lowest, highest, color=colour, alpha=0.2, lw=0, label=every
            )
            axes.fill_between(
                result.freq_hz, low, high, color=colour, alpha=0.4, lw=0, label="90 %"
            )
            axes.plot(result.freq_hz, median, color=colour, lw=1, label="median")
        # The ripple's limit floats with each circuit's level: it is drawn about the exact one.
        top_db = peak_db + (mask.max_ripple_db - self._levels.ripple_db) / 2
        ends_hz = result.freq_hz[0], result.freq_hz[-1]
        for start, end in np.clip(mask.passbands_hz, *ends_hz):
            near.hlines([top_db, top_db - mask.max_ripple_db], start, end, _PARTS_COLOUR, ":")
        for band in np.clip(mask.stopbands_hz, *ends_hz):
            whole.fill_between(
                band,
                peak_db - mask.min_attenuation_db,
                peak_db + 100,
                color=_MASK_COLOUR,
                alpha=0.6,
                zorder=0,
            )
        near.legend(loc="lower center", ncols=3)
        self._level_ranges(whole, near, self._scatter_db())

    def _scatter_db(self) -> float:
        """Return the room that the widest spread needs, so that all rows can have one scale."""
        firsts = [results[0] for results in self._study.yields.values()]
        return max(float(each.spread_db[-1].max()) - self._levels.peak_db for each in firsts) + 0.3

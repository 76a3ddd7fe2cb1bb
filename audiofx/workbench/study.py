"""The results of `audiofx design`: a design, the alternatives to it, and the yield of each."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from audiofx.circuits.dynamics import NOISE_NV, SUPPLY_V, Dynamics, check_opamp
from audiofx.circuits.netlist import count
from audiofx.common.arrays import Floats
from audiofx.common.errors import AudiofxError, UnrealizableError
from audiofx.common.notices import notice
from audiofx.filters.curves import decibels
from audiofx.host.registry import installed
from audiofx.workbench.building import BIQUAD, STYLES
from audiofx.workbench.design import Design
from audiofx.workbench.mask import Mask, mask_frequencies, measure, within
from audiofx.workbench.response_sampling import Deviation, stray
from audiofx.workbench.tolerance import Yield

# From the sigma of a sensitivity to the standard deviation in dB that errors of 1 % cause.
DB_PER_PERCENT = 0.2 / math.log(10)
_POINTS_A_PASSBAND = 201
_FAR_FEWER = 0.6  # of the op-amps
_SINGLE_OPAMP_MAX_Q = 20  # beyond this, one op-amp needs parts too far apart and too exact


class MaskLevels(NamedTuple):
    """What one response does in the mask's bands, and how far it is from the exact one."""

    peak_db: float
    ripple_db: float
    attenuation_db: float
    stray: Deviation


class Study:
    """A design with its alternatives.

    `designs` starts with the chosen one; with `compare`, all others that can be built follow.

    `variants` are then the cascade with the other kinds of stage, where those make a difference.
    """

    def __init__(
        self,
        design: Design,
        mask: Mask,
        compare: bool,
        supply_v: float = SUPPLY_V,
        noise_nv: float = NOISE_NV,
    ) -> None:
        check_opamp(supply_v, noise_nv)
        self.design, self.mask, self.compare = design, mask, compare
        self._opamp = supply_v, noise_nv
        self._variant_yields: dict[Design, list[Yield]] = {}
        self.designs = [design]
        self.refusals: dict[str, str] = {}
        self.yields: dict[str, list[Yield]] = {}
        self._freq_hz = mask_frequencies(mask, design.function, 2000)
        design.realization  # noqa: B018 - a refusal of the chosen one comes first, and is an error
        for name in installed().topologies if compare else ():
            if name != design.topology:
                try:
                    rival = design.on(name)
                    rival.circuit  # noqa: B018
                    self.designs.append(rival)
                except UnrealizableError as error:
                    self.refusals[name] = str(error).partition(". ")[0].rstrip(".") + "."
                except AudiofxError as error:  # one plugin's fault leaves the others to compare
                    self.refusals[name] = str(error) if name in str(error) else f"{name}: {error}"
        self.variants = self._in_other_styles() if compare else []

    def _in_other_styles(self) -> list[Design]:
        if not (cascade := self.baseline):
            return []
        others = [cascade._rebuilt(style=style) for style in STYLES if style != cascade.style]
        with suppress(AudiofxError):
            biquads = cascade._rebuilt(style=BIQUAD, series=None, gbw_hz=math.inf).circuit
            if any(_opamps(each) < count(biquads, "U") for each in others):
                return others
        return []

    @cached_property
    def has_circuit(self) -> bool:
        """Whether the topology has a circuit for the chosen design."""
        try:
            return bool(self.design.circuit)
        except UnrealizableError:
            return False

    def dynamics(self, design: Design) -> Dynamics:
        """Return a design's headroom and noise, with the op-amps of this study."""
        return design.dynamics(*self._opamp)

    @cached_property
    def with_fewer_opamps(self) -> Design | None:
        """A cascade with far fewer op-amps that meets the design too, if there is one."""
        poles = self.design.function.poles
        if self.design.style != BIQUAD or any(
            abs(p) > -2 * _SINGLE_OPAMP_MAX_Q * p.real for p in poles
        ):
            return None
        # A bandpass is less sensitive as an MFB; the others are simpler as a Sallen-Key.
        is_band = 0 < len(self.design.function.zeros) < len(poles)
        with suppress(AudiofxError):
            if self.baseline:
                simpler = self.baseline._rebuilt(style="mfb" if is_band else "sallen-key")
                if _opamps(simpler) <= _FAR_FEWER * _opamps(self.design):
                    return None if simpler._adviser.miss(simpler.circuit) else simpler
        return None

    def yields_of(self, design: Design) -> list[Yield]:
        """Return the yields of one of `designs` or `variants`."""
        return self._variant_yields.get(design) or self.yields.get(design.topology, [])

    @cached_property
    def baseline(self) -> Design | None:
        """The design that R is measured against: on the topology that takes any function."""
        known = {each.topology: each for each in self.designs}
        for each in installed().able(self.design.function):
            if each.limits.zeros == "any":
                with suppress(AudiofxError):
                    baseline = known.get(each.name) or self.design.on(each.name)
                    baseline.realization  # noqa: B018
                    return baseline
        return None

    def estimate_yields(self, tolerances_percent: Sequence[float], trials: int, seed: int) -> None:
        """Fill `yields`, by topology."""
        exact, mask = self.levels(), self.mask
        if exact.ripple_db > mask.max_ripple_db or exact.attenuation_db < mask.min_attenuation_db:
            notice(
                f"Even the exact filter misses the mask: it has {exact.ripple_db:.2f} dB of "
                f"ripple and {exact.attenuation_db:.1f} dB of attenuation there."
            )

        def estimates(design: Design) -> list[Yield]:
            return [
                design.estimate_yield(percent, mask, trials=trials, seed=seed)
                for percent in tolerances_percent
            ]

        self.yields = {each.topology: estimates(each) for each in self.designs}
        self._variant_yields = {each: estimates(each) for each in self.variants}

    def levels(self, of_parts: bool = False) -> MaskLevels:
        """Measure the exact blocks, or the circuit."""
        gain = (self.design.circuit if of_parts else self.design).response(self._freq_hz)
        ripple_db, attenuation_db = measure(self.mask, self._freq_hz, decibels(gain))
        error = stray(gain, self.design.function.response(self._freq_hz))
        return MaskLevels(
            float(decibels(gain).max()), float(ripple_db), float(attenuation_db), error
        )

    def spread_db(self, design: Design) -> tuple[float, float]:
        """Return the median and the worst, over the passband, of the gain's standard deviation
        when each coefficient has one of 1 %.
        """
        spread_db = design.sensitivity(self._passband_hz).spread * DB_PER_PERCENT
        return float(np.median(spread_db)), float(spread_db.max())

    def gain_db(self, design: Design) -> tuple[float, float, float] | None:
        """Return the least, median and greatest R over the passband; None for the baseline."""
        if self.baseline is None or self.baseline.topology == design.topology:
            return None
        ours, theirs = (each.sensitivity(self._passband_hz) for each in (design, self.baseline))
        low, middle, high = np.percentile(ours.gain_db(theirs), [0, 50, 100]).tolist()
        return low, middle, high

    @cached_property
    def _passband_hz(self) -> Floats:
        """Evenly spread in hertz, or in its inverse where a passband has no upper end."""
        inside = self._freq_hz[within(self.mask.passbands_hz, self._freq_hz)]
        pieces = [
            np.linspace(max(low, inside[0]), high, _POINTS_A_PASSBAND)
            if high < math.inf
            else 1 / np.linspace(1 / inside[-1], 1 / max(low, inside[0]), _POINTS_A_PASSBAND)
            for low, high in self.mask.passbands_hz
        ]
        return np.concatenate(pieces)


def _opamps(design: Design) -> int:
    return count(design.circuit, "U")

"""A filter stated once, from which its blocks, sensitivity, circuit and yield all follow."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from audiofx.circuits.circuit import Circuit
from audiofx.circuits.nodal import is_stable
from audiofx.circuits.rounding import rounded
from audiofx.circuits.series import series_named
from audiofx.common.arrays import Complexes, Floats
from audiofx.common.errors import SettingError, UnrealizableError, unknown
from audiofx.common.notices import notice
from audiofx.common.quantities import check_range, format_quantity
from audiofx.filters.realization import Realization
from audiofx.filters.sensitivity import Sensitivity
from audiofx.filters.transfer import TransferFunction
from audiofx.host.registry import installed
from audiofx.workbench.mask import Mask, mask_for, mask_frequencies
from audiofx.workbench.specification import Edges, Spec
from audiofx.workbench.survey import (
    group_delay_s,
    phase_deg,
    step_response,
    stray,
    telling_frequencies,
)
from audiofx.workbench.tolerance import Yield, monte_carlo
from audiofx.workbench.tuning import Tuning, tunings
from audiofx.workbench.zpk import from_fields, read_zpk

DEFAULT_TOPOLOGY = "leapfrog"
DEFAULT_IMPEDANCE_OHM = 10e3
DEFAULT_TRIALS = 2000
_PRACTICAL_OHM = 100, 22e6
_EXACT_DB = 0.05  # exact parts that are further off than this are a fault of the topology

Frequencies = float | Sequence[float] | None


class Design:
    """One transfer function on one topology. Make it with `audiofx.design`.

    The blocks and the circuit are worked out when first asked for, and then kept.
    """

    def __init__(
        self,
        spec: Spec,
        topology: str,
        options: Mapping[str, Any],
        series: str | None,
        impedance_ohm: float,
        gbw_hz: float,
    ) -> None:
        self._spec, self._options = spec, dict(options)
        self.impedance_ohm, self.gbw_hz = impedance_ohm, gbw_hz
        self.topology, self.series = topology, series
        self.function: TransferFunction = spec.function()
        chosen = installed().topology(topology)
        for name in options:
            if name not in chosen.options:
                raise SettingError(unknown(f"{topology} option", name, chosen.options))
        try:
            chosen.check(self.function)
        except UnrealizableError as error:
            raise self._with_remedy(error) from None

    @cached_property
    def realization(self) -> Realization:
        """The topology's `blocks`, `feedback` and `gain`."""
        try:
            return installed().topology(self.topology).realize(self.function, **self._options)
        except UnrealizableError as error:
            raise self._with_remedy(error) from None

    def _with_remedy(self, error: UnrealizableError) -> UnrealizableError:
        able = sorted(installed().able(self.function), key=lambda each: each.limits.zeros != "any")
        others = [each.name for each in able if each.name != self.topology]
        if not others or others[0] in str(error):
            return error
        return UnrealizableError(f"{error} The {others[0]} topology can: --topology {others[0]}.")

    def response(self, freq_hz: ArrayLike) -> Complexes:
        """Return the complex gain of the exact analog blocks."""
        return self.realization.response(freq_hz)

    def group_delay_s(self, freq_hz: ArrayLike) -> Floats:
        """Return the group delay in seconds."""
        return group_delay_s(self.function, freq_hz)

    def phase_deg(self, freq_hz: ArrayLike) -> Floats:
        """Return the unwrapped phase in degrees."""
        return phase_deg(self.function, freq_hz)

    def step_response(self, time_s: ArrayLike) -> Floats:
        """Return the output at these times, when the input goes from 0 to 1 at time 0."""
        return step_response(self.function, time_s)

    @property
    def tunings(self) -> tuple[Tuning, ...]:
        """Each block's `shape`, `f0_hz`, `q`, `gain` and `notch_hz`."""
        return tunings(self.realization)

    def sensitivity(self, freq_hz: ArrayLike) -> Sensitivity:
        """Return the sensitivity of the response to every coefficient."""
        return self.realization.sensitivity(freq_hz)

    @cached_property
    def circuit(self) -> Circuit:
        """The parts, with resistors rounded to the series if one was given."""
        topology = installed().topology(self.topology)

        def build(factor: float) -> Circuit:
            return topology.circuit(self.realization, factor * self.impedance_ohm)

        freq_hz = telling_frequencies(self.function)
        circuit = build(1)
        error = stray(circuit.response(freq_hz), self.response(freq_hz))
        if max(error) > _EXACT_DB:
            notice(
                f"Even with exact parts the {self.topology} circuit is not the design: it strays "
                f"by up to {error}; choose another --topology, and report this to its author."
            )
        circuit = rounded(build, self.series, freq_hz) if self.series else circuit
        circuit = replace(circuit, gbw_hz=self.gbw_hz)
        ohms = [part.value for part in circuit.parts if part.kind == "R"]
        if ohms and not _PRACTICAL_OHM[0] <= min(ohms) <= max(ohms) <= _PRACTICAL_OHM[1]:
            low, high = (format_quantity(each, "ohm") for each in (min(ohms), max(ohms)))
            notice(f"The {self.topology} circuit is hard to build: it takes {low} to {high}.")
        if not is_stable(circuit):
            notice(
                f"With these parts the {self.topology} circuit would oscillate; choose a finer "
                "--series or a higher --gbw."
            )
        return circuit

    def mask(
        self, max_ripple_db: float | None = None, min_attenuation_db: float | None = None
    ) -> Mask:
        """Return limits for the yield: by default 0.5 dB more ripple and 3 dB less attenuation
        than the exact filter has.
        """
        return mask_for(self._spec, self.function, max_ripple_db, min_attenuation_db)

    def estimate_yield(
        self,
        tolerance_percent: float,
        mask: Mask | None = None,
        *,
        trials: int = DEFAULT_TRIALS,
        seed: int = 0,
    ) -> Yield:
        """Build the circuit many times from parts of this tolerance, and count those that pass."""
        mask = mask or self.mask()
        freq_hz = mask_frequencies(mask, self.function)
        return monte_carlo(self.circuit, mask, freq_hz, tolerance_percent, trials, seed)

    def spice(self) -> str:
        """Return the circuit as a netlist that runs under `ngspice -b`."""
        return self.circuit.spice(str(self))

    def on(self, topology: str) -> "Design":
        """Return the same filter on another topology."""
        return self if topology == self.topology else self._changed(self._spec, topology, {})

    def _changed(self, spec: Spec, topology: str, options: Mapping[str, Any]) -> "Design":
        return Design(spec, topology, options, self.series, self.impedance_ohm, self.gbw_hz)

    def __str__(self) -> str:
        kind, poles = self._spec.title, len(self.function.poles)
        return f"{kind} with {poles} pole{'s' * (poles > 1)} on the {self.topology} topology"

    def __repr__(self) -> str:
        return f"<Design: {self}>"


def design(
    *,
    type: str | None = None,
    family: str | None = None,
    order: int | None = None,
    edges_hz: Frequencies = None,
    ripple_db: float | None = None,
    attenuation_db: float | None = None,
    passband_hz: Frequencies = None,
    stopband_hz: Frequencies = None,
    notches_hz: Frequencies = None,
    centre_hz: float | None = None,
    q: float | None = None,
    zpk: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    topology: str | None = None,
    options: Mapping[str, Any] | None = None,
    series: str | None = None,
    impedance_ohm: float = DEFAULT_IMPEDANCE_OHM,
    gbw_hz: float = math.inf,
) -> Design:
    """Design an analog filter. The arguments are those of `audiofx design`.

    Give `type`, `order` and `edges_hz`; or `passband_hz`, `stopband_hz`, `ripple_db` and
    `attenuation_db` for the least order; or `zpk`, a JSON file or a mapping like it.
    `centre_hz` and `q` may stand for a band's edges. `notches_hz` goes with `ripple_db`.
    """
    given = None
    if zpk is not None:
        given = read_zpk(zpk) if isinstance(zpk, str | os.PathLike) else from_fields(zpk)
    spec = Spec(
        type=type,
        family=family,
        order=order,
        edges_hz=_edges("edges_hz", edges_hz),
        ripple_db=ripple_db,
        attenuation_db=attenuation_db,
        passband_hz=_edges("passband_hz", passband_hz),
        stopband_hz=_edges("stopband_hz", stopband_hz),
        notches_hz=_edges("notches_hz", notches_hz),
        centre_hz=centre_hz,
        q=q,
        given=given,
    ).checked()
    for name, value in ("ripple", ripple_db), ("attenuation", attenuation_db):
        if value is not None and name not in spec.levels:
            what = f"a {spec.family} filter of a given order" if spec.family else "given poles"
            notice(f"--{name} has no effect on {what}.")
    return Design(
        spec,
        topology or DEFAULT_TOPOLOGY,
        options or {},
        None if series is None else series_named(series),
        check_range("The impedance level", impedance_ohm, 100, 1e6, "ohm"),
        check_range("The gain-bandwidth", gbw_hz, 1e3, math.inf, "Hz"),
    )


def _edges(name: str, given: Frequencies) -> Edges:
    try:
        return () if given is None else tuple(np.ravel(np.asarray(given, float)).tolist())
    except (TypeError, ValueError):
        count = "a list of" if name == "notches_hz" else "one or two"
        raise SettingError(f"{name} must be {count} numbers, not {given!r}.") from None

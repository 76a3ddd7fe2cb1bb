"""A filter stated once, from which its blocks, sensitivity, circuit and yield all follow."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from audiofx.circuits.circuit import Circuit
from audiofx.circuits.dynamics import NOISE_NV, SUPPLY_V, Dynamics
from audiofx.circuits.nodal import is_stable
from audiofx.circuits.overload import recovers
from audiofx.circuits.series import series_named
from audiofx.common.arguments import explaining
from audiofx.common.arrays import Complexes, Floats
from audiofx.common.decibels import db_to_gain
from audiofx.common.display import Displayable
from audiofx.common.errors import SettingError, UnrealizableError, unknown
from audiofx.common.naming import named
from audiofx.common.notices import notice
from audiofx.common.wording import counted
from audiofx.filters.realization import Realization
from audiofx.filters.sensitivity import Sensitivity
from audiofx.filters.transfer import TransferFunction
from audiofx.host.registry import installed
from audiofx.presets.parameters import fixed_value
from audiofx.workbench.advice import Adviser
from audiofx.workbench.building import BIQUAD, Build
from audiofx.workbench.mask import Mask, mask_for, mask_frequencies
from audiofx.workbench.parameters import FILTER
from audiofx.workbench.response_sampling import group_delay_s, phase_deg, step_response
from audiofx.workbench.specification import Spec
from audiofx.workbench.tolerance import Yield, monte_carlo
from audiofx.workbench.tuning import BlockTuning, tunings
from audiofx.workbench.zpk import from_fields, read_zpk

DEFAULT_TOPOLOGY = "leapfrog"
DEFAULT_IMPEDANCE_OHM = 10e3
DEFAULT_TRIALS = 2000
_CASCADE = "cascade"

Frequencies = float | Sequence[float] | None


class Design(Displayable):
    """One transfer function on one topology. Make it with `audiofx.design`.

    The blocks and the circuit are worked out when first asked for, and then kept.
    """

    def __init__(
        self, spec: Spec, topology: str, options: Mapping[str, Any], build: Build, gain_db: float
    ) -> None:
        self._spec, self._options, self._build = spec, dict(options), build
        self.impedance_ohm, self.gbw_hz = build.impedance_ohm, build.gbw_hz
        self.topology, self.style, self.series = topology, build.style, build.series
        self.gain_db, self._advises = gain_db, True
        plain = spec.function()
        self.function: TransferFunction = (
            replace(plain, gain=plain.gain * db_to_gain(gain_db)) if gain_db else plain
        )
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
        return UnrealizableError(
            f"{error} The {others[0]} topology can: {named('topology', others[0])}."
        )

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
    def tunings(self) -> tuple[BlockTuning, ...]:
        """Each block's `shape`, `f0_hz`, `q`, `gain` and `notch_hz`."""
        return tunings(self.realization)

    def sensitivity(self, freq_hz: ArrayLike) -> Sensitivity:
        """Return the sensitivity of the response to every coefficient."""
        return self.realization.sensitivity(freq_hz)

    @cached_property
    def circuit(self) -> Circuit:
        """The parts, corrected for the op-amps and rounded to the series if those were given."""
        adviser = self._adviser
        circuit = self._build.circuit(adviser.topology, self.realization, self.function)
        for message in adviser.notices(self._build, circuit) if self._advises else ():
            notice(message)
        return circuit

    @property
    def _adviser(self) -> Adviser:
        topology = installed().topology(self.topology)
        return Adviser(self._spec, self.function, topology, self.realization)

    def dynamics(self, supply_v: float = SUPPLY_V, noise_nv: float = NOISE_NV) -> Dynamics:
        """Return the circuit's largest input, noise and dynamic range on rails of +-`supply_v`."""
        return self.circuit.dynamics(supply_v, noise_nv)

    @cached_property
    def recovers(self) -> bool:
        """Whether the circuit comes back to rest after bursts that clip its op-amps."""
        result = recovers(self.circuit)
        if self._advises and not result and is_stable(self.circuit):  # else that has been said
            notice(
                f"After clipping the {self.topology} circuit may not recover, but oscillate or "
                f"stay at a rail; {self._overload_remedy}."
            )
        return result

    @property
    def _overload_remedy(self) -> str:
        if any(self.realization.feedback):
            return f"limit its input, or use {named('topology', 'cascade')}"
        return f"limit its input, or use another {named('circuit')} or a higher {named('gbw_hz')}"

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
        self.recovers  # noqa: B018 - whoever takes the netlist should hear if it does not
        return self.circuit.spice(str(self))

    def schematic(self) -> str:
        """Return a drawing of the circuit, as SVG."""
        return self.circuit.schematic(str(self))

    def on(self, topology: str) -> "Design":
        """Return the same filter on another topology. Only a cascade keeps the kind of stage."""
        if topology == self.topology:
            return self
        build = self._build if topology == _CASCADE else replace(self._build, style=BIQUAD)
        return Design(self._spec, topology, {}, build, self.gain_db)

    def _changed(self, spec: Spec, topology: str, options: Mapping[str, Any]) -> "Design":
        return Design(spec, topology, options, self._build, self.gain_db)

    def _rebuilt(self, **changes: Any) -> "Design":
        """Return the same blocks with other parts, of which no notices are given."""
        build = replace(self._build, **changes)
        other = Design(self._spec, self.topology, self._options, build, self.gain_db)
        other.realization, other._advises = self.realization, False
        return other

    def __str__(self) -> str:
        kind, poles = self._spec.title, len(self.function.poles)
        return f"{kind} with {counted(poles, 'pole')} on the {self.topology} topology"

    def __repr__(self) -> str:
        return f"<Design: {self}>"


@explaining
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
    circuit: str | None = None,
    gain_db: float | None = None,
    c_farad: float | None = None,
) -> Design:
    """Design an analog filter. The arguments are those of `audiofx design`.

    Give `type`, `order` and `edges_hz`; or `passband_hz`, `stopband_hz`, `ripple_db` and
    `attenuation_db` for the least order; or `zpk`, a JSON file or a mapping like it.
    `centre_hz` and `q` may stand for a band's edges. `notches_hz` goes with `ripple_db`.
    `circuit` is `biquad`, `sallen-key` or `mfb`; with the last two the default is a cascade.
    """
    arguments = _checked(locals())
    function = None
    if zpk is not None:
        function = read_zpk(zpk) if isinstance(zpk, str | os.PathLike) else from_fields(zpk)
    stated = {each.name: arguments[each.name] for each in fields(Spec) if each.name in arguments}
    spec = Spec(**stated, given=function).checked()
    for name in "ripple", "attenuation":
        if f"{name}_db" in arguments and name not in spec.levels:
            what = f"a {spec.family} filter of a given order" if spec.family else "given poles"
            notice(f"{named(f'{name}_db')} has no effect on {what}.")
    build = Build(
        arguments.get("circuit", BIQUAD),
        None if series is None else series_named(series),
        arguments.get("impedance_ohm", DEFAULT_IMPEDANCE_OHM),
        arguments.get("gbw_hz", math.inf),
        arguments.get("c_farad"),
    )
    topology = topology or (DEFAULT_TOPOLOGY if build.style == BIQUAD else _CASCADE)
    return Design(spec, topology, options or {}, build, arguments.get("gain_db", 0.0))


def _checked(arguments: dict[str, Any]) -> dict[str, Any]:
    """Return those that were given, in their declared form. `zpk` has a reader of its own."""
    checked = {}
    for key, value in arguments.items():
        if isinstance(value, np.ndarray | np.generic):
            value = value.ravel().tolist() if value.ndim else value.item()
        if key != "zpk" and value not in (None, (), []) and (key, value) != ("gbw_hz", math.inf):
            checked[key] = fixed_value(FILTER[key], value)
    return checked

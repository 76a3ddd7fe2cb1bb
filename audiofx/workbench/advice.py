"""Warns that a circuit is hard to build or misses its design, and suggests one that would do."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from audiofx.circuits.circuit import Circuit
from audiofx.circuits.netlist import count
from audiofx.circuits.nodal import is_stable
from audiofx.circuits.series import SERIES
from audiofx.common.errors import SettingError
from audiofx.common.naming import named
from audiofx.common.quantities import format_quantity
from audiofx.filters.curves import decibels
from audiofx.filters.realization import Realization
from audiofx.filters.transfer import TransferFunction
from audiofx.host.topology import Topology
from audiofx.workbench.building import BIQUAD, Build, judged_up_to_hz
from audiofx.workbench.mask import mask_for, mask_frequencies, measure, within
from audiofx.workbench.response_sampling import stray, telling_frequencies
from audiofx.workbench.specification import Spec

_PRACTICAL_OHM = 100, 22e6
_EXACT_DB = 0.05  # exact parts that are further off than this are a fault of the topology
# What real parts may add to a ripple that was asked for, or take from such an attenuation; then
# the same where it was not.
_ASKED_DB, _UNASKED_DB = (0.1, 1.0), (0.5, 3.0)
_FASTEST_HZ = 1e10


@dataclass(frozen=True)
class Adviser:
    """Judges the circuits of one realization."""

    spec: Spec
    function: TransferFunction
    topology: Topology
    realization: Realization

    def notices(self, build: Build, circuit: Circuit) -> Iterator[str]:
        """Yield a sentence for each thing that the builder of this circuit should know."""
        name, freq_hz = self.topology.name, telling_frequencies(self.function)
        exact = build.exact(self.topology, self.realization)
        error = stray(exact.response(freq_hz), self.realization.response(freq_hz))
        if max(error) > _EXACT_DB:
            yield (
                f"Even with exact parts the {name} circuit is not the design: it strays by up to "
                f"{error}; choose another {named('topology')}, and report this to its author."
            )
        if build.style != BIQUAD:
            yield from self._fallbacks(build.style, circuit)
        ohms = [part.value for part in circuit.parts if part.kind == "R"]
        if ohms and not _PRACTICAL_OHM[0] <= min(ohms) <= max(ohms) <= _PRACTICAL_OHM[1]:
            low, high = (format_quantity(each, "ohm") for each in (min(ohms), max(ohms)))
            yield f"The {name} circuit is hard to build: it takes {low} to {high}."
        real = build.series or build.gbw_hz < math.inf or not is_stable(circuit)
        if real and max(error) <= _EXACT_DB and (miss := self.miss(circuit)):
            yield f"With these parts the {name} circuit {miss}; {self._remedy(build)}."

    def _fallbacks(self, style: str, circuit: Circuit) -> Iterator[str]:
        if any(self.realization.feedback):
            yield (
                f"{named('circuit', style)} builds only blocks without feedback, so those of the "
                f"{self.topology.name} are biquads; use {named('topology', 'cascade')}."
            )
        elif left := [
            str(number)
            for number, stage in enumerate(circuit.stages, 1)
            if count(Circuit((stage,)), "U") > 1
        ]:
            which = (
                f"blocks {', '.join(left)} are biquads"
                if left[1:]
                else f"block {left[0]} is a biquad"
            )
            yield (
                f"{named('circuit', style)} builds only plain lowpass, highpass and bandpass "
                f"blocks within one op-amp's reach, so {which}."
            )

    def miss(self, circuit: Circuit) -> str | None:
        """Return how a circuit falls short of what was asked, if it does."""
        if not is_stable(circuit):
            return "would oscillate"
        try:
            mask = mask_for(self.spec, self.function)
        except SettingError:
            return None  # the bands that were given do not suit the filter, as the report says
        freq_hz = mask_frequencies(mask, self.function)
        passed = within(mask.passbands_hz, freq_hz)
        if (passed & (kept := freq_hz <= judged_up_to_hz(self.function))).any():
            freq_hz = freq_hz[kept]
        gain, wanted = circuit.response(freq_hz), self.function.response(freq_hz)
        (ripple_db, down_db), (own_ripple_db, own_down_db) = (
            map(float, measure(mask, freq_hz, decibels(each))) for each in (gain, wanted)
        )
        more_db, less_db = _UNASKED_DB
        if "ripple" in self.spec.levels:
            own_ripple_db, more_db = max(own_ripple_db, self.spec.ripple_db or 0), _ASKED_DB[0]
        if "attenuation" in self.spec.levels:
            own_down_db, less_db = min(own_down_db, self.spec.attenuation_db or 0), _ASKED_DB[1]
        faults = []
        if ripple_db > own_ripple_db + more_db:
            faults.append(f"{ripple_db:.2f} dB of ripple in place of {own_ripple_db:.2f}")
        if down_db < own_down_db - less_db:
            faults.append(f"{down_db:.1f} dB of attenuation in place of {own_down_db:.1f}")
        if not faults and (off_db := stray(gain, wanted).passband_db) > _UNASKED_DB[0]:
            faults.append(f"a passband up to {off_db:.2f} dB off")
        return f"misses the design, with {' and '.join(faults)}" if faults else None

    def _meets(self, build: Build) -> bool:
        return not self.miss(build.circuit(self.topology, self.realization, self.function))

    def _remedy(self, build: Build) -> str:
        """Name the slowest op-amp, then the coarsest series, with which the circuit was right."""
        names = list(SERIES)
        finer = names[names.index(build.series) :] if build.series else [None]
        fallback, tried = f"try another {named('topology')} or {named('circuit')}", 0
        for gbw_hz in _faster(build.gbw_hz):
            if not self._meets(replace(build, series=None, gbw_hz=gbw_hz)):
                continue
            faster = [] if gbw_hz == build.gbw_hz else [named("gbw_hz", _typed(gbw_hz))]
            for series in finer[not faster :]:
                if self._meets(replace(build, series=series, gbw_hz=gbw_hz)):
                    options = faster + ([named("series", series)] if series != build.series else [])
                    return f"{' '.join(options)} would meet it"
            if not tried:
                exact = f"resistors trimmed to their exact values (no {named('series')})"
                fallback = f"{' with '.join([*faster, exact])} would meet it"
            if (tried := tried + 1) == 3:
                break
        return fallback


def _faster(gbw_hz: float) -> Iterator[float]:
    """Yield this gain-bandwidth, then round ones above it."""
    yield gbw_hz
    steps = (step * 10.0**power for power in range(3, 11) for step in (1, 2, 5))
    yield from (each for each in steps if 1.3 * gbw_hz < each <= _FASTEST_HZ)


def _typed(gbw_hz: float) -> str:
    return format_quantity(gbw_hz, "Hz").replace(" ", "")

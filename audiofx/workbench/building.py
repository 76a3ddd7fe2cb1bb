"""Builds a design's blocks from real parts: the kind of stage, op-amps, and standard values."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from audiofx.circuits.circuit import Circuit
from audiofx.circuits.netlist import with_capacitor, with_values
from audiofx.circuits.nodal import is_stable
from audiofx.circuits.recipes import RECIPES
from audiofx.circuits.rounding import rounded, weights
from audiofx.circuits.single_opamp import single_opamp_chain
from audiofx.circuits.trimming import damped, is_safe, levelled, trimmed
from audiofx.common.arrays import Floats
from audiofx.filters.realization import Realization
from audiofx.filters.transfer import TransferFunction
from audiofx.host.topology import Topology
from audiofx.workbench.response_sampling import telling_frequencies

BIQUAD = "biquad"
STYLES = (BIQUAD, *RECIPES)


@dataclass(frozen=True)
class Build:
    """How the blocks become a circuit. The style `biquad` leaves that to the topology."""

    style: str
    series: str | None
    impedance_ohm: float
    gbw_hz: float
    c_farad: float | None

    def exact(self, topology: Topology, realization: Realization, factor: float = 1) -> Circuit:
        """Return the parts for ideal op-amps, unrounded, at `factor` times the impedance."""
        ohms = factor * self.impedance_ohm
        if self.style != BIQUAD and not any(realization.feedback):
            return single_opamp_chain(realization, self.style, ohms, self.c_farad)
        circuit = topology.circuit(realization, ohms)
        return with_capacitor(circuit, self.c_farad) if self.c_farad else circuit

    def circuit(
        self, topology: Topology, realization: Realization, function: TransferFunction
    ) -> Circuit:
        """Return the parts, corrected for the op-amps and then rounded."""
        freq_hz = telling_frequencies(function)

        def plain(factor: float) -> Circuit:
            return self.exact(topology, realization, factor)

        at: Callable[[float], Circuit] = plain
        if self.gbw_hz < math.inf:
            freq_hz = freq_hz[freq_hz <= judged_up_to_hz(function)]
            at = self._corrected(topology, realization, freq_hz) or plain
        circuit = rounded(at, self.series, freq_hz) if self.series else at(1)
        return replace(circuit, gbw_hz=self.gbw_hz)

    def _corrected(
        self, topology: Topology, realization: Realization, freq_hz: Floats
    ) -> Callable[[float], Circuit] | None:
        """Return the corrected circuit by impedance factor, or None where that is no better."""
        wanted, lossy = realization.response(freq_hz), damped(realization, self.gbw_hz)

        def real(blocks: Realization, factor: float) -> Circuit:
            return replace(self.exact(topology, blocks, factor), gbw_hz=self.gbw_hz)

        def error(circuit: Circuit) -> float:
            errors = (abs(circuit.response(freq_hz)) - abs(wanted)) * weights(wanted)
            return float(errors @ errors) if is_stable(circuit) else math.inf

        start = real(lossy, 1)
        best = trimmed(start, freq_hz, wanted)
        if (lowered := levelled(best)) != best:
            best = trimmed(lowered, freq_hz, wanted)
        if not is_safe(best) or error(best) >= error(real(realization, 1)):
            return None
        shifts = [
            (b.value or 1) / (a.value or 1) for a, b in zip(start.parts, best.parts, strict=True)
        ]

        def at(factor: float) -> Circuit:
            other = real(lossy, factor)
            if [p.nodes for p in other.parts] != [p.nodes for p in start.parts]:
                return best
            other = with_values(other, np.multiply([p.value for p in other.parts], shifts))
            alike = np.allclose(other.response(freq_hz[::8]), best.response(freq_hz[::8]))
            return other if alike else trimmed(other, freq_hz, wanted)

        return at


def judged_up_to_hz(function: TransferFunction) -> float:
    """Return how far up a circuit must follow the design: no real op-amp passes everything."""
    top_hz = function.reference_hz * max(abs(pole) for pole in function.poles)
    notch_hz = function.reference_hz * max((abs(zero) for zero in function.zeros), default=0)
    return max(5 * top_hz, 2 * notch_hz, 20e3)

"""A netlist that can be analyzed and exported."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from audiofx.circuits.dynamics import NOISE_NV, SUPPLY_V, Dynamics, dynamics_of
from audiofx.circuits.netlist import Netlist
from audiofx.circuits.nodal import response
from audiofx.circuits.schematic import schematic
from audiofx.circuits.spice import netlist
from audiofx.common.arrays import Complexes


@dataclass(frozen=True)
class Circuit(Netlist):
    """Stages from node `in` to node `out`: see `Netlist`."""

    def response(self, freq_hz: ArrayLike) -> Complexes:
        """Return the complex gain from `in` to `out` at each frequency, by nodal analysis."""
        return response(self, freq_hz)

    def dynamics(self, supply_v: float = SUPPLY_V, noise_nv: float = NOISE_NV) -> Dynamics:
        """Return the largest input, the noise and the dynamic range on rails of +-`supply_v`.

        `noise_nv` is the op-amps' voltage noise, in nanovolts per root hertz.
        """
        return dynamics_of(self, supply_v, noise_nv)

    def spice(self, title: str = "audiofx filter") -> str:
        """Return a netlist with an AC analysis, which runs as it is under `ngspice -b`."""
        return netlist(self, title)

    def schematic(self, title: str = "audiofx filter") -> str:
        """Return a drawing as SVG, stage by stage, with the netlist's names."""
        return schematic(self, title).svg()

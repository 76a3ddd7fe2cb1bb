"""A netlist that can be analyzed and exported."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from audiofx.circuits.netlist import Netlist
from audiofx.circuits.nodal import response
from audiofx.circuits.spice import netlist
from audiofx.common.arrays import Complexes


@dataclass(frozen=True)
class Circuit(Netlist):
    """Stages from node `in` to node `out`: see `Netlist`."""

    def response(self, freq_hz: ArrayLike) -> Complexes:
        """Return the complex gain from `in` to `out` at each frequency, by nodal analysis."""
        return response(self, freq_hz)

    def spice(self, title: str = "audiofx filter") -> str:
        """Return a netlist with an AC analysis, which runs as it is under `ngspice -b`."""
        return netlist(self, title)

"""An active filter as stages of resistors, capacitors and op-amps."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TypeVar

from audiofx.common.errors import SettingError

GROUND = "0"
UNITS = {"R": "ohm", "C": "F"}


@dataclass(frozen=True)
class Part:
    """The first letter of `name` gives the kind.

    R and C lie between two nodes, and `value` is in ohms or farads. U is an op-amp, with the
    nodes (plus, minus, output) and no value. Node `0` is ground.
    """

    name: str
    nodes: tuple[str, ...]
    value: float = 0.0

    def __post_init__(self) -> None:
        passive = self.kind in UNITS and len(self.nodes) == 2 and 0 < self.value < math.inf
        if not (passive or (self.kind == "U" and len(self.nodes) == 3)):
            raise SettingError(f"{self} is not a resistor, a capacitor or an op-amp.")
        for word in self.name, *self.nodes:
            if not (word.isascii() and word.replace("_", "").isalnum()):
                raise SettingError(f"{word!r} cannot name a part or node; use letters and digits.")

    @property
    def kind(self) -> str:
        """`R`, `C` or `U`."""
        return self.name[:1]


@dataclass(frozen=True)
class Stage:
    """Parts that make the voltage at `output`, an op-amp's, from those at `inputs` alone.

    A stage with one input is a block, of two capacitors at most. One with two inputs has none:
    it adds the block before it and the feedback from the block after next.
    """

    title: str
    inputs: tuple[str, ...]
    output: str
    parts: tuple[Part, ...]


@dataclass(frozen=True)
class Netlist:
    """Stages in the order of the signal, from node `in` to node `out`.

    `inverts` says that its response is the negative of the design's, which spares an op-amp.
    Every op-amp has the gain `gbw_hz / f`; by default it is ideal.
    """

    stages: tuple[Stage, ...]
    inverts: bool = False
    gbw_hz: float = math.inf

    @property
    def parts(self) -> tuple[Part, ...]:
        """The parts of all stages."""
        return tuple(part for stage in self.stages for part in stage.parts)


_Netlist = TypeVar("_Netlist", bound=Netlist)


def count(circuit: Netlist, kind: str) -> int:
    """Return the number of resistors (`R`), capacitors (`C`) or op-amps (`U`)."""
    return sum(part.kind == kind for part in circuit.parts)


def with_values(circuit: _Netlist, values: Iterable[float]) -> _Netlist:
    """Return the same circuit with other values, one for each of its parts."""
    left = iter(values)
    stages = tuple(
        replace(stage, parts=tuple(replace(part, value=float(next(left))) for part in stage.parts))
        for stage in circuit.stages
    )
    return replace(circuit, stages=stages)

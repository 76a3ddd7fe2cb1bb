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

    A stage with one input is a block, of the second order at most. Two inputs are the block
    before it and the feedback. With capacitors, such a stage is a block that adds them itself;
    without, it adds them for the block that follows.
    """

    title: str
    inputs: tuple[str, ...]
    output: str
    parts: tuple[Part, ...]

    @property
    def has_capacitors(self) -> bool:
        """Whether its gain depends on the frequency."""
        return any(part.kind == "C" for part in self.parts)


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


def with_capacitor(circuit: _Netlist, c_farad: float) -> _Netlist:
    """Return the same response, with this as the smallest capacitor around each op-amp.

    Parts that meet only at sources and at ground can change their impedance independently.
    """
    parts = circuit.parts
    driven = {GROUND, "in", *(part.nodes[2] for part in parts if part.kind == "U")}
    groups: list[set[str]] = []
    for part in parts:
        if part.kind != "U" and (own := {*part.nodes} - driven):
            joined = own.union(*(group for group in groups if group & own))
            groups = [*(group for group in groups if not group & own), joined]
    values = [part.value for part in parts]
    for group in groups:
        inside = [(i, p) for i, p in enumerate(parts) if p.kind != "U" and group & {*p.nodes}]
        least = min((part.value for _, part in inside if part.kind == "C"), default=c_farad)
        for i, part in inside:
            is_c = part.kind == "C"
            values[i] = part.value / least * c_farad if is_c else part.value * least / c_farad
    return with_values(circuit, values)

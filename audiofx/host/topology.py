"""The contract of a topology: a way to build a transfer function out of second-order blocks."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Literal

from audiofx.circuits.biquads import biquad_chain
from audiofx.circuits.circuit import Circuit
from audiofx.common.errors import UnrealizableError
from audiofx.filters.realization import Realization
from audiofx.filters.transfer import TransferFunction
from audiofx.host.bank import Bank, Precision


@dataclass(frozen=True, kw_only=True)
class Limits:
    """What a topology can build. Pipelines choose and adapt by this, never by its name.

    zeros: "any"; "axis" for zeros on the imaginary axis, 0 and infinity included; or
        "bandpass" for one zero at 0 to each pair of poles.
    max_poles: in one filter.
    cost: multiplications for one block and one sample. The cheapest that fits is a default.
    """

    zeros: Literal["any", "axis", "bandpass"]
    max_poles: int
    cost: float = 100

    def refusal(self, function: TransferFunction) -> str | None:
        """Return why `function` is beyond these limits, or None if it is within them."""
        zeros, poles = function.zeros, len(function.poles)
        if self.zeros == "bandpass" and (any(zeros) or 2 * len(zeros) != poles):
            return "it builds only bandpass filters with no notches"
        if self.zeros == "axis" and any(zero.real for zero in zeros):
            stray = next(zero for zero in zeros if zero.real)
            return f"it needs every zero on the imaginary axis, and {stray:.6g} is not"
        if poles > self.max_poles:
            return f"it takes at most {self.max_poles} poles in one filter, not {poles}"
        return None


class Topology(ABC):
    """Subclass this, and offer an instance through the `audiofx_topologies` hook."""

    name: str
    summary: str
    limits: Limits
    interface: int = 1  # the version of the plugin interface that the class was written for
    # The optional keyword arguments of `realize`, each with a line of help. From the command
    # line (`--option NAME=VALUE`) a value comes as text; refuse a wrong one with `SettingError`.
    options: Mapping[str, str] = MappingProxyType({})

    @abstractmethod
    def realize(self, function: TransferFunction) -> Realization:
        """Return blocks that have this response, or raise `UnrealizableError`."""

    @abstractmethod
    def compile(
        self,
        realizations: Sequence[Realization],
        rate_hz: float,
        channels: int,
        precision: Precision = "float64",
    ) -> Bank:
        """Return a bank that runs the plain bilinear transform of each realization."""

    def circuit(self, realization: Realization, impedance_ohm: float) -> Circuit:
        """Return op-amp stages for these blocks, with resistors of about `impedance_ohm`.

        Capacitors should have standard values, because `--series` rounds only resistors.
        Unless a topology has a circuit of its own, each block is a three-op-amp biquad.
        """
        return biquad_chain(realization, impedance_ohm)

    def check(self, function: TransferFunction) -> None:
        """Raise `UnrealizableError` if `function` is beyond the limits."""
        if reason := self.limits.refusal(function):
            raise UnrealizableError(f"The {self.name} topology cannot build this filter: {reason}.")

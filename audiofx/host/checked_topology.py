"""Wraps a plugin's topology, to turn its exceptions and wrong results into errors that name it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeVar, cast

from audiofx.circuits.circuit import Circuit
from audiofx.circuits.nodal import is_stable
from audiofx.common.errors import AudiofxError
from audiofx.filters.realization import Realization
from audiofx.filters.transfer import TransferFunction
from audiofx.host.bank import Bank
from audiofx.host.topology import Topology

_Result = TypeVar("_Result")


def checked_topology(topology: Topology) -> Topology:
    """Return a proxy for `topology` that checks the result of each call."""
    return cast(Topology, _CheckedTopology(topology))


def unsolvable(circuit: Circuit) -> str | None:
    """Return why a circuit cannot be analyzed or exported, if it cannot."""
    names = [part.name.upper() for part in circuit.parts]
    if twice := [name for name in names if names.count(name) > 1]:
        return f"two parts are named {twice[0]}"
    if missing := {"in", "out"} - {node for part in circuit.parts for node in part.nodes}:
        return f"no part is at the node {min(missing)!r}"
    try:
        is_stable(circuit)
    except ValueError:  # numpy's LinAlgError
        return "a node floats, or two op-amps drive it"
    return None


@dataclass(eq=False)
class _CheckedTopology:
    _topology: Topology

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "_topology"), name)

    def realize(self, function: TransferFunction, **options: Any) -> Realization:
        return self._call("realize", Realization, function, **options)

    def compile(self, realizations: Sequence[Realization], *more: Any, **named: Any) -> Bank:
        return self._call("compile", Bank, realizations, *more, **named)

    def circuit(self, realization: Realization, impedance_ohm: float) -> Circuit:
        circuit = self._call("circuit", Circuit, realization, impedance_ohm)
        if reason := unsolvable(circuit):
            raise self._fault("circuit", reason)
        return circuit

    def check(self, function: TransferFunction) -> None:
        self._call("check", object, function)

    def _call(self, method: str, kind: type[_Result], /, *given: Any, **named: Any) -> _Result:
        try:
            result = getattr(self._topology, method)(*given, **named)
        except AudiofxError:
            raise
        except Exception as error:
            raise self._fault(method, f"{type(error).__name__}: {error}") from error
        if not isinstance(result, kind):
            raise self._fault(method, f"it gave {type(result).__name__}, not {kind.__name__}")
        return result

    def _fault(self, method: str, reason: str) -> AudiofxError:
        module = type(self._topology).__module__
        return AudiofxError(
            f"The topology {self._topology.name} of {module} failed in {method} "
            f"({' '.join(reason.split())}); choose another, and report this to its author."
        )

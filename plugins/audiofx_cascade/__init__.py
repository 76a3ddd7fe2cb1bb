"""Second-order sections in series."""

from collections.abc import Sequence

from audiofx.plugin import (
    Bank,
    Limits,
    Precision,
    Realization,
    Topology,
    TransferFunction,
    UnrealizableError,
    discretize,
    hookimpl,
)
from audiofx_cascade.kernel import arrange, run_series
from audiofx_cascade.pairing import sections_of


class Cascade(Topology):
    name = "cascade"
    summary = "Second-order sections in series: takes any stable function"
    limits = Limits(zeros="any", max_poles=1024, cost=7)

    def realize(self, function: TransferFunction) -> Realization:
        self.check(function)
        return sections_of(function)

    def compile(
        self,
        realizations: Sequence[Realization],
        rate_hz: float,
        channels: int,
        precision: Precision = "float64",
    ) -> Bank:
        s = discretize(realizations, rate_hz)
        if s.feedback.any():
            raise UnrealizableError("A cascade has no feedback between blocks; use leapfrog.")
        return Bank(
            realizations,
            rate_hz,
            channels,
            precision,
            kernel=run_series,
            coefficients=arrange(s, precision),
            state_response=s.state_response,
            feedforward=True,
        )


@hookimpl
def audiofx_topologies() -> list[Topology]:
    return [Cascade()]

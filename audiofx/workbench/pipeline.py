"""A design, run over audio on its topology's own kernel."""

from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from audiofx.circuits.netlist import with_values
from audiofx.circuits.nodal import is_stable, realization_of
from audiofx.common.arguments import explaining
from audiofx.common.arrays import Complexes
from audiofx.common.errors import SettingError, UnrealizableError
from audiofx.common.naming import named
from audiofx.common.notices import notice
from audiofx.filters.realization import Realization
from audiofx.filters.transfer import TransferFunction, prewarp
from audiofx.host.registry import installed
from audiofx.host.topology import Topology
from audiofx.pipelines.base import Pipeline
from audiofx.pipelines.realized import RealizedFilter
from audiofx.workbench.design import DEFAULT_TOPOLOGY, Design
from audiofx.workbench.response_sampling import stray, telling_frequencies
from audiofx.workbench.tolerance import draw_values

_AUDIBLE_HZ = 20_000
_EVERYDAY_POLES = 8  # up to here, filters share their prototype's blocks
_USABLE = 0.45  # of the sample rate


class Filter(RealizedFilter):
    """Filters every channel alike. State carries over from one `process` to the next.

    A design from edges is made again with its edges prewarped, so that they land where asked.
    One from poles and zeros or from real parts has no edges to move: it is prewarped at its
    reference frequency only, and a notice says how far it strays from the analog curve.
    With `tolerance_percent`, every part is off by a random amount that `seed` fixes.
    """

    @explaining
    def __init__(
        self,
        design: Design,
        rate_hz: float,
        channels: int = 1,
        *,
        tolerance_percent: float = 0.0,
        seed: int = 0,
    ) -> None:
        Pipeline.__init__(self, rate_hz, channels)  # refuses a wrong rate before the slow work
        design._spec.check_rate(self.rate_hz)
        if design.series or tolerance_percent or design._spec.given:
            real = design.series or tolerance_percent
            analog = _from_parts(design, tolerance_percent, seed) if real else design.realization
            warped_hz = float(prewarp(analog.reference_hz, self.rate_hz))
            running = replace(analog, reference_hz=warped_hz)
            _report(design, analog, running, self.rate_hz)
        else:
            running = _redesigned(design, self.rate_hz)
        topology = installed().topology(design.topology)
        super().__init__(topology, [running] * self.channels, self.rate_hz)

    def response(self, freq_hz: ArrayLike) -> Complexes:
        """Return the complex gain of what really runs."""
        return self.channel_responses(freq_hz)[..., 0]


@lru_cache(maxsize=8)  # synthesis is slow, and a file that would clip takes a second pass
def _redesigned(design: Design, rate_hz: float) -> Realization:
    spec = design._spec.prewarped(rate_hz)
    moved = design._changed(spec, design.topology, design._options)
    function = moved.function
    is_plain = len(spec.edges_hz) == 1 and not any(function.zeros) and not design._options
    if is_plain and len(function.poles) <= _EVERYDAY_POLES and design.topology == DEFAULT_TOPOLOGY:
        with suppress(UnrealizableError):  # the design words the refusal, below
            at_1_hz = replace(function, reference_hz=1.0)
            prototype = _prototype(installed().topology(design.topology), at_1_hz)
            return replace(prototype, reference_hz=function.reference_hz)
    return moved.realization


@lru_cache(maxsize=64)
def _prototype(topology: Topology, function: TransferFunction) -> Realization:
    """A lowpass or a highpass has the same blocks wherever its edge is, so one search serves."""
    return topology.realize(function)


def _from_parts(design: Design, tolerance_percent: float, seed: int) -> Realization:
    circuit = design._rebuilt(gbw_hz=np.inf).circuit  # not the parts that are corrected for it
    circuit = with_values(circuit, draw_values(circuit, tolerance_percent, 1, seed)[0])
    if not is_stable(circuit):
        raise SettingError(
            f"With these parts the filter would oscillate; choose a finer {named('series')}, a "
            f"tighter {named('tolerance_percent')} or another {named('seed')}."
        )
    return realization_of(circuit, design.function.reference_hz)


def _report(design: Design, analog: Realization, running: Realization, rate_hz: float) -> None:
    top_hz = max(min(_AUDIBLE_HZ, _USABLE * rate_hz), analog.reference_hz)
    freq_hz = telling_frequencies(design.function, 1000)
    freq_hz = np.r_[freq_hz[freq_hz < top_hz], top_hz]
    wanted = analog.response(freq_hz)
    if analog is not design.realization:
        error = stray(wanted, design.function.response(freq_hz))
        notice(f"The real parts move the response by up to {error}.")
    error = stray(running.response(prewarp(freq_hz, rate_hz)), wanted)
    notice(
        f"The filter is prewarped at {analog.reference_hz:g} Hz only. Below {top_hz:g} Hz, at a "
        f"rate of {rate_hz:g} Hz, it strays from the analog curve by up to {error}."
    )

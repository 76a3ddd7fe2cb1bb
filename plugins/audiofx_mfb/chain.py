"""Multiple-feedback bandpass stages in series, and their combined response."""

import math
from dataclasses import dataclass
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from audiofx.plugin import Circuit
from audiofx_mfb.bandpass import Bandpass

_SETTLING_STEPS = 8000
_SETTLING_SPAN = 25  # time constants of the slowest pole: enough for eight equal stages


class CombinedResponse(NamedTuple):
    """The outer -3 dB points, their geometric mean, the Q that they imply, and the peak gain."""

    low_hz: float
    high_hz: float
    freq_hz: float
    q: float
    gain: float


@dataclass(frozen=True)
class StageChain:
    """One or more stages, each driving the next."""

    stages: tuple[Bandpass, ...]

    @property
    def centre_hz(self) -> float:
        """The geometric mean of the stages' centres."""
        return geometric_mean(each.freq_hz for each in self.stages)

    def circuit(self, offset: bool = False, gbw_hz: float = math.inf) -> Circuit:
        """Return the netlist; `offset` adds the resistor and capacitor at each plus input."""
        nodes = ["in", *(f"y{number}" for number in range(1, len(self.stages))), "out"]
        stages = (
            each.stage(i + 1, nodes[i], nodes[i + 1], offset) for i, each in enumerate(self.stages)
        )
        return Circuit(tuple(stages), inverts=len(self.stages) % 2 == 1, gbw_hz=gbw_hz)

    def response(self, freq_hz: ArrayLike, gbw_hz: float = math.inf) -> NDArray[np.complex128]:
        """Return the complex gain, with op-amps of this gain-bandwidth."""
        s = 1j * np.asarray(freq_hz, float)
        gain = np.ones_like(s)
        for each in self.stages:
            below = (1 - s[..., None] / each.poles_hz(gbw_hz)).prod(axis=-1)
            gain = gain * -each.gain / each.q * s / each.freq_hz / below
        return np.asarray(gain)

    def combined(self, gbw_hz: float = math.inf) -> CombinedResponse:
        """Measure the whole circuit, with op-amps of this gain-bandwidth."""
        poles = np.concatenate([each.poles_hz(gbw_hz) for each in self.stages])
        offsets = np.sinh(np.linspace(-10, 10, 401))  # in half widths: dense in and near the band
        spans = abs(poles) * np.exp(np.arcsinh(offsets[:, None] * poles.real / abs(poles)))
        hertz = np.exp(np.unique(np.log(spans).round(9)))
        gains = abs(self.response(hertz, gbw_hz))
        top = int(gains.argmax())
        around = np.linspace(hertz[max(top - 2, 0)], hertz[min(top + 2, len(hertz) - 1)], 101)
        peak = float(max(gains[top], abs(self.response(around, gbw_hz)).max()))
        passing = np.flatnonzero(gains >= peak / math.sqrt(2))[[0, -1]]
        inner, outer = (
            hertz[passing],
            hertz[np.clip(passing + np.array([-1, 1]), 0, len(hertz) - 1)],
        )
        for _ in range(40):
            middle = (inner + outer) / 2
            passes = abs(self.response(middle, gbw_hz)) >= peak / math.sqrt(2)
            inner, outer = np.where(passes, middle, inner), np.where(passes, outer, middle)
        low_hz, high_hz = inner.tolist()
        freq_hz = math.sqrt(low_hz * high_hz)
        return CombinedResponse(low_hz, high_hz, freq_hz, freq_hz / (high_hz - low_hz), peak)

    def settling_s(self, error: float = 0.01) -> float:
        """Return how long a tone at the centre takes to come within `error` of its final level.

        The ringing after it stops dies away as fast. For one stage the time is that of its
        envelope, Q ln(1 / error) / (pi f); for more it comes from stepping their equations.
        """
        centre_hz = self.centre_hz
        if len(self.stages) == 1 and self.stages[0].q >= 1:
            return -self.stages[0].q * math.log(error) / (math.pi * centre_hz)
        from scipy.linalg import expm

        # Time is in radians of the centre. State 2i is the output of stage i, 2i + 1 its integral.
        system = np.zeros((2 * len(self.stages),) * 2)
        for i, each in zip(range(0, len(system), 2), self.stages, strict=True):
            w = each.freq_hz / centre_hz
            system[i : i + 2, i : i + 2] = [[-w / each.q, -w], [w, 0]]
            if i:
                system[i, i - 2] = w / each.q
        steady = np.linalg.solve(1j * np.eye(len(system)) - system, np.eye(len(system))[0])
        step = _SETTLING_SPAN / _SETTLING_STEPS / -np.linalg.eigvals(system).real.max()
        advance, transient, last = expm(system * step), steady / abs(steady[-2]), 0
        for count in range(_SETTLING_STEPS):
            last = count if abs(transient[-2]) > error else last
            transient = advance @ transient
        return float((last + 1) * step / (2 * math.pi * centre_hz))

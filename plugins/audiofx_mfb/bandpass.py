"""One multiple-feedback bandpass stage: from a response to parts, and back.

R1 leads from the input to a junction, and R2 from there to ground. C1 joins the junction to the
output and C2 to the minus input, which R3 joins to the output. With w = 2 pi f,

    R1 = Q / (G w C)        R2 = Q / ((2 Q^2 - G) w C)        R3 = 2 Q / (w C)

The formulas and the table of capacitors are those of Rod Elliott's ESP Project 63.
"""

import math
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from numpy.typing import NDArray

from audiofx.plugin import Part, SettingError, Stage, format_quantity, standard_values

BYPASS_FARAD = 100e-9  # across the offset resistor
AT_THE_LIMIT = 1e-5  # a gain typed to six digits may be this far from the largest possible

_CAPACITORS = ((80, 390e-9), (300, 100e-9), (1200, 22e-9), (4800, 5.6e-9), (math.inf, 1.5e-9))
_NEIGHBOURS = 7
_CORRECTION_STEPS = 200
_MOST_CORRECTED = 2.0  # beyond this the centre would depend more on the op-amp than on the parts


def default_capacitor(freq_hz: float) -> float:
    """Return the article's capacitor for this frequency, in farads."""
    return next(farads for below_hz, farads in _CAPACITORS if freq_hz < below_hz)


def predistorted(
    freq_hz: float, q: float, gain: float, gbw_hz: float
) -> tuple[float, float, float]:
    """Return the centre, Q and gain to design for, so that a real op-amp gives these.

    With s in units of the centre and t = f / GBW, the op-amp makes the denominator
    s^2 + b s + w^2 + t s (s^2 + (b + 2 w^2 / b) s + w^2). That must be (s^2 + s / Q + 1)(t s + k),
    so k = w^2. An op-amp too slow for any such k leaves the request as it is.
    """
    t, k = freq_hz / gbw_hz, 1.0
    for _ in range(_CORRECTION_STEPS if t else 0):
        b = k / q + t * (1 - k)
        if b <= 0 or k > _MOST_CORRECTED:
            break
        k, before = 1 + t * (b + 2 * k / b - 1 / q), k
        if math.isclose(k, before, rel_tol=1e-12):
            own_gain = gain * math.hypot(k, t) / (b * q)
            return freq_hz * math.sqrt(k), math.sqrt(k) / b, min(own_gain, 2 * k / b**2)
    return freq_hz, q, gain


@dataclass(frozen=True)
class Bandpass:
    """The parts of one stage. `r2_ohm` is None where R2 is left out.

    `source_ohm` is the resistance of whatever drives it, which adds to R1.
    """

    r1_ohm: float
    r2_ohm: float | None
    r3_ohm: float
    c_farad: float
    source_ohm: float = 0.0

    @classmethod
    def for_response(
        cls, freq_hz: float, q: float, gain: float, c_farad: float, source_ohm: float = 0.0
    ) -> "Bandpass":
        """Return exact resistors. `gain` is at most 2 Q^2."""
        reactance = 1 / (2 * math.pi * freq_hz * c_farad)
        spare = 2 * q * q - gain
        if spare <= AT_THE_LIMIT * gain:
            gain, spare = 2 * q * q, 0
        input_ohm = q * reactance / gain
        if source_ohm >= input_ohm:
            raise SettingError(
                f"The source's {format_quantity(source_ohm, 'ohm')} leave nothing of the "
                f"{format_quantity(input_ohm, 'ohm')} that R1 must have at {freq_hz:.4g} Hz; "
                "choose a smaller capacitor, or add a buffer."
            )
        r2_ohm = q * reactance / spare if spare else None
        return cls(input_ohm - source_ohm, r2_ohm, 2 * q * reactance, c_farad, source_ohm)

    @property
    def freq_hz(self) -> float:
        """The centre frequency."""
        siemens = 1 / (self.r1_ohm + self.source_ohm) + self._r2_siemens
        return math.sqrt(siemens / self.r3_ohm) / (2 * math.pi * self.c_farad)

    @property
    def q(self) -> float:
        """The centre frequency over the width between the -3 dB points."""
        return math.pi * self.freq_hz * self.c_farad * self.r3_ohm

    @property
    def gain(self) -> float:
        """The gain at the centre, as a positive ratio. The stage inverts."""
        return self.r3_ohm / (2 * (self.r1_ohm + self.source_ohm))

    @property
    def _r2_siemens(self) -> float:
        return 1 / self.r2_ohm if self.r2_ohm else 0.0

    @property
    def gbw_needed_hz(self) -> float:
        """The op-amp gain-bandwidth that keeps the centre within 1 % and a twentieth of the width.

        An op-amp lowers the centre by Q f / GBW. A stage of low Q needs gain up to its upper edge.
        """
        return self.freq_hz * max(100 * self.q, 20 * self.q**2, 100 / self.q)

    def poles_hz(self, gbw_hz: float = math.inf) -> NDArray[np.complex128]:
        """Return the poles over 2 pi. An op-amp of finite gain-bandwidth adds a third."""
        slow = np.array([1, 1 / self.q + 2 * self.q, 1, 0]) * (self.freq_hz / gbw_hz)
        return np.asarray(self.freq_hz * np.roots(slow + np.array([0, 1, 1 / self.q, 1])), complex)

    def input_ohm(self) -> tuple[float, float]:
        """Return the size of the input impedance at the centre, and its least at any frequency."""
        near = np.geomspace(1e-3, 1e3, 2001)
        hertz = self.freq_hz * np.r_[1, near, np.exp(np.linspace(-1, 1, 401) / max(self.q, 1))]
        y = 2j * np.pi * hertz * self.c_farad
        ohms = abs(self.r1_ohm + 1 / (self._r2_siemens + y * (2 + y * self.r3_ohm)))
        return float(ohms[0]), float(ohms.min())

    def rounded(self, series: str) -> "Bandpass":
        """Return the standard resistors with the least sum of squared relative errors.

        The errors are those of frequency, Q and gain. That of the frequency counts Q times,
        because it changes the level at a band edge Q times as much.
        """

        def error(other: Bandpass) -> float:
            return math.hypot(
                max(self.q, 1) * math.log(other.freq_hz / self.freq_hz),
                math.log(other.q / self.q),
                math.log(other.gain / self.gain),
            )

        r1s, r3s = (standard_values(r, series, _NEIGHBOURS) for r in (self.r1_ohm, self.r3_ohm))
        r2s = standard_values(self.r2_ohm, series, _NEIGHBOURS) if self.r2_ohm else [None]
        every = product(r1s, r2s, r3s)
        return min((replace(self, r1_ohm=a, r2_ohm=b, r3_ohm=c) for a, b, c in every), key=error)

    def stage(self, number: int, source: str, output: str, offset: bool = False) -> Stage:
        """Return it as a netlist. After the first stage, names end in the stage's number."""
        tag = f"_{number}" if number > 1 else ""
        junction, minus = f"junction{tag}", f"minus{tag}"
        plus = f"plus{tag}" if offset else "0"
        source_ohm = round(self.source_ohm, 3)  # less is a wire, and would upset a simulator
        driven = f"driven{tag}" if source_ohm else source
        passive = [
            ("Rs", (source, driven), source_ohm),
            ("R1", (driven, junction), self.r1_ohm),
            ("R2", (junction, "0"), self.r2_ohm),
            ("R3", (minus, output), self.r3_ohm),
            ("C1", (junction, output), self.c_farad),
            ("C2", (junction, minus), self.c_farad),
            ("Rx", (plus, "0"), self.r3_ohm if offset else 0.0),
            ("Cx", (plus, "0"), BYPASS_FARAD if offset else 0.0),
        ]
        parts = [Part(name + tag, nodes, value) for name, nodes, value in passive if value]
        opamp = Part(f"U1{tag}", (plus, minus, output))
        return Stage(f"Stage {number}", (source,), output, (*parts, opamp))

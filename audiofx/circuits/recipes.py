"""Design equations of single op-amp stages: the resistors for a pole, a gain and two capacitors.

Each recipe works on arrays of capacitors, at the pole's frequency: a capacitor is its admittance
there, w C. Where no resistor will do, the value is negative or not a number. The gain is that at
zero for a lowpass, at infinity for a highpass, and at the centre for a bandpass.

A part is its kind and two nodes: u is the input, y the output, j a junction, p and m the op-amp's
inputs, d a divider's tap, and 0 ground. The parts g and f set a gain, and only their ratio counts.
"""

from collections.abc import Callable

import numpy as np

from audiofx.common.arrays import Floats

Values = dict[str, Floats | float]
Recipe = Callable[[Floats, Floats, float, float], Values]


def _amplified(gain: float) -> Values:
    """The op-amp as a follower, or with a divider from its output to its minus input."""
    return {"gm0": 1.0, "fmy": gain - 1} if gain > 1 else {}


def _divided(ohms: Floats, share: Floats | float, node: str) -> Values:
    """A source of this resistance and this share of the input."""
    if np.all(share >= 1):
        return {f"Ru{node}": ohms}
    return {f"Ru{node}": ohms / share, f"R{node}0": ohms / (1 - share)}


def _smaller_root(a: Floats, b: Floats | float, c: Floats) -> Floats:
    """Of a x^2 - b x + c, in a form that holds for any sign of a."""
    return np.asarray(2 * c / (b + np.sqrt(b * b - 4 * a * c)))


def sallen_key_lowpass(c1: Floats, c2: Floats, q: float, gain: float) -> Values:
    r1 = _smaller_root(c2 + (1 - max(gain, 1)) * c1, 1 / q, 1 / c1)
    rest = {"Rjp": 1 / (r1 * c1 * c2), "Cjy": c1, "Cp0": c2}
    return {**_divided(r1, gain, "j"), **rest, **_amplified(gain)}


def sallen_key_highpass(c1: Floats, c2: Floats, q: float, gain: float) -> Values:
    if gain >= 1:
        r1 = (1 / q + np.sqrt(1 / q**2 + 4 * (c1 + c2) * (gain - 1) / c1)) / (2 * (c1 + c2))
        return {"Cuj": c1, "Cjp": c2, "Rjy": r1, "Rp0": 1 / (r1 * c1 * c2), **_amplified(gain)}
    # A resistor before the first capacitor adds no pole, only loss. A divider gives the rest.
    loss = np.minimum(0.5 * (1 - gain), 0.2 * c2 / ((c1 + c2) * q * q))
    r1 = loss / (c2 * (c1 + c2) * _smaller_root(c1 + c2, 1 / q, loss / c2))
    source = _divided(loss / (c1 * c2 * r1), gain / (1 - loss), "d")
    return {**source, "Cdj": c1, "Cjp": c2, "Rjy": r1, "Rp0": (1 - loss) / (r1 * c1 * c2)}


def sallen_key_bandpass(c1: Floats, c2: Floats, q: float, gain: float) -> Values:
    """The amplifier has a gain of 2."""
    half = c1 * (1 - gain) / (2 * q)
    both, g1 = np.sqrt(half**2 + c1 * (c1 + c2)) - half, gain * c1 / (2 * q)
    resistors = {"Ruj": 1 / g1, "Rjy": 1 / (both - g1), "Rp0": both / (c1 * c2)}
    return {**resistors, "Cj0": c1, "Cjp": c2, **_amplified(2)}


def mfb_lowpass(c1: Floats, c2: Floats, q: float, gain: float) -> Values:
    r3 = _smaller_root((1 + gain) * c2, 1 / q, 1 / c1)
    r2 = 1 / (r3 * c1 * c2)
    return {"Ruj": r2 / gain, "Rjy": r2, "Rjm": r3, "Cj0": c1, "Cmy": c2}


def mfb_highpass(c1: Floats, c2: Floats, q: float, gain: float) -> Values:
    """Capacitors give the gain c1 / c2. A share of the output at the plus input gives the rest."""
    own, every = c1 / gain, 2 * c1 + c2
    share = (c2 - own) / (c1 + c2) if gain != 1 else np.where(c1 == c2, 0.0, np.nan)
    r1 = (1 / q + np.sqrt(1 / q**2 + 4 * every * share / own)) / (2 * every)
    more = {"gp0": 1.0, "fpy": (1 - share) / share} if gain != 1 else {}
    return {"Cuj": c1, "Cjy": c2, "Cjm": c1, "Rj0": r1, "Rmy": (1 - share) / (c1 * r1 * own)} | more


def mfb_bandpass(c1: Floats, c2: Floats, q: float, gain: float) -> Values:
    g1 = gain * c1 / q
    resistors = {"Ruj": 1 / g1, "Rj0": 1 / (q * (c1 + c2) - g1), "Rmy": q * (c1 + c2) / (c1 * c2)}
    return {**resistors, "Cjy": c1, "Cjm": c2}


def buffered_lowpass(_: Floats, c: Floats, q: float, gain: float) -> Values:
    return {**_divided(1 / c, gain, "p"), "Cp0": c, **_amplified(gain)}


def buffered_highpass(_: Floats, c: Floats, q: float, gain: float) -> Values:
    if gain < 1:
        return {"Rud": (1 - gain) / c, "Cdp": c, "Rp0": gain / c}
    return {"Cup": c, "Rp0": 1 / c, **_amplified(gain)}


def inverting_lowpass(_: Floats, c: Floats, q: float, gain: float) -> Values:
    return {"Rum": 1 / (gain * c), "Rmy": 1 / c, "Cmy": c}


def inverting_highpass(_: Floats, c: Floats, q: float, gain: float) -> Values:
    return {"Rud": 1 / c, "Cdm": c, "Rmy": gain / c}


# By style, then by the order and the power of s in the numerator.
RECIPES: dict[str, dict[tuple[int, int], tuple[str, Recipe]]] = {
    "sallen-key": {
        (1, 0): ("buffered lowpass", buffered_lowpass),
        (1, 1): ("buffered highpass", buffered_highpass),
        (2, 0): ("Sallen-Key lowpass", sallen_key_lowpass),
        (2, 1): ("Sallen-Key bandpass", sallen_key_bandpass),
        (2, 2): ("Sallen-Key highpass", sallen_key_highpass),
    },
    "mfb": {
        (1, 0): ("inverting lowpass", inverting_lowpass),
        (1, 1): ("inverting highpass", inverting_highpass),
        (2, 0): ("MFB lowpass", mfb_lowpass),
        (2, 1): ("MFB bandpass", mfb_bandpass),
        (2, 2): ("MFB highpass", mfb_highpass),
    },
}

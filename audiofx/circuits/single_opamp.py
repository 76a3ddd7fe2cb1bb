"""Builds a cascade from single op-amp stages: Sallen-Key or multiple-feedback."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from audiofx.circuits.biquads import biquad_chain
from audiofx.circuits.circuit import Circuit
from audiofx.circuits.netlist import GROUND, Part, Stage, with_capacitor
from audiofx.circuits.nodal import polynomials
from audiofx.circuits.recipes import RECIPES, Values
from audiofx.circuits.series import CAPACITORS_FARAD, standard_values
from audiofx.common.arrays import Floats
from audiofx.filters.realization import Realization

# A stage is simplest with a gain of 1. For that, the one before may peak this high or low.
_SLACK = 0.5, 1.15
_UNITY = 5e-4  # a gain this near 1 is not worth its megohms: 0.004 dB
_BANDPASS = 2, 1
_LEAST_SHARE = 0.1  # of the impedance level: a smaller resistor loads an op-amp


class _Section(NamedTuple):
    shape: tuple[int, int]  # the order, and the power of s in the numerator
    w: float
    q: float
    gain: float


def single_opamp_chain(
    realization: Realization, style: str, impedance_ohm: float, c_farad: float | None = None
) -> Circuit:
    """Return the circuit of blocks without feedback. Any that the style lacks stays a biquad."""
    biquads = biquad_chain(realization, impedance_ohm)
    if c_farad:
        biquads = with_capacitor(biquads, c_farad)
    stages, inverts, owed = list(biquads.stages), biquads.inverts, 1.0
    capacitors = _capacitors(c_farad)

    def parts(section: _Section, gain: float) -> dict[str, float] | None:
        c1, c2 = (section.w * each for each in capacitors)
        gain = 1.0 if math.isclose(gain, 1, rel_tol=_UNITY) else gain
        with np.errstate(all="ignore"):
            values = RECIPES[style][section.shape][1](c1, c2, section.q, gain)
            return _best(values, section, impedance_ohm)

    sections = [_section(stage, realization.reference_hz) for stage in stages]
    for i, section in reversed(list(enumerate(sections))):
        if not section:
            continue
        gain, owed, before = abs(section.gain) * owed, 1.0, sections[i - 1] if i else None
        near_one = section.shape != _BANDPASS and _SLACK[0] < gain < _SLACK[1]
        if near_one and before and parts(before, abs(before.gain) * gain) and parts(section, 1):
            gain, owed = 1.0, gain
        if values := parts(section, gain):
            stages[i] = _stage(values, i + 1, RECIPES[style][section.shape][0], stages[i])
            inverts ^= (section.gain < 0) != (style == "mfb")
    return Circuit(tuple(stages), bool(inverts))


def _section(stage: Stage, reference_hz: float) -> _Section | None:
    """Return what a stage does, if it is a plain lowpass, highpass or bandpass."""
    (numerator, *_), denominator = polynomials(stage, reference_hz)
    order, powers = int(np.flatnonzero(denominator)[-1]), np.flatnonzero(numerator)
    if not order or len(powers) > 1 or (denominator[: order + 1] <= 0).any():
        return None
    power, size = int(powers[0]), denominator[0] ** (1 / order)
    gain = numerator[power] / denominator[power]
    return _Section((order, power), 2 * math.pi * reference_hz * size, size / denominator[1], gain)


def _capacitors(c_farad: float | None) -> tuple[Floats, Floats]:
    """Return every pair of standard capacitors, or those that hold the chosen one."""
    low, high = CAPACITORS_FARAD
    stock = np.array(standard_values(math.sqrt(low * high), "E6", 37))
    if c_farad:
        others, chosen = np.r_[c_farad, stock], np.full(len(stock) + 1, c_farad)
        return np.r_[others, chosen], np.r_[chosen, others]
    return np.repeat(stock, len(stock)), np.tile(stock, len(stock))


def _best(values: Values, section: _Section, impedance_ohm: float) -> dict[str, float] | None:
    """Return the parts whose resistors lie nearest the impedance, and capacitors to each other."""
    table = dict(zip(values, np.broadcast_arrays(*values.values()), strict=True))
    ohms, siemens, ratios = (
        np.log([each for key, each in table.items() if key[0] in kinds] or [np.ones(1)])
        for kinds in ("R", "C", "fg")
    )
    ohms -= math.log(impedance_ohm)
    cost = (ohms**2).mean(axis=0) + 0.5 * np.ptp(siemens, axis=0) ** 2
    cost += 4 * np.minimum(ohms.min(axis=0) - math.log(_LEAST_SHARE), 0) ** 2
    if "fpy" in table:  # positive feedback makes the Q sensitive, the more so the higher it is
        cost += 0.05 * np.ptp(ratios, axis=0) ** 2 + 10 * section.q**2 / table["fpy"]
    if not np.isfinite(cost).any():
        return None
    best = np.where(np.isfinite(cost), cost, np.inf).argmin()
    chosen = {key: float(each[best]) for key, each in table.items()}
    divider = [value for key, value in chosen.items() if key[0] in "fg"] or [1.0]
    share = max(1 / math.sqrt(math.prod(divider)), _LEAST_SHARE / min(divider))
    level = standard_values(share * impedance_ohm, "E6")[0]
    units = {"R": 1, "C": 1 / section.w, "f": level, "g": level}
    return {key: float(f"{value * units[key[0]]:.13g}") for key, value in chosen.items()}


def _stage(values: dict[str, float], number: int, name: str, biquad: Stage) -> Stage:
    """Return these parts between the nodes of the biquad that they replace."""
    used = {node for key in values for node in key[1:]}
    nodes = {node: f"{node}{number}" for node in used}
    nodes |= {"u": biquad.inputs[0], "y": biquad.output, "0": GROUND}
    counts: Counter[str] = Counter()
    parts = []
    for key, value in values.items():
        kind = "C" if key[0] == "C" else "R"
        counts[kind] += 1
        ends = nodes[key[1]], nodes[key[2]]
        parts.append(Part(f"{kind}{100 * number + counts[kind]}", ends, value))
    pins = nodes.get("p", GROUND), nodes.get("m", biquad.output), biquad.output
    parts.append(Part(f"U{100 * number + 1}", pins))
    return Stage(f"{biquad.title}, {name}", biquad.inputs, biquad.output, tuple(parts))
